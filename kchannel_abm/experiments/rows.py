"""The lines of `runs.csv`. Its header says which columns it has."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ..channel.keywords import CHANNEL, is_argument, is_option, keyword_row
from ..files.writing import spreadsheet_safe
from ..result import Result, declared_fields
from ..support.errors import InputError
from ..support.wording import number
from .point import FIELDS, Point, values_of

FINGERPRINT = "fingerprint"
SCHEME_RESULTS = {f.name: f.default for f in fields(Result) if f.default is not MISSING}
_RESULTS = {f.name: f.type for f in fields(Result) if f.name != "engine"}
_KINDS: dict[str, Any] = {name: row.kind for name in FIELDS if (row := keyword_row(name))} | {
    "engine": str,
    "base_seed": int,
    "replicate": int,
    **_RESULTS,
    FINGERPRINT: str,
}
_ALWAYS = (
    *(name for name, row in CHANNEL.items() if not row.pore),
    *("sweeps", "burn_in", "engine", "base_seed", "replicate"),
    *(name for name in _RESULTS if name not in SCHEME_RESULTS),
)

Run = dict[str, Any]  # by column; an empty cell is None


def columns_for(points: Iterable[Point], further: Iterable[str]) -> tuple[str, ...]:
    """Those that some point needs. With built-in rules alone, they are those of format 1.

    `further` may name arguments of the pores, results of declared ions, and the fingerprint.
    """
    used = {name for point in points for name, x in values_of(point).items() if x is not None}
    used |= {name for name, row in CHANNEL.items() if row.pore in used}
    used |= {*_ALWAYS, *(further := list(further)), *(SCHEME_RESULTS if "scheme" in used else ())}
    keywords = [*CHANNEL, *sorted(filter(is_option, used)), *filter(is_argument, further)]
    *results, last = _KINDS
    order = dict.fromkeys([*keywords, *results, *declared_fields(further), last])
    return tuple(name for name in order if name in used)


def settings_of(run: Run) -> tuple[Any, ...]:
    """The same for the replicates of one point."""
    return tuple(value for name, value in run.items() if name in FIELDS or is_option(name))


def format_for(columns: Sequence[str]) -> int:
    """Of a folder with these columns: the lowest that will do, and that is still written."""
    return 3 if declared_fields(columns) or any(map(is_option, columns)) else 2


def line_of(values: Iterable[Any]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue().encode()


def read_header(path: Path) -> tuple[str, ...]:
    """Empty if the file has not come as far as a whole header."""
    if not path.exists():
        return ()
    with path.open("rb") as file:
        line = file.readline(10**6).removeprefix(b"\xef\xbb\xbf")
    start = line_of(_ALWAYS[:4]).rstrip()
    if not line.endswith(b"\n") and line[: len(start)] == start[: len(line)]:
        return ()
    names = tuple(line.decode(errors="replace").rstrip("\r\n").split(","))
    results = {*_KINDS, *declared_fields(names)}
    known = all(name in results or is_argument(name) or is_option(name) for name in names)
    if not (known and set(_ALWAYS) <= set(names) and len(set(names)) == len(names)):
        raise _damaged(path, 1)
    return names


def read_runs(path: Path) -> Iterator[tuple[int, bytes, Run]]:
    """The offset, text and values of each whole row."""
    if not (columns := read_header(path)):
        return
    readers = [_reader(name) for name in columns]
    with path.open("rb") as file:
        offset = len(file.readline())
        for row, line in enumerate(file, 2):
            if line.endswith(b"\n") and line.strip():
                try:
                    run = dict(zip(columns, _parsed(line, readers), strict=True))
                except (ValueError, csv.Error):
                    raise _damaged(path, row) from None
                yield offset, line, run
            offset += len(line)


def _parsed(line: bytes, readers: Sequence[Callable[[str], Any]]) -> list[Any]:
    (cells,) = csv.reader([line.decode()])
    return [read(cell) for read, cell in zip(readers, cells, strict=True)]


def _reader(name: str) -> Callable[[str], Any]:
    kind = _KINDS.get(name)
    if not (kind or is_argument(name)):  # an option, or a declared ion's result
        row = keyword_row(name)
        kind = row.kind if row else float if name.startswith("flux_") else int
    read: Any = {bool: _flag, str: _text, None: _argument}.get(kind, kind)
    if name in _ALWAYS and kind is not float:
        return read
    return lambda text: read(text) if text else None


def _flag(text: str) -> bool:
    return ("False", "True").index(text) == 1


def _text(text: str) -> str:
    return text.removeprefix("'")


def _argument(text: str) -> Any:
    if text in ("False", "True"):
        return _flag(text)
    return _text(text) if text.startswith("'") else number(text)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_safe(value)
    return "" if isinstance(value, float) and math.isnan(value) else value


def _damaged(path: Path, line: int) -> InputError:
    fix = "If a spreadsheet saved the file, restore the original"
    if line > 1:
        fix += "; otherwise delete that line to run it again"
    return InputError(f"{path}, line {line}, is not as the experiment wrote it. {fix}.")
