"""Rows of runs in one shape, whether they come from `sweep` or from `mesa.batch_run`."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd

from ..channel.keywords import CHANNEL, KEYWORDS, SEED_KEYWORDS, arguments_for, is_argument
from ..channel.length import Length
from ..engines.in_force import IN_FORCE, OWN_CLASSES
from ..pores.parameters import defaults
from ..pores.rules import PoreRule
from ..pores.rules.identity import FULL, Answers, as_named, check_name, short, two_behaviours
from ..pores.rules.label import label, literal
from ..pores.rules.text import BUILT_IN, RuleText, as_rule
from ..pores.schemes import Scheme
from ..result import RESULT_FIELDS
from ..support import checks
from ..support.errors import InputError, RunWarning
from .point import FIELDS
from .rows import FINGERPRINT, SCHEME_RESULTS
from .settings import hashable
from .sources import two_schemes

_NUMBERING = (*SEED_KEYWORDS, "iteration")  # what tells replicates apart
_CLASSES = ("ion_class", "pore_class")
_REPORTERS = ("model_reporters", "agent_reporters")
_NEITHER = {*RESULT_FIELDS, *_NUMBERING, *_REPORTERS, "RunId", "Step", FINGERPRINT, IN_FORCE}
_NUMBERS = [name for name in CHANNEL if name not in ("rule", "scheme")]
_ABOUT_SUBCLASSES = (OWN_CLASSES, *(f"given_{name}" for name in _NUMBERS))
_ORDER = (*CHANNEL, None, *(name for name in FIELDS if name not in (*CHANNEL, "base_seed")))


class _Report(NamedTuple):
    keywords: dict[str, Any]
    fingerprints: dict[int, str]  # by occupancy
    own_classes: str


_NO_REPORT = _Report({}, {}, "")


class Runs:
    """Rows of runs, or a summary of them that is handed back.

    Attributes:
        table: The last row of each run, with plain values for its keywords and parameters.
        keys: The columns that make up a point.
        measures: The user's other columns, which may differ between replicates.
        implied: The keys that the rows had no column for.
        schemes: Those that the rows held as objects, by name.
        custom: Whether the model was of the user's own making. Then no theory applies.
        has_schemes: Whether any run had a scheme.
        summarised: Whether the rows are points already.
    """

    def __init__(self, rows: Any) -> None:
        runs = _frame(rows)
        self.schemes: dict[str, Scheme] = {}
        self.has_schemes = _has_schemes(runs)
        self.summarised = {"replicates", "flux_k_err"} <= set(runs) and "seed" not in runs
        if self.summarised:
            self._take_points(runs)
        else:
            self._take_runs(_checked(runs, self.has_schemes), _passed_to_the_model(rows, runs))
        self.implied = {name for name in self.keys if name not in runs}

    def _take_points(self, points: pd.DataFrame) -> None:
        names = list(points)
        self.table, self.keys = points, names[: names.index("replicates")]
        own = [
            name
            for name in names
            if _is_own(name, points, self.has_schemes) and name != "replicates"
        ]
        self.measures = [name for name in own if name not in self.keys]
        self.custom = len(own) > len(self.measures)

    def _take_runs(self, runs: pd.DataFrame, passed: set[Any]) -> None:
        own = [name for name in runs if _is_own(name, runs, self.has_schemes)]
        keywords = [name for name in runs if name not in own and _is_keyword(name)]
        parameters = [name for name in own if name in passed and runs[name].notna().any()]
        # Without the model's report, a subclass may have set whatever the rows leave out.
        self._defaults_hold = set(parameters) <= set(_CLASSES)
        self._rules: dict[str, Answers] = {}

        runs = runs.assign(**{name: _plain(runs[name]) for name in own if isinstance(name, str)})
        runs, per_agent = _last_rows(runs, keywords + parameters, own)
        reported = _reported(runs, "model_reporters")
        reports = _reports(runs)
        names = [name for name in keywords if name != "sweeps_per_step"]
        runs = self._with_keywords(runs, names, reports)
        parameters += [name for name in runs if name in _ABOUT_SUBCLASSES and name not in own]
        self.custom = bool(parameters)
        arguments = [name for name in keywords if is_argument(name)]
        order = (name for known in _ORDER for name in ([known] if known else arguments))
        self.keys = [name for name in order if name in runs and name not in own] + parameters
        if "sweeps_per_step" in runs and runs["sweeps_per_step"].nunique(dropna=False) > 1:
            self.keys.append("sweeps_per_step")

        self.table = runs.assign(sweeps=runs["sweeps"].fillna(runs["sweep"]).astype(np.int64))
        self.measures = []
        others = [name for name in own if name not in (*parameters, *per_agent)]
        for name in sorted(others, key=lambda name: runs[name].dtype.kind in "iufb"):
            numeric = runs[name].dtype.kind in "iufb"
            if name not in reported and (not numeric or self._tells_points_apart(name)):
                self.keys.append(name)
            else:
                self.measures.append(name)
        _check_fingerprints(self.table, reports)
        _warn_of_partial_runs(self.table)

    def _tells_points_apart(self, name: Any) -> bool:
        """Runs that are numbered alike are not replicates, so they differ in a parameter."""
        runs = self.table
        numbering = [column for column in _NUMBERING if column in runs]
        if runs[name].duplicated(keep=False).all():  # it labels whole studies, whatever their seeds
            numbering = [column for column in numbering if column not in ("base_seed", "rng")]
        runs = runs.assign(**{column: _plain(runs[column]) for column in numbering})
        alike = runs.groupby(self.keys + numbering, dropna=False)[name]
        return bool(alike.nunique(dropna=False).max() > 1)

    def _with_keywords(
        self, runs: pd.DataFrame, names: list[str], reports: list[_Report]
    ) -> pd.DataFrame:
        """The values in force, or NaN if unknown. `sweeps` is left empty unless it is a cap."""
        settled: dict[tuple[Any, ...], dict[str, Any]] = {}
        rows = []
        each = zip(_given(runs, names), runs["max_occupancy"], reports, strict=True)
        for given, held, report in each:
            if (key := (hashable(given), held, id(report))) not in settled:
                settled[key] = self._settled(given, held, report)
            rows.append(settled[key])
        table = pd.DataFrame(rows)
        table = table.reindex(columns=list(dict.fromkeys([*table, *names])))
        table = table.assign(**{name: _plain(table[name]) for name in table})
        reached = zip(reports, runs["max_occupancy"], strict=True)
        marks = pd.Series([report.fingerprints.get(held) for report, held in reached], dtype=object)
        table[FINGERPRINT] = marks.where(marks.notna(), runs.get(FINGERPRINT))
        runs = runs.drop(columns=[name for name in runs if name in table])
        return pd.concat([runs, table], axis=1)

    def _settled(self, given: dict[str, Any], held: int, report: _Report) -> dict[str, Any]:
        values = {name: _normalised(name, value) for name, value in given.items()}
        if "rule" in values:
            values["rule"] = self._rule_name(values, held)
        if report.keywords:
            values = self._as_reported(values, report)
        elif "scheme" not in values and self._defaults_hold:
            n_na = values.get("n_k", CHANNEL["n_k"].default)
            values = defaults("rule") | {"n_na": n_na, "burn_in": 0} | values
        kind = "scheme" if "scheme" in values else "rule"
        values = dict.fromkeys([*defaults(kind), "burn_in"]) | values
        if "precision" not in values:
            return values | {"sweeps": None}
        length = {name: values.get(name) for name in ("sweeps", "precision", "precision_of")}
        cap = Length.of(1 if kind == "scheme" else None, **length)
        return values | {"sweeps": cap.sweeps, "precision_of": cap.precision_of}

    def _as_reported(self, given: dict[str, Any], report: _Report) -> dict[str, Any]:
        values = given | report.keywords
        if isinstance(scheme := given.get("scheme"), Scheme):  # theory cannot find it by its name
            with suppress(InputError):
                scheme = scheme.with_parameters(**arguments_for("scheme", given))
                if short(scheme.digest) in report.fingerprints.values():
                    self.schemes[values["scheme"]] = scheme
        if report.own_classes:
            values[OWN_CLASSES] = report.own_classes
            # Such as the voltage before a step: it may have mattered, though it is not in force.
            for name in (name for name in _NUMBERS if name in given):
                if literal(given[name]) != literal(values[name]):
                    values[f"given_{name}"] = given[name]
        return values

    def _rule_name(self, values: dict[str, Any], held: int) -> str:
        rule, arguments = values["rule"], arguments_for("rule", values)
        if isinstance(rule, str):
            with suppress(InputError):  # summarising never runs a file
                if arguments and not (text := RuleText.parse(rule)).path and text.name in BUILT_IN:
                    return label(text.build(**arguments))
            return rule
        if not (
            isinstance(rule, PoreRule) or (isinstance(rule, type) and issubclass(rule, PoreRule))
        ):
            return literal(rule)
        if (name := label(rule := as_rule(rule, **arguments))) not in self._rules:
            self._rules[name] = Answers(as_named(rule))
        check_name(rule, self._rules[name], int(held))
        return name


def _frame(rows: Any) -> pd.DataFrame:
    """An index with a name becomes a column, and a column that was a nameless index goes."""
    try:
        runs = pd.DataFrame(rows)
    except (TypeError, ValueError):
        cure = "give the rows of sweep(), load() or mesa.batch_run()"
        raise checks.refuse("runs", rows, cure) from None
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


def _checked(runs: pd.DataFrame, has_schemes: bool) -> pd.DataFrame:
    needed = [name for name in RESULT_FIELDS if has_schemes or name not in SCHEME_RESULTS]
    if missing := [name for name in needed if name not in runs]:
        raise InputError(f"These are not rows of runs: they lack {', '.join(missing)}.")
    return runs


def _has_schemes(runs: pd.DataFrame) -> bool:
    """A subclass may choose one that the rows do not name."""
    named = "scheme" in runs and runs["scheme"].notna().any()
    return bool(named or any("scheme" in report.keywords for report in _reports(runs)))


def _is_keyword(name: Any) -> bool:
    return name in KEYWORDS or (isinstance(name, str) and is_argument(name))


def _is_own(name: Any, runs: pd.DataFrame, has_schemes: bool) -> bool:
    """Beside a rule, a `voltage` or a `current` can only be the user's."""
    for_schemes = name in SCHEME_RESULTS or (name in KEYWORDS and KEYWORDS[name].pore == "scheme")
    if (for_schemes or str(name).startswith("scheme_")) and not has_schemes:
        return bool(runs[name].notna().any()) and not str(name).startswith("entries_")
    return name not in _NEITHER and not _is_keyword(name)


