"""Rows as `mesa.batch_run` and pandas leave them: one a step or an agent, and with objects."""

from collections.abc import Mapping
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from ..channel.keywords import CLASS_KEYWORDS
from ..pores.rules.label import literal
from ..support import checks
from ..support.errors import InputError


def frame_of(rows: Any) -> pd.DataFrame:
    """An index with a name becomes a column, and a column that was a nameless index goes."""
    try:
        runs = pd.DataFrame(rows)
    except (TypeError, ValueError):
        fix = "give the rows of sweep(), load() or mesa.batch_run()"
        raise checks.refuse("runs", rows, fix) from None
    if runs.empty:
        raise InputError("There are no finished runs to summarise.")
    if runs.columns.has_duplicates:
        name = runs.columns[runs.columns.duplicated()][0]
        raise InputError(f"The rows have two columns named {name!r}. Keep one.")
    for name in reversed(runs.index.names):
        if name is not None and name not in runs:
            runs = runs.reset_index(name)
    if "scenario" in runs and runs["scenario"].isna().all():
        runs = runs.drop(columns="scenario")
    numbers = runs.filter(regex=r"^(Unnamed: \d+|index|level_0)$").columns
    return runs.drop(columns=numbers).reset_index(drop=True)


def passed_to_the_model(rows: Any, runs: pd.DataFrame) -> set[Any]:
    """`batch_run` puts a run's parameters between its step and its results."""
    orders = {tuple(runs)}
    if isinstance(rows, list) and isinstance(rows[0], dict):
        orders = set(map(tuple, rows))
    passed: set[Any] = set(CLASS_KEYWORDS)
    for names in (names for names in orders if "Step" in names and "sweep" in names):
        passed.update(names[names.index("Step") : names.index("sweep")])
    return passed


def reported_by(runs: pd.DataFrame, keyword: str) -> set[Any]:
    return {name for given in runs.get(keyword, ()) if isinstance(given, Mapping) for name in given}


def last_rows(
    runs: pd.DataFrame, given: list[Any], own: list[Any]
) -> tuple[pd.DataFrame, list[Any]]:
    """One row for each run, and the columns that were about single agents."""
    if not {"RunId", "Step"} <= set(runs):
        return runs, []
    # Each batch numbers its runs from 0, and several may have been joined.
    by = [plain(runs[name]) for name in (*given, "RunId", "seed", "engine")]
    run = runs.groupby(by, sort=False, dropna=False).ngroup()
    last = runs["Step"] == runs["Step"].groupby(run).transform("max")
    runs = runs[last | runs["Step"].isna()]  # an experiment's rows have no step
    if "AgentID" not in runs:
        return runs.reset_index(drop=True), []
    first_agent = runs["AgentID"].groupby(run).transform("first")
    kept = runs[(runs["AgentID"] == first_agent) | runs["AgentID"].isna()]
    later = runs[own[own.index("AgentID") :]]
    varying = later.columns[later.groupby(run).nunique(dropna=False).max() > 1]
    return kept.reset_index(drop=True), ["AgentID", *varying, *reported_by(runs, "agent_reporters")]


def plain(column: pd.Series) -> pd.Series:
    """Objects become their names. Those that differ but share a name are numbered."""
    if column.dtype != object:
        return column
    seen: dict[str, dict[object, int]] = {}
    names: dict[int, str] = {}

    def name_of(value: Any) -> Any:
        if value is None or pd.api.types.is_scalar(value):
            return np.nan if value is None else value
        if id(value) not in names:
            namesakes = seen.setdefault(name := literal(value), {})
            number = namesakes.setdefault(_essence(value), len(namesakes) + 1)
            names[id(value)] = name if number == 1 else f"{name} #{number}"
        return names[id(value)]

    return pd.Series([name_of(value) for value in column], column.index).infer_objects()


def _essence(value: Any) -> object:
    """Equal for the copies of one object that come back from worker processes."""
    if isinstance(value, list | tuple):
        return tuple(map(_essence, value))
    if isinstance(value, Mapping):
        return frozenset((key, _essence(item)) for key, item in value.items())
    if pd.api.types.is_scalar(value) or isinstance(value, np.ndarray | set | frozenset):
        return literal(value)
    try:
        return value if isinstance(value, type) else cloudpickle.dumps(value)
    except Exception:
        return id(value)
