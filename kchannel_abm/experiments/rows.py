"""One line of `runs.csv`, format 1."""

import csv
import io
import math
from collections.abc import Callable, Iterable
from typing import Any

from ..result import RESULT_FIELDS, Result
from ..support.files import spreadsheet_safe
from .design import Point


def _number(text: str) -> float:
    return float(text) if text else math.nan


def _flag(text: str) -> bool:
    return ("False", "True").index(text) == 1


COLUMNS = (*Point._fields, "replicate", *(name for name in RESULT_FIELDS[:15] if name != "engine"))
_READERS: dict[str, Callable[[str], Any]] = {
    name: _number if name.startswith(("flux", "selectivity", "mean", "p_low")) else int
    for name in COLUMNS
} | {
    "low_dwell": lambda text: float(text) if text else None,
    "released_moves": _flag,
    "partial": _flag,
    "rule": lambda text: text.removeprefix("'"),
    "engine": str,
}


def line_of(values: Iterable[Any]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue().encode()


def run_line(point: Point, replicate: int, result: Result) -> bytes:
    values = point._asdict() | vars(result) | {"replicate": replicate}
    return line_of(values[name] for name in COLUMNS)


def parse_line(line: bytes) -> list[Any]:
    """The values in the order of COLUMNS. A damaged line raises ValueError."""
    try:
        (cells,) = csv.reader([line.decode()])
    except csv.Error as error:
        raise ValueError(error) from None
    return [read(cell) for read, cell in zip(_READERS.values(), cells, strict=True)]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_safe(value)
    return "" if isinstance(value, float) and math.isnan(value) else value
