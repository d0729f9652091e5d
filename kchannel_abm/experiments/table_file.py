"""An experiment as a table: a column for each keyword and a row for each point."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from ..channel import keywords as table_of
from ..engines.columns import IN_FORCE
from ..files.entries import is_empty, split_unit
from ..files.table import Table, read_table
from ..result import RESULT_FIELDS, declared_fields
from ..support import checks
from ..support.errors import InputError
from .rows import FINGERPRINT
from .setting import KEYWORDS, MAX_RUNS, Setting, at, hashable, keywords_of, spelled
from .values import says_none, value_of

# What a table of runs or of points has besides its keywords. There, `seed` is a single run's.
_OUTCOMES = {*RESULT_FIELDS, FINGERPRINT, IN_FORCE, "runid", "iteration", "step"} - {"engine"}


def table_settings(source: Any) -> Iterator[Setting]:
    """From a CSV file, a workbook or a DataFrame."""
    table = read_table(source, _likeness, f"Name its columns from: {', '.join(KEYWORDS)}.")
    names, units = zip(*map(split_unit, table.columns), strict=True) if table.columns else ((), ())
    try:
        keywords = _keywords(names)
        for column, keyword in keywords.items():
            row = table_of.keyword_row(keyword)
            if units[column] and not (row and row.unit):
                raise InputError(f"{keyword} takes no unit. Remove {units[column]!r} after it.")
    except InputError as error:
        raise at(table.place(), error) from None
    rows = (
        Setting(dict(_values(table, row, keywords, units)), table.place(row))
        for row in range(len(table.rows))
    )
    return _runs_as_points(rows) if _holds_results(names) else rows


def listed_settings(rows: Iterable[Any]) -> Iterator[Setting]:
    """From a dict for each row."""
    results = []
    for number, row in enumerate(rows, 1):
        try:
            if not isinstance(row, Mapping):
                raise checks.refuse("row", row, "give a dict of keywords")
            keywords, cells = _keywords(tuple(row)), list(row.values())
        except InputError as error:
            raise at(f"Row {number}", error) from None
        values = {
            k: cells[column]
            for column, k in keywords.items()
            if not checks.is_missing(cells[column])
        }
        if _holds_results(tuple(row)):
            results.append(Setting(values, f"Row {number}"))
        else:
            yield Setting(values, f"Row {number}")
    yield from _runs_as_points(results)


@lru_cache(maxsize=1024)
def _likeness(header: str) -> float:
    """A misspelt header is still the header, so that its error can make a suggestion."""
    word = spelled(split_unit(header[:60])[0])
    argument = table_of.is_argument(word) and word.isidentifier()  # unlike scheme_a.toml
    if word in (*KEYWORDS, "replicate") or (argument and " " not in header):
        return 1
    near = argument or table_of.is_option(word) or difflib.get_close_matches(word, KEYWORDS, 1, 0.7)
    return 0.5 if near else 0


def _holds_results(names: Iterable[object]) -> bool:
    return "flux_k" in names


@lru_cache(maxsize=64)
def _keywords(names: tuple[object, ...]) -> dict[int, str]:
    """By column. A table that `sweep` handed out may go back in: its results are ignored."""
    columns, keywords = dict(enumerate(names)), {}
    if _holds_results(names):
        outcomes = {*_OUTCOMES, *declared_fields(names)}
        columns = {c: name for c, name in columns.items() if str(name).lower() not in outcomes}
        keywords = {
            c: str(columns.pop(c)) for c, name in list(columns.items()) if name == "replicate"
        }
    return keywords | dict(zip(columns, keywords_of(columns.values()), strict=True))


def _values(
    table: Table, row: int, keywords: dict[int, str], units: tuple[str, ...]
) -> Iterator[tuple[str, Any]]:
    for column, keyword in keywords.items():
        cell, unit = table.rows[row][column], units[column]
        if is_empty(cell) and not says_none(keyword, cell):
            continue
        try:
            if isinstance(cell, str):
                yield keyword, value_of(keyword, cell, table.mark, unit)
            else:
                yield keyword, f"{cell} {unit}" if unit else cell
        except InputError as error:
            raise at(table.place(row, column), error) from None


def _runs_as_points(runs: Iterable[Setting]) -> Iterator[Setting]:
    """Each point once, with replicates enough to hold its runs."""
    points: dict[tuple[Any, ...], Setting] = {}
    for run in runs:
        try:
            replicate = checks.whole("replicate", run.values.pop("replicate", 0), 0, MAX_RUNS)
        except InputError as error:
            raise at(run.place, error) from None
        if "duration" in run.values:  # its sweeps were worked out from that
            run.values.pop("sweeps", None)
        values = points.setdefault(hashable(run.values), run).values
        if replicate and replicate >= values.get("replicates", 0):
            values["replicates"] = replicate + 1
    yield from points.values()
