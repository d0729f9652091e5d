"""TOML as people type it, with the line on which each key stands."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..support.errors import InputError

_TABLE = re.compile(r"\s*\[+([^],]*)\]+\s*(?:#.*)?$")
_KEY = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([\w-]+))\s*[=.]""")


class Source(NamedTuple):
    """Where a definition came from, so that an error in it can be pointed at."""

    name: str
    lines: Mapping[tuple[str, str], int]  # by table, such as "gate.n", and key; the top is ""

    def place(self, table: str, key: object) -> str:
        """The file and the key's line, or else the line of the nearest table around it."""
        if line := self.lines.get((table, str(key))):
            return f"{self.name}, line {line}"
        outer, _, inner = table.rpartition(".")
        return self.place(outer, inner) if table else self.name


def parse(text: str, name: str, example: str) -> tuple[dict[str, Any], Source]:
    """The file's contents. `example` shows what its lines look like, for errors."""
    lines = re.sub("[\xa0\u202f]", " ", text).split("\n")
    try:
        return tomllib.loads("\n".join(lines)), Source(name, _line_numbers(lines))
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        row = int(found[1]) if found else len(text.rstrip().split("\n"))
        cause = str(error).partition(" (at ")[0]
        fix = _fix(lines[row - 1], cause) or f"Lines look like {example}"
        raise InputError(f"{name}, line {row}: This is not valid TOML ({cause}). {fix}.") from None


def _line_numbers(lines: list[str]) -> dict[tuple[str, str], int]:
    numbers: dict[tuple[str, str], int] = {}
    table = ""
    for row, line in enumerate(lines, 1):
        if header := _TABLE.match(line):
            table = ""
            for word in header[1].split("."):
                key = word.strip(" \t\"'")
                numbers.setdefault((table, key), row)
                table = f"{table}.{key}" if table else key
        elif start := _KEY.match(line):
            numbers.setdefault((table, start[start.lastindex or 0]), row)
    return numbers


def _fix(line: str, cause: str) -> str | None:
    if re.search("[“”‘’„]", line):
        return "Use straight quotes"
    if re.search("overwrite|twice", cause):
        return "It is given twice, so keep one"
    if "->" in line and line.lstrip()[0] not in "\"'":
        return 'Put the reaction in quotes, as in "C <-> O" = [200, 100]'
    if "\\" in line:
        return "Write a path with forward slashes"
    return None