def _normalised(name: str, value: Any) -> Any:
    """Such as -80.0 for "-80 mV"."""
    with suppress(InputError):  # a subclass may take more than the model does
        return KEYWORDS[name].checked(value) if name in KEYWORDS else value
    return value


def _given(runs: pd.DataFrame, names: list[str]) -> Iterator[dict[str, Any]]:
    """For each row, these columns as far as they are filled."""
    for values in runs[names].astype(object).where(runs[names].notna(), None).to_numpy():
        yield {name: x for name, x in zip(names, values, strict=True) if x is not None}


def _reports(runs: pd.DataFrame) -> list[_Report]:
    """What each run's model said was in force. It is empty for a sweep's rows and for old ones."""

    @cache
    def read(text: Any) -> _Report:
        try:
            report = json.loads(text)
            prints = {int(held): mark for held, mark in report["fingerprints"].items()}
            return _Report({**report["keywords"]}, prints, report[OWN_CLASSES])
        except (ValueError, TypeError, KeyError, AttributeError):
            cure = "that column is the model's own, so leave it as it was written"
            raise checks.refuse(IN_FORCE, text, cure) from None

    texts = _plain(runs.get(IN_FORCE, pd.Series(np.nan, runs.index)))
    return [_NO_REPORT if pd.isna(text) else read(text) for text in texts]


