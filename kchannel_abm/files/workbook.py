"""Excel's .xlsx workbooks."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

from ..support.errors import InputError
from .sheet import HEADER_WITHIN, Recognise, Row, Sheet, is_blank, is_comment, likeness

SIGNATURE = b"PK\x03\x04"
MAX_UNPACKED_MB = 30
MAX_CELLS = 2 * 10**6


def read_workbook(data: bytes, name: str, recognise: Recognise) -> Sheet | None:
    """The one visible sheet that has a header, or None if there is none."""
    values, formulas = (_opened(data, name, data_only) for data_only in (True, False))
    found = {}
    for page in values.worksheets:
        place = f"{name}, sheet {page.title!r}" if len(values.worksheets) > 1 else name
        rows = _rows(page, formulas[page.title], place) if page.sheet_state == "visible" else []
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
                return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
    except Exception:  # a damaged file can raise anything
        raise InputError(f"{name} is no .xlsx workbook that opens. Save it as CSV.") from None
    raise InputError(f"{name} unpacks to over the limit of {MAX_UNPACKED_MB} MB. Save it as CSV.")


def _rows(values: Any, formulas: Any, place: str) -> list[Row]:
    if values.max_row * values.max_column > MAX_CELLS:
        raise InputError(f"{place} spans over the limit of {MAX_CELLS:,} cells. Save it as CSV.")
    grid = [
        [_value(cell, formulas, place) for cell in line]
        for line in values.iter_rows(min_row=1, min_col=1)
    ]
    for merged in values.merged_cells.ranges:  # a value stands for every row that it spans
        column = merged.min_col - 1
        for line in grid[merged.min_row : merged.max_row]:
            line[column] = grid[merged.min_row - 1][column]
    rows = (Row(number, cells) for number, cells in enumerate(grid, 1))
    return [row for row in rows if not all(map(is_blank, row.cells)) and not is_comment(row)]


def _value(cell: Any, formulas: Any, place: str) -> Any:
    if cell.value is not None:
        return cell.value
    if cell.data_type == "n" and formulas.cell(cell.row, cell.column).data_type == "f":
        raise InputError(
            f"{place}: the formula in {cell.coordinate} has never been calculated. "
            "Open the workbook in a spreadsheet program and save it."
        )
    return ""
