"""A scheme as TOML, formats 1 and 2: finding it, reading it, and writing it."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...files import toml
from ...files.text import read_text
from ...files.toml import Source
from ...support import checks
from ...support.calls import parse_call
from ...support.errors import InputError
from ...support.quantities import UNITS
from ...support.wording import compact
from .parts import has_parts

FORMATS = (1, 2)
MAX_MB = 1
MAX_LINE = 5000  # characters
TABLES = ("ions", "parameters", "formulas", "pore", "gate")
RESERVED = ("format", "description", "open", "spacing")  # no parameter may have these names
SETTINGS = (*RESERVED, "start", "per", "conductance", "outside")

PUBLISHED = ("squid", "bk_horrigan", "herg_beattie", "kv1_1", "sk2")
FORMAT_1_NAMES = (
    "one_site", "sodium_block", "affinity_switch", "collapsing_filter", "hodgkin_huxley", "herg",
    "bk",
)  # fmt: skip
BUILT_IN = {
    name: Path(__file__).with_name("built_in") / f"{name}.toml"
    for name in (*PUBLISHED, *FORMAT_1_NAMES, "mole_fraction", "blocker")
}


_LEADING_ZEROS = re.compile(
    r"(=\s*[+-]?)0+(?=\d[^/\\]*\)\s*$)"
)  # as in on=05, which Python refuses


class SchemeText(NamedTuple):
    """`one_site`, or `my_pore.toml(off=2e7)`. Parsing it opens no file."""

    name: str  # a built-in's, or else a path
    changes: dict[str, Any]

    @classmethod
    def parse(cls, text: str) -> "SchemeText":
        fix = "name each parameter once, with a plain number, as in 'one_site(on=5e8, off=1.5e7)'"
        call = parse_call("scheme", _LEADING_ZEROS.sub(r"\1", text), fix)
        if call.args:
            raise checks.refuse("scheme", text, fix)
        return cls(call.name, call.kwargs)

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
    for row, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE:
            fix = f"Keep a line within {MAX_LINE:,} characters."
            raise InputError(f"{name}, line {row}: This line is too long. {fix}", "scheme")
    try:
        example = 'off = 1e8, or "C <-> O" = ["200 * exp(V / 30)", 100]'
        definition, source = toml.parse(text, name, example)
    except InputError as error:
        raise InputError(str(error), "scheme") from None

    def error_at(table: str, key: str, message: str) -> InputError:
        return InputError(f"{source.place(table, key)}: {message}", "scheme")

    if isinstance(version := definition.pop("format", 1), bool) or version not in FORMATS:
        fix = "Write format = 2, without quotes. For a later format, upgrade kchannel-abm."
        raise error_at("", "format", f"The file has format {version!r}. {fix}")
    for key, value in definition.items():
        if "->" in key:
            raise error_at("", key, f"Put the reaction {key!r} under [pore] or [gate].")
        if key not in SETTINGS + TABLES:
            hint = checks.suggestion(key, SETTINGS + TABLES)
            raise error_at("", key, f"Unknown key {key!r}. {hint} Numbers go under [parameters].")
        if key in TABLES and isinstance(value, dict):
            for inner, entry in value.items():
                if _is_stray(key, inner, entry):
                    raise error_at(key, inner, f"Move {inner!r} above the first [table].")
    return definition, source


def as_toml(definition: Mapping[str, Any], version: int) -> str:
    lines = [f"format = {version}"]
    lines += [f"{key} = {_value(definition[key])}" for key in SETTINGS if definition.get(key)]
    for name in filter(definition.get, TABLES):
        tables = {name: definition[name]}
        if name == "gate" and has_parts(definition[name]):
            tables = {f"gate.{_key(part)}": table for part, table in definition[name].items()}
        for header, table in tables.items():
            lines += ["", f"[{header}]", *map(_pair, table.items())]
    return "\n".join(lines) + "\n"


def _is_stray(table: str, key: str, value: object) -> bool:
    """Whether a setting has slipped under a table. Those of format 2 may also be users' names."""
    if key in RESERVED:
        return True
    if table == "formulas":
        return key in SETTINGS and value in (*UNITS["s"], "stirred", "diffusing")
    if table == "parameters":
        return key in SETTINGS and isinstance(value, str)
    return key in SETTINGS and not isinstance(value, dict)


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _pair(item: tuple[str, Any]) -> str:
    key, value = item
    return f"{_key(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Mapping):
        return f"{{ {', '.join(map(_pair, value.items()))} }}"
    return compact(value)