def _passed_to_the_model(rows: Any, runs: pd.DataFrame) -> set[Any]:
    """`batch_run` puts a run's parameters between its step and its results."""
    orders = {tuple(runs)}
    if isinstance(rows, list) and isinstance(rows[0], dict):
        orders = set(map(tuple, rows))
    passed: set[Any] = set(_CLASSES)
    for names in (names for names in orders if "Step" in names and "sweep" in names):
        passed.update(names[names.index("Step") : names.index("sweep")])
    return passed


def _reported(runs: pd.DataFrame, keyword: str) -> set[Any]:
    return {name for given in runs.get(keyword, ()) if isinstance(given, Mapping) for name in given}


def _last_rows(
    runs: pd.DataFrame, given: list[Any], own: list[Any]
) -> tuple[pd.DataFrame, list[Any]]:
    """One row for each run, and the columns that were about single agents."""
    if not {"RunId", "Step"} <= set(runs):
        return runs, []
    # Each batch numbers its runs from 0, and several may have been joined.
    by = [_plain(runs[name]) for name in (*given, "RunId", "seed", "engine")]
    run = runs.groupby(by, sort=False, dropna=False).ngroup()
    last = runs["Step"] == runs["Step"].groupby(run).transform("max")
    runs = runs[last | runs["Step"].isna()]  # a sweep's rows have no step
    if "AgentID" not in runs:
        return runs.reset_index(drop=True), []
    first_agent = runs["AgentID"].groupby(run).transform("first")
    kept = runs[(runs["AgentID"] == first_agent) | runs["AgentID"].isna()]
    later = runs[own[own.index("AgentID") :]]
    varying = later.columns[later.groupby(run).nunique(dropna=False).max() > 1]
    return kept.reset_index(drop=True), ["AgentID", *varying, *_reported(runs, "agent_reporters")]


