"""A scheme as TOML, formats 1 and 2: finding it, reading it, and writing it."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...files.text import read_text
from ...support import checks
from ...support.errors import InputError
from ...support.wording import compact, number

FORMATS = (1, 2)
MAX_MB = 1
MAX_LINE = 5000  # characters
TABLES = ("ions", "parameters", "pore", "gate")
RESERVED = ("format", "description", "open", "spacing")  # no parameter may have these names
SETTINGS = (*RESERVED, "outside")
BUILT_IN = {path.stem: path for path in sorted(Path(__file__).with_name("built_in").glob("*.toml"))}

_KEY = re.compile(r"""\s*(?:\[\s*["']?([^]"']*)|"([^"]*)"\s*=|'([^']*)'\s*=|([\w-]+)\s*[=.])""")


class Source(NamedTuple):
    """Where a definition came from, so that a mistake in it can be pointed at."""

    name: str
    lines: Mapping[tuple[str, str], int]  # by table and key; the top level is the table ""

    def place(self, table: str, key: object) -> str:
        line = self.lines.get((table, str(key))) or self.lines.get(("", table))
        return f"{self.name}, line {line}" if line else self.name


class SchemeText(NamedTuple):
    """`one_site`, or `my_pore.toml(off=2e7)`. Parsing it opens no file."""

    name: str  # a built-in's, or else a path
    changes: dict[str, Any]

    @classmethod
    def parse(cls, text: str) -> "SchemeText":
        if len(text) > MAX_LINE:
            raise checks.refuse("scheme", text, f"the limit is {MAX_LINE} characters")
        name, bracket, arguments = text.strip().rpartition("(")
        if not (bracket and arguments.endswith(")")):
            return cls(text.strip(), {})
        pairs = [pair.partition("=") for pair in arguments[:-1].split(",") if pair.strip()]
        changes = {key.strip(): number(value.strip()) for key, equals, value in pairs if equals}
        if len(changes) < len(pairs):
            cure = "name each parameter once, as in 'one_site(on=5e8, off=1.5e7)'"
            raise checks.refuse("scheme", text, cure)
        return cls(name.strip(), changes)

    @property
    def is_built_in(self) -> bool:
        return self.name in BUILT_IN

    def read(self) -> str:
        if re.fullmatch(r"[\w -]*", self.name) and not self.is_built_in:
            hint = checks.suggestion(self.name, BUILT_IN)
            raise InputError(
                f"Unknown scheme {self.name!r}. {hint} A file ends in .toml.", "scheme"
            )
        try:
            return read_text(BUILT_IN.get(self.name) or Path(self.name).expanduser(), MAX_MB)
        except (InputError, RuntimeError) as error:  # the latter for ~nobody
            raise InputError(str(error), "scheme") from None


def parse_toml(text: str, name: str) -> tuple[dict[str, Any], Source]:
    """The arguments of `Scheme`, as far as the file gives them."""
    if len(text) > MAX_MB * 10**6:
        raise InputError(f"{name} is over the limit of {MAX_MB} MB. Make it smaller.", "scheme")
    lines = re.sub("[\xa0\u202f]", " ", text).split("\n")
    source = Source(name, _line_numbers(lines, name))
    try:
        definition = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        raise InputError(_not_toml(name, lines, error), "scheme") from None

    def mistake(table: str, key: str, message: str) -> InputError:
        return InputError(f"{source.place(table, key)}: {message}", "scheme")

    if isinstance(version := definition.pop("format", 1), bool) or version not in FORMATS:
        cure = "Write format = 2, without quotes. For a later format, upgrade kchannel-abm."
        raise mistake("", "format", f"The file has format {version!r}. {cure}")
    for key, value in definition.items():
        if "->" in key:
            raise mistake("", key, f"Put the reaction {key!r} under [pore] or [gate].")
        if key not in SETTINGS + TABLES:
            hint = checks.suggestion(key, SETTINGS + TABLES)
            raise mistake("", key, f"Unknown key {key!r}. {hint} Numbers go under [parameters].")
        for stray in RESERVED if key in TABLES and isinstance(value, dict) else ():
            if stray in value:
                raise mistake(key, stray, f"Move {stray!r} above the first [table].")
    return definition, source


def as_toml(definition: Mapping[str, Any]) -> str:
    """In the lowest format that will do."""
    is_new = definition["ions"] or definition["outside"] or isinstance(definition["open"], Mapping)
    lines = [f"format = {2 if is_new else 1}"]
    lines += [f"{key} = {_value(definition[key])}" for key in SETTINGS if definition.get(key)]
    for table in filter(definition.get, TABLES):
        lines += ["", f"[{table}]"]
        lines += map(_pair, definition[table].items())
    return "\n".join(lines) + "\n"


def _pair(item: tuple[str, Any]) -> str:
    key, value = item
    bare = key.isascii() and key.isidentifier()
    return f"{key if bare else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Mapping):
        return f"{{ {', '.join(map(_pair, value.items()))} }}"
    return compact(value)


def _line_numbers(lines: list[str], name: str) -> dict[tuple[str, str], int]:
    numbers: dict[tuple[str, str], int] = {}
    table = ""
    for row, line in enumerate(lines, 1):
        if len(line) > MAX_LINE:
            cure = f"Keep a line within {MAX_LINE:,} characters."
            raise InputError(f"{name}, line {row}: This line is too long. {cure}", "scheme")
        if start := _KEY.match(line):
            key = start[start.lastindex or 0]
            if start.lastindex == 1:
                table = key.strip()
            numbers.setdefault(("", table) if start.lastindex == 1 else (table, key), row)
    return numbers


def _not_toml(name: str, lines: list[str], error: Exception) -> str:
    found = re.search(r"line (\d+)", str(error))
    row = int(found[1]) if found else len("\n".join(lines).rstrip().split("\n"))
    line, cause = lines[row - 1], str(error).partition(" (at ")[0]
    cure = 'Lines look like off = 1e8, or "C <-> O" = ["200 * exp(V / 30)", 100]'
    if re.search("[“”‘’„]", line):
        cure = "Use straight quotes"
    elif re.search("overwrite|twice", cause):
        cure = "It is given twice, so keep one"
    elif "->" in line and line.lstrip()[0] not in "\"'":
        cure = 'Put the reaction in quotes, as in "C <-> O" = [200, 100]'
    return f"{name}, line {row}: This is not valid TOML ({cause}). {cure}."
