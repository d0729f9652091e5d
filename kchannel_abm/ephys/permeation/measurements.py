"""A table of measured currents, as numbers in mV, mM and pA.

A number's unit is that of its cell, or else of its header or the row below that. An error with
none has its current's. Any other number is in the usual unit, unless that is ambiguous.
"""

from dataclasses import dataclass, replace
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...channel.keywords import keyword_row
from ...files.entries import bare, is_empty, split_quantity
from ...files.table import Table, read_table
from ...pores.schemes import Scheme
from ...support.errors import InputError
from ...support.quantities import UNITS, in_unit
from ..records.dwell_files import naming_the_command
from .headers import ALL_UNITS, EXPECTED, IGNORED, Headers, says_mean

MAX_POINTS = 5000
# With no unit given, values that are all this small may well be in V, A or M.
_TOO_SMALL = {"mV": 0.5, "pA": 1e-6, "mM": 1}


class Measurements(NamedTuple):
    points: pd.DataFrame  # a column for each keyword, `current` and any `current_err`
    places: list[str]  # where each row stood
    warnings: list[str]
    called_mean: str  # the header of the currents, if it calls them means


@dataclass(frozen=True)
class _Column:
    name: str
    number: int
    header: str
    written: str  # the unit in the header, if any

    @property
    def unit(self) -> str:
        """The one that a fit works in."""
        if row := keyword_row(self.name):
            return row.unit
        return "" if self.name.startswith("scheme_") else "pA"

    @property
    def spelled(self) -> str:
        """The header's unit in its proper case, or nothing if it does not convert."""
        known = {name.lower(): name for name in reversed(UNITS.get(self.unit, {}))}
        return known.get(self.written.lower(), "")


def read_measurements(
    data: pd.DataFrame | str | PathLike[str], mean: bool, scheme: Scheme | None = None
) -> Measurements:
    """If the table has both a current and a mean current, as an I–V curve does, `mean` chooses."""
    headers = Headers(scheme)
    with naming_the_command(data, "iv"):
        table = read_table(data, headers.likeness, EXPECTED)
        columns = _with_units_row(table, _chosen(table, _columns(table, headers), mean))
    current, error = columns["current"], columns.get("current_err")
    points = pd.DataFrame({name: _numbers(table, column) for name, column in columns.items()})
    if error and not error.written:
        points["current_err"] = _in_unit_of_current(table, points["current_err"], error, current)

    warnings = []
    lacking = points.index[points["current"].isna() & points.notna().any(axis=1)]
    if len(lacking):
        left_out = f"Such rows are left out: {len(lacking):,} in all."
        warnings.append(f"{table.place(lacking[0])} has no current. {left_out}")
    points = points[points["current"].notna()]
    _check_complete(table, points, columns)
    places = [table.place(row) for row in points.index]
    called_mean = current.header if says_mean(current.header) else ""
    return Measurements(points.reset_index(drop=True), places, warnings, called_mean)


def _columns(table: Table, headers: Headers) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for number, header in enumerate(table.columns):
        place, meaning = table.place(None, number), headers.meaning(header)
        if meaning is None:
            raise InputError(f"{place}: {header!r} {headers.why_unknown(header)}")
        if meaning.name == IGNORED:
            continue
        column = _Column(meaning.name, number, header, meaning.unit)
        if meaning.signs:
            raise InputError(
                f"{place}: The {meaning.signs[0]!r} in {header!r} may change its meaning. Give "
                f"the {column.name} itself, in {column.unit}, under a plain header. The voltage "
                "is inside minus outside, and an outward current is positive."
            )
        if other := columns.get(column.name):
            both = f"{other.header!r} and {header!r} are both {column.name}"
            raise InputError(f"{table.place()}: {both}. Keep one.")
        columns[column.name] = column
    return columns


def _chosen(table: Table, columns: dict[str, _Column], mean: bool) -> dict[str, _Column]:
    """With one column of currents, and at most one of errors."""
    means = {name: column for name, column in columns.items() if name.startswith("mean_current")}
    chosen = {name: column for name, column in columns.items() if name not in means}
    if "current" in chosen and mean and "mean_current" in means:
        chosen.pop("current_err", None)
    if "current" not in chosen or (mean and "mean_current" in means):
        for column in means.values():
            name = column.name.removeprefix("mean_")
            chosen[name] = replace(column, name=name)
    for name in "voltage", "current":
        if name not in chosen:
            raise InputError(f"{table.name} has no column for the {name}. {EXPECTED}")
    return chosen


