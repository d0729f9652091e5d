"""What every kind of file comes down to: numbered rows of cells, one of which is the header."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ..support import checks
from .entries import bare, readings, split_quantity

HEADER_WITHIN = 50  # rows
MAX_ROWS = 10**6

Recognise = Callable[[str], float]


class Row(NamedTuple):
    """Numbered as a spreadsheet shows it. A blank cell is the empty text."""

    number: int
    cells: list[Any]


class Sheet(NamedTuple):
    name: str
    header: Row
    rows: Iterable[Row]  # those below the header
    above: Sequence[Row] = ()  # a title, say
    delimiter: str = ""


class Unreadable(str):
    """A cell that may not mean what is stored in it. It does no harm in a title or a note."""

    reason: str  # such as "is struck out", with the fix

    def __new__(cls, stored: object, reason: str) -> "Unreadable":
        cell = super().__new__(cls, stored)
        cell.reason = reason
        return cell


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_comment(row: Row) -> bool:
    return isinstance(row.cells[0], str) and row.cells[0].lstrip().startswith("# ")


def is_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(readings(split_quantity(bare(cell))[0]))
    return checks.is_number(cell)


def likeness(row: Row, recognise: Recognise) -> tuple[bool, float, bool, int]:
    """How much a row is like the header. A title is less so, and of equals the later wins."""
    scores = [recognise(c.strip()) for c in row.cells[:100] if isinstance(c, str) and c.strip()]
    wordy = not any(map(is_numeric, row.cells[:100]))
    return any(score >= 1 for score in scores), sum(scores), wordy, row.number
