"""A table with its header found, and its title, comments, index and notes set aside."""

import re
from decimal import Decimal
from itertools import islice, pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..support import checks
from ..support.errors import InputError
from ..support.quantities import in_unit
from .delimited import read_delimited
from .entries import bare, decimal_mark, is_empty, legible, number_in, split_quantity, split_unit
from .sheet import MAX_ROWS, Recognise, Row, Sheet, Unreadable, is_blank, is_comment, is_numeric
from .text import read_bytes, text_of
from .workbook import SIGNATURE, read_workbook

_INDEX = re.compile(r"|unnamed: \d+|index|level_0|#|id|row", re.IGNORECASE)
_NOTES = re.compile(r"(note|comment|remark|label|description)s?", re.IGNORECASE)


def read_table(source: Any, recognise: Recognise, expected: str = "") -> "Table":
    """Read a CSV file, an .xlsx workbook or a DataFrame.

    Args:
        recognise: Whether a text is a header that the caller knows. The row with the most is the
            header. A score between 0 and 1 stands for a near miss.
        expected: A sentence that says how to name the columns, in case no row is recognised.
    """
    if isinstance(source, pd.DataFrame):
        return Table(_sheet_of(source, recognise), recognise)
    if not isinstance(source, str | PathLike):
        raise checks.refuse("table", source, "give a CSV file, an .xlsx workbook or a DataFrame")
    data = read_bytes(path := Path(source))
    if data.startswith(SIGNATURE):
        sheet = read_workbook(data, str(path), recognise)
    else:
        sheet = read_delimited(text_of(data, path), str(path), recognise)
    if sheet is None:
        raise InputError(f"{path} has no header row. {expected}".strip())
    return Table(sheet, recognise)


class Table:
    """Rows and columns count from 0, and `place` says where they are in the source.

    Attributes:
        name: What messages call the source.
        columns: The headers as written, whether or not they were recognised.
        rows: A cell for each column: text, or from a workbook or DataFrame any value.
        mark: The decimal mark of the numbers that are text, if the table shows it.
    """

    def __init__(self, sheet: Sheet, recognise: Recognise) -> None:
        self.name, self._header_number = sheet.name, sheet.header.number
        _check_title(sheet, recognise)
        rows = list(islice(sheet.rows, MAX_ROWS + 1))
        if len(rows) > MAX_ROWS:
            raise InputError(f"{self.name} is over the limit of {MAX_ROWS:,} rows. Split it up.")
        header = [str(cell).strip() for cell in sheet.header.cells]
        first = min(_first_filled(row.cells) for row in [sheet.header, *rows])
        aside = {
            position
            for position, text in enumerate(header)
            if (_NOTES.fullmatch(text) or (position == first and _INDEX.fullmatch(text)))
            and not (text and recognise(text) >= 1)
        }
        self._positions = [p for p, text in enumerate(header) if text and p not in aside]
        self.columns = [header[position] for position in self._positions]
        self._check_readable([sheet.header, *rows])

        self.rows: list[list[Any]] = []
        self._numbers: list[int] = []
        headed, by_a_program = aside.union(self._positions), first in aside and not header[first]
        for number, cells in rows:
            for position, cell in enumerate(cells):
                if position not in headed and not is_blank(cell):
                    raise _headless(f"{self._cell_place(number, position)}: {cell!r}", sheet)
            kept = [cells[p] if p < len(cells) else "" for p in self._positions]
            # A row that pandas has numbered is one, even with nothing in it.
            if not all(map(is_blank, kept)) or (by_a_program and not is_blank(cells[first])):
                self.rows.append(kept)
                self._numbers.append(number)
        known = [column for column, text in enumerate(self.columns) if recognise(text)]
        every_cell = (row[column] for row in self.rows for column in known)
        self.mark = decimal_mark(every_cell, usual="." if sheet.delimiter == "," else None)

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """Such as "data.csv, row 7, column B". Without a row it is the header's."""
        number = self._header_number if row is None else self._numbers[row]
        if column is None:
            return f"{self.name}, row {number}" if number else self.name
        return self._cell_place(number, self._positions[column])

    def numbers(self, column: int, unit: str = "") -> np.ndarray:
        """NaN where a cell is empty. Given a `unit`, that of a cell or the header is converted."""
        values = np.full(len(self.rows), np.nan)
        for row, cells in enumerate(self.rows):
            try:
                if not is_empty(cells[column]):
                    values[row] = self._number(cells[column], self.columns[column], unit)
            except InputError as error:
                raise InputError(f"{self.place(row, column)}: {error}") from None
        return values

    def _check_readable(self, rows: list[Row]) -> None:
        for number, cells in rows:
            for position, cell in enumerate(cells):
                if isinstance(cell, Unreadable) and position in self._positions:
                    address = f"{_letter(position)}{number}"
                    raise InputError(f"{self.name}: the cell {address} {cell.reason}.")

    def _number(self, cell: Any, header: str, unit: str) -> float:
        name, written = split_unit(header)
        number: Decimal | float | None = cell if checks.is_number(cell) else None
        if isinstance(cell, str):
            if unit and "%" in cell:
                raise InputError(f"{name} cannot be a percentage. Give it in {unit}.")
            digits, own = split_quantity(legible(bare(cell))) if unit else (bare(cell), "")
            number, written = number_in(digits, self.mark, name), own or written
        if number is None or not -1e300 < number < 1e300:
            raise checks.refuse(name, cell, "give a number")
        if not (unit and written):
            return float(number)
        if (value := in_unit(f"{float(number)!r} {legible(written)}", unit)) is None:
            raise InputError(f"{name} cannot be in {written!r}. Give it in {unit}.")
        return value

    def _cell_place(self, number: int, position: int) -> str:
        if not self._header_number:  # a DataFrame has no letters, and its errors name the column
            return f"{self.name}, row {number}"
        return f"{self.name}, row {number}, column {_letter(position)}"