def _with_units_row(table: Table, columns: dict[str, _Column]) -> dict[str, _Column]:
    """Origin and Igor write the units in a row of their own, which is then emptied."""
    if not table.rows:
        return columns
    first, units = table.rows[0], {}
    for name, column in columns.items():
        text = str(first[column.number]).strip(" ()[]")
        if text == "nA" or (text.strip("-–") and not is_empty(text)):  # NA is an empty cell
            units[name] = text
    if not units or any(unit.lower() not in ALL_UNITS for unit in units.values()):
        return columns
    for name, column in columns.items():
        if column.written and units.get(name, column.written) != column.written:
            place = table.place(0, column.number)
            raise InputError(f"{place}: The header says {column.written}. Keep one unit.")
        first[column.number] = ""
    return {
        name: replace(one, written=units.get(name, one.written)) for name, one in columns.items()
    }


def _numbers(table: Table, column: _Column) -> np.ndarray:
    if column.written and not column.spelled:
        raise InputError(
            f"{table.place(None, column.number)}: {column.header!r} is in no known unit. "
            f"Give it in {column.unit or 'none'}."
        )
    for row, cells in enumerate(table.rows):
        if column.unit and "%" in str(cells[column.number]):
            place = table.place(row, column.number)
            raise InputError(f"{place}: Give {column.header} in {column.unit}, not in %.")
    # The table takes the unit from the header, and would take [K] for one.
    table.columns[column.number] = f"{column.name} ({column.spelled})".removesuffix(" ()")
    values = table.numbers(column.number, column.unit)
    if not column.written and column.name != "current_err":
        _check_bare_numbers(table, column, values)
    return values


def _check_bare_numbers(table: Table, column: _Column, values: np.ndarray) -> None:
    """Refuse those that may well be in another unit than the usual one."""
    header, unit, units = column.header, column.unit, _cell_units(table, column)
    if "" not in units:
        return
    if set(units) - {None, "", unit} or header.lower() == "t":  # t may be a time
        raise InputError(
            f"{table.place(units.index(''), column.number)}: The unit of this {header} is "
            "ambiguous. Put it in the header, or in every cell."
        )
    if unit == "mM" and header == column.name:  # as a keyword, and as our own files have it
        return
    if 0 < (most := np.nanmax(abs(values), initial=0)) <= _TOO_SMALL.get(unit, 0):
        raise InputError(
            f"{table.place(None, column.number)}: No {header} is over {most:g}, so its unit is "
            f"ambiguous. Call the column '{header} ({unit})' or '{header} ({unit[1:]})'."
        )


def _in_unit_of_current(
    table: Table, errors: pd.Series, error: _Column, current: _Column
) -> list[float | None]:
    """The errors in pA, given that each bare number among them has the unit of its current."""
    rows = zip(errors, _cell_units(table, error), _cell_units(table, current), strict=True)
    return [
        in_unit(f"{value} {theirs or current.spelled}", "pA") if own == "" else value
        for value, own, theirs in rows
    ]


def _cell_units(table: Table, column: _Column) -> list[str | None]:
    """Empty for a bare number, and None for an empty cell."""
    cells = (row[column.number] for row in table.rows)
    return [None if is_empty(cell) else split_quantity(bare(str(cell)))[1] for cell in cells]


def _check_complete(table: Table, points: pd.DataFrame, columns: dict[str, _Column]) -> None:
    if not 0 < len(points) <= MAX_POINTS:
        raise InputError(f"{table.name} has {len(points):,} currents. Give 1 to {MAX_POINTS:,}.")
    for name, column in columns.items():
        for row, value in points[name].items():
            place = table.place(row, column.number)
            if pd.isna(value):
                raise InputError(f"{place}: This current has no {name}. Fill it in.")
            if name == "current_err" and value <= 0:
                raise InputError(
                    f"{place}: An error must be above 0. Correct it, or drop the column."
                )