def _plain(column: pd.Series) -> pd.Series:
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


def _check_fingerprints(runs: pd.DataFrame, reports: list[_Report]) -> None:
    """Rows that were joined may use one name for two pores."""
    known = pd.DataFrame(
        {
            (rule, scheme, held, str(mark))
            for (rule, scheme, reached, stored), report in zip(
                runs.reindex(columns=["rule", "scheme", "max_occupancy", FINGERPRINT]).to_numpy(),
                reports,
                strict=True,
            )
            for held, mark in (report.fingerprints or {reached: stored}).items()
            if not pd.isna(mark)
        },
        columns=["rule", "scheme", "held", "mark"],
    )
    for name, rows in known[known["rule"].isna()].groupby("scheme"):
        if rows["mark"].nunique() > 1:
            raise two_schemes(name)
    for name, rows in known.groupby("rule"):
        # A pore that is full has the same fingerprint at any greater occupancy.
        full = rows["held"][rows["mark"].str.startswith(FULL)].min()
        if rows["mark"].groupby(rows["held"].clip(upper=full)).nunique().max() > 1:
            raise two_behaviours(name)


def _warn_of_partial_runs(runs: pd.DataFrame) -> None:
    """A sweep has no such limit, and has already told of runs that gave up on a precision."""
    if "Step" in runs and (count := (runs["partial"].eq(True) & runs["Step"].notna()).sum()):
        message = (
            f"{count:,} of {len(runs):,} runs stopped early. If batch_run cut them off, raise its "
            "max_steps or leave out sweeps_per_step."
        )
        if "precision" in runs:
            message += " If they gave up on their precision, ask for less or raise the cap."
        warnings.warn(message, RunWarning, stacklevel=5)
