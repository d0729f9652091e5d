"""Excel's .xlsx workbooks.

A cell is read as the sheet shows it, but with all its digits. Where what is shown and what is
stored could mean different things, the cell is `Unreadable`, and a table that needs it is refused.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice, product
from typing import Any

from ..support import checks
from ..support.errors import InputError
from .number_format import as_shown
from .sheet import HEADER_WITHIN, Recognise, Row, Sheet, Unreadable, is_blank, is_comment, likeness

SIGNATURE = b"PK\x03\x04"
MAX_UNPACKED_MB = 30
MAX_CELLS = 2 * 10**6

_UNCALCULATED = (
    "has never been calculated. Open the workbook in a spreadsheet program, recalculate it and "
    "save it"
)
_HIDDEN_ROW = "is in a row that is hidden or filtered out. Show the row to use it, or delete it"
_HIDDEN_COLUMN = "is in a hidden column. Show the column to use it, or delete it"
_STRUCK_OUT = "is struck out. Remove the line through it to use it, or delete it"
_RAISED = "has raised digits, which are stored as ordinary ones. Write a power of ten as in 1e7"
_CONDITIONAL = "has a conditional format that may strike it out or change its number. Clear that"
_MERGED = "is merged with the cell to its left. Unmerge them, and give each column its own value"


def read_workbook(data: bytes, name: str, recognise: Recognise) -> Sheet | None:
    """The one visible sheet that has a header, or None if there is none."""
    values, formulas = (_opened(data, name, data_only) for data_only in (True, False))
    calculated, found = _is_calculated(data), {}
    for page in values.worksheets:
        place = f"{name}, sheet {page.title!r}" if len(values.worksheets) > 1 else name
        if page.sheet_state != "visible":
            continue
        rows = _rows(page, formulas[page.title], calculated, place)
        ranks = [likeness(row, recognise) for row in islice(rows, HEADER_WITHIN)]
        if ranks and (best := max(ranks))[1]:
            at = ranks.index(best)
            found[page.title] = best[0], Sheet(place, rows[at], rows[at + 1 :], rows[:at])
    sure = [title for title in found if found[title][0] and found[title][1].rows]
    if len(sure) > 1:
        raise InputError(
            f"{name} has a table on each of the sheets {', '.join(map(repr, sure))}. "
            "Hide all but the one to read, or save that one as CSV."
        )
    return found[(sure or list(found))[0]][1] if found else None


def _opened(data: bytes, name: str, data_only: bool) -> Any:
    import openpyxl  # slow to import, and seldom needed

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_UNPACKED_MB * 10**6:
            with warnings.catch_warnings(action="ignore"):  # about styles that it does not know
                return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only, rich_text=True)
    except Exception:  # a damaged file can raise anything
        raise InputError(f"{name} is no .xlsx workbook that opens. Save it as CSV.") from None
    raise InputError(f"{name} unpacks to over the limit of {MAX_UNPACKED_MB} MB. Save it as CSV.")


def _is_calculated(data: bytes) -> bool:
    """A program that cannot calculate stores 0 for each formula, and asks the next one to do it."""
    # openpyxl reports that request whether or not the file makes it.
    archive = zipfile.ZipFile(io.BytesIO(data))
    books = (part for part in archive.namelist() if re.search(r"workbook\d*\.xml$", part))
    request = rb"""fullCalcOnLoad\s*=\s*["'](1|true)"""
    return not any(re.search(request, archive.read(part)) for part in books)


def _rows(page: Any, formulas: Any, calculated: bool, place: str) -> list[Row]:
    if page.max_row * page.max_column > MAX_CELLS:
        raise InputError(f"{place} spans over the limit of {MAX_CELLS:,} cells. Save it as CSV.")
    grid = [
        [_shown(cell, formulas.cell(cell.row, cell.column), calculated) for cell in line]
        for line in page.iter_rows(min_row=1, min_col=1)
    ]
    for merged in page.merged_cells.ranges:  # a value stands for every row that it spans
        value = grid[merged.min_row - 1][merged.min_col - 1]
        if not is_blank(value):
            for row, column in merged.cells:
                beside = column > merged.min_col
                grid[row - 1][column - 1] = Unreadable("", _MERGED) if beside else value
    for rows, columns, reason in _obscured(page, len(grid), page.max_column):
        for row, column in product(rows, columns):
            if not is_blank(value := grid[row - 1][column - 1]):
                grid[row - 1][column - 1] = Unreadable(value, reason)
    numbered = (Row(number, cells) for number, cells in enumerate(grid, 1))
    return [row for row in numbered if not all(map(is_blank, row.cells)) and not is_comment(row)]


def _shown(cell: Any, written: Any, calculated: bool) -> Any:
    """`written` is the same cell, with any formula in place of its result."""
    value = cell.value
    if written.data_type == "f" and (not calculated or (value is None and cell.data_type == "n")):
        return Unreadable("=", _UNCALCULATED)
    if isinstance(value, list):  # text in several fonts
        if reason := _lost_with_fonts(value):
            return Unreadable(value, reason)
        value = str(value)
    if value is None or is_blank(value):
        return ""
    if cell.font.strike:
        return Unreadable(value, _STRUCK_OUT)
    if not (isinstance(value, str) or checks.is_number(value)):
        return value  # true, false, a date or a time, which no reader takes for a number
    if (shown := as_shown(value, cell.number_format)) is None:
        reason = f"holds {value!r}, but its format {cell.number_format!r} may show something else"
        return Unreadable(value, f"{reason}. Set the format to General, and check the value")
    return shown


def _lost_with_fonts(pieces: list[Any]) -> str:
    """Why the plain text would mislead, if it would."""
    so_far = ""
    for piece in pieces:
        if font := getattr(piece, "font", None):
            if font.strike:
                return _STRUCK_OUT
            if font.vertAlign == "superscript" and so_far[-1:].isdigit():
                return _RAISED
        so_far += str(piece)
    return ""


def _obscured(page: Any, height: int, width: int) -> Iterator[tuple[range, range, str]]:
    """The rows and columns of each block that may not be shown as it is stored, and why."""

    def rows(first: int, last: int) -> range:
        return range(first, min(last, height) + 1)

    def columns(first: int, last: int) -> range:
        return range(first, min(last, width) + 1)

    for conditional in page.conditional_formatting:
        styles = [rule.dxf for rule in conditional.rules if rule.dxf]
        if any(style.numFmt or (style.font and style.font.strike) for style in styles):
            for block in conditional.sqref.ranges:
                left, top, right, bottom = block.bounds
                yield rows(top, bottom), columns(left, right), _CONDITIONAL
    for number, row in page.row_dimensions.items():
        if row.hidden or row.height == 0:
            yield rows(number, number), columns(1, width), _HIDDEN_ROW
    for group in page.column_dimensions.values():
        if group.hidden or group.width == 0:
            group.reindex()
            yield rows(1, height), columns(group.min, group.max), _HIDDEN_COLUMN