def _sheet_of(frame: pd.DataFrame, recognise: Recognise) -> Sheet:
    """An index with a name that is recognised is a column like any other."""
    levels = [
        level
        for level, name in enumerate(frame.index.names)
        if name is not None
        and recognise(str(name))
        and not (
            name in frame and frame[name].tolist() == frame.index.get_level_values(level).tolist()
        )
    ]
    if levels:
        frame = frame.reset_index(levels, allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = (Row(number, list(line)) for number, line in enumerate(cells, 1))
    return Sheet("The table", Row(0, list(frame.columns)), rows)


def _check_title(sheet: Sheet, recognise: Recognise) -> None:
    """What stands above the header is ignored, so it must not be a setting or another table."""
    rows = [*sheet.above, sheet.header]
    for row, below in pairwise(rows):
        if is_comment(row):  # unless it heads a table, as np.savetxt writes one
            if below is sheet.header or not all(map(is_numeric, below.cells)):
                continue
            row = Row(row.number, [row.cells[0].lstrip("# "), *row.cells[1:]])
        again = row.cells == sheet.header.cells and below is not sheet.header
        for position, cell in enumerate(row.cells[:100]):
            near = row.cells[position + 1 : position + 2] + below.cells[position : position + 1]
            known = isinstance(cell, str) and cell.strip() and recognise(cell.strip()) >= 1
            if known and (again or any(map(is_numeric, near))):
                raise InputError(
                    f"{sheet.name}, row {row.number}: {cell.strip()!r} has a value above the "
                    f"header in row {sheet.header.number}. Make one table, with one header row."
                )


def _headless(cell: str, sheet: Sheet) -> InputError:
    fix = "Give its column a name."
    if sheet.delimiter:
        fix = (
            "If it belongs to the cell before, put quotes around the two, "
            f"since {sheet.delimiter!r} separates cells."
        )
    return InputError(f"{cell} has no header above it. {fix}")


def _first_filled(cells: list[Any]) -> int:
    return next((position for position, cell in enumerate(cells) if not is_blank(cell)), 0)


def _letter(position: int) -> str:
    return (_letter(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)
