"""Which records a fit is given: one file or table of dwells, or a table with a row for each."""

import re
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...channel.keywords import CHANNEL
from ...files.entries import bare, is_empty, split_unit
from ...files.table import Table, read_table
from ...support import checks
from ...support.errors import InputError
from ..records import dwell_files, file_kinds

MAX_RECORDS = 200
_UNITS = {name: row.unit for name, row in CHANNEL.items() if row.pore == "scheme" and row.unit}
_UNITS |= {"dead_time": "s", "critical_gap": "s"}
_OTHER_NAMES = {"v": "voltage", "filename": "file", "file_name": "file"}
_YES_OR_NO = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class ListedRecord(NamedTuple):
    name: str
    dwells: pd.DataFrame | Path
    conditions: dict[str, object]  # those that its row gives
    place: str  # of that row, if there is one


def listed_records(records: object, parameters: Collection[str]) -> list[ListedRecord]:
    """`parameters` are the scheme's, for a hint if a column seems to be one of them."""
    if isinstance(records, pd.DataFrame):
        names = {_name_of(str(header)) for header in [*records.columns, *records.index.names]}
        if "file" not in names or "duration" in records:
            return [ListedRecord("", records, {}, "")]
        return _rows(read_table(records, _is_known), Path(), parameters)
    if not isinstance(records, str | PathLike):
        fix = "give a file or a table of dwells, or a table with a column called file"
        raise checks.refuse("records", records, fix)
    if table := _table_of_records(path := Path(records)):
        return _rows(table, path.parent, parameters)
    return [ListedRecord(path.name, path, {}, "")]


def with_keywords(
    records: list[ListedRecord], keywords: Mapping[str, object]
) -> list[ListedRecord]:
    """The keywords fill in what a row leaves out."""
    given = {name: value for name, value in keywords.items() if not is_empty(value)}
    for name in given:
        if all(name in record.conditions for record in records):
            raise InputError(f"Leave out {name}: the table gives it for every record.", name)
    # The scheme's own value would pass for that record's.
    parameters = {name for one in records for name in one.conditions if name.startswith("scheme_")}
    for record in records:
        if blank := parameters - given.keys() - record.conditions.keys():
            raise InputError(f"{record.place} has no {min(blank)}, and other rows do. Fill it in.")
    return [record._replace(conditions=given | record.conditions) for record in records]


def _table_of_records(path: Path) -> Table | None:
    if dwell_files.is_dwell_file(path):
        return None
    if text := file_kinds.first_lines(path):
        return read_table(path, _is_known) if file_kinds.FILE_HEADER.search(text) else None
    try:  # a workbook shows what it holds only when it is read
        table = read_table(path, _is_known)
    except InputError as error:
        if "no header row" in str(error) or file_kinds.neo_reader(path):
            return None
        raise
    return table if "file" in map(_name_of, table.columns) else None


def _name_of(header: str) -> str | None:
    words = split_unit(header)[0]
    if re.fullmatch(r"(?i)scheme[ _]\w+", words):
        return f"scheme_{words[7:]}"
    name = re.sub(r"[\s_-]+", "_", words.lower())
    return _OTHER_NAMES.get(name, name if _unit_of(name) or name in ("file", "bursts") else None)


def _unit_of(name: str) -> str:
    """A scheme may declare more ions, such as the one of `ca_in`."""
    return "mM" if re.fullmatch("[a-z]{1,4}_(in|out)", name) else _UNITS.get(name, "")


def _is_known(header: str) -> bool:
    return _name_of(header) is not None


def _rows(table: Table, folder: Path, parameters: Collection[str]) -> list[ListedRecord]:
    columns: dict[str, list[object]] = {}
    for column, header in enumerate(table.columns):
        place = table.place(None, column)
        if not (name := _name_of(header)):
            known = ["file", "bursts", *_UNITS, *(f"scheme_{own}" for own in parameters)]
            own = f"scheme_{split_unit(header)[0]}"
            hint = checks.suggestion(own if own in known else header, known)
            raise InputError(f"{place}: {header!r} is no condition of a record. {hint}")
        name = _as_the_scheme_spells_it(name, parameters)
        if name in columns:
            raise InputError(f"{place}: {name} is given twice. Keep one column.")
        columns[name] = _values(table, column, name)
    if "file" not in columns or not 0 < len(table.rows) <= MAX_RECORDS:
        raise InputError(f"{table.name} must list 1 to {MAX_RECORDS} records, in a column 'file'.")

    records = []
    first_rows: dict[Path, int] = {}
    for row, file in enumerate(columns.pop("file")):
        if is_empty(file):
            raise InputError(f"{table.place(row)} has no file. Fill it in, or delete the row.")
        path = folder / str(file)
        if "\\" in str(file) and not path.exists():  # written on Windows
            path = folder / str(file).replace("\\", "/")
        if path.is_file() and (first := first_rows.setdefault(path.resolve(), row)) != row:
            raise InputError(
                f"{table.place(row)}: {file} is listed already, in {table.place(first)}, and its "
                "dwells would count twice. Keep one row."
            )
        given = {name: cells[row] for name, cells in columns.items() if not is_empty(cells[row])}
        records.append(ListedRecord(str(file), path, given, table.place(row)))
    return records


def _as_the_scheme_spells_it(name: str, parameters: Collection[str]) -> str:
    """A header may be in capitals. But if the scheme has both k and K, only the case can tell."""
    alike = [f"scheme_{own}" for own in parameters if f"scheme_{own}".lower() == name.lower()]
    return alike[0] if len(alike) == 1 else name


def _values(table: Table, column: int, name: str) -> list[object]:
    cells = [cells[column] for cells in table.rows]
    if name == "file":
        return [None if is_empty(cell) else bare(str(cell)) for cell in cells]
    if name == "bursts":
        return [_yes_or_no(cell, table.place(row, column)) for row, cell in enumerate(cells)]
    if not _unit_of(name) and split_unit(table.columns[column])[1]:
        raise InputError(
            f"{table.place(None, column)}: A parameter has no unit to convert to. Give {name} in "
            "the unit of the scheme's file, and leave the unit out of the header."
        )
    return list(table.numbers(column, _unit_of(name)).tolist())


def _yes_or_no(cell: object, place: str) -> bool | None:
    if is_empty(cell):
        return None
    word = re.sub(r"[.,]0*$", "", bare(str(cell)).lower())
    if word not in _YES_OR_NO:
        raise InputError(f"{place}: {checks.refuse('bursts', cell, 'give yes or no')}")
    return _YES_OR_NO[word]
