"""Rows of runs in one shape, whether they come from `sweep` or from `mesa.batch_run`."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..channel.keywords import CHANNEL, CLASS_KEYWORDS, arguments_for, is_argument, keyword_row
from ..channel.length import Length
from ..engines.columns import OWN_CLASSES
from ..pores.channel import defaults
from ..pores.rules import PoreRule
from ..pores.rules.identity import Answers, as_named, check_name, short
from ..pores.rules.label import label, literal
from ..pores.rules.text import BUILT_IN, RuleText, as_rule
from ..pores.schemes import Scheme
from ..result import RESULT_FIELDS
from ..support.errors import InputError, RunWarning
from .batch_rows import frame_of, last_rows, passed_to_the_model, plain, reported_by
from .in_force import Report, check_fingerprints, reports_of
from .ownership import NUMBERING, Columns
from .point import FIELDS
from .rows import FINGERPRINT, SCHEME_RESULTS
from .setting import hashable

_NUMBERS = [name for name in CHANNEL if name not in ("rule", "scheme")]
_ABOUT_SUBCLASSES = (OWN_CLASSES, *(f"given_{name}" for name in _NUMBERS))
_ABOUT_THE_RUN = [name for name in FIELDS if name not in (*CHANNEL, "base_seed")]


class Runs:
    """Rows of runs, or a summary of them that is handed back.

    Attributes:
        table: The last row of each run, with plain values for its keywords and parameters.
        keys: The columns that make up a point.
        keywords: Those of them that are the model's keywords.
        measures: The user's other columns, which may differ between replicates.
        implied: The keys that the rows had no column for.
        schemes: Those that the rows held as objects, by name.
        custom: Whether the model was of the user's own making. Then no theory applies.
        has_schemes: Whether any run had a scheme.
        summarised: Whether the rows are points already.
    """

    def __init__(self, rows: Any) -> None:
        runs = frame_of(rows)
        self.schemes: dict[str, Scheme] = {}
        self._columns = Columns(runs)
        self.has_schemes, self.keywords = self._columns.has_schemes, self._columns.keywords
        self.summarised = {"replicates", "flux_k_err"} <= set(runs) and "seed" not in runs
        if self.summarised:
            self._take_points(runs)
        else:
            self._take_runs(_checked(runs, self.has_schemes), passed_to_the_model(rows, runs))
        self.implied = {name for name in self.keys if name not in runs}

    def _take_points(self, points: pd.DataFrame) -> None:
        names = list(points)
        self.table, self.keys = points, names[: names.index("replicates")]
        own = [name for name in self._columns.own if name != "replicates"]
        self.measures = [name for name in own if name not in self.keys]
        self.custom = len(own) > len(self.measures)

    def _take_runs(self, runs: pd.DataFrame, passed: set[Any]) -> None:
        own, keywords = self._columns.own, self._columns.keywords
        parameters = [name for name in own if name in passed and runs[name].notna().any()]
        # Without the model's report, a subclass may have set whatever the rows leave out.
        self._defaults_hold = set(parameters) <= set(CLASS_KEYWORDS)
        self._rules: dict[str, Answers] = {}

        runs = runs.assign(**{name: plain(runs[name]) for name in own if isinstance(name, str)})
        runs, per_agent = last_rows(runs, keywords + parameters, own)
        reported = reported_by(runs, "model_reporters")
        reports = reports_of(runs)
        names = [name for name in keywords if name != "sweeps_per_step"]
        runs = self._with_keywords(runs, names, reports)
        parameters += [name for name in runs if name in _ABOUT_SUBCLASSES and name not in own]
        self.custom = bool(parameters)
        arguments = [name for name in keywords if is_argument(name)]
        order = *CHANNEL, *self._columns.options, *arguments, *_ABOUT_THE_RUN
        self.keywords = list(dict.fromkeys([*keywords, *self._columns.options]))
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
        check_fingerprints(self.table, reports)
        _warn_of_partial_runs(self.table)

    def _tells_points_apart(self, name: Any) -> bool:
        """Runs that are numbered alike are not replicates, so they differ in a parameter."""
        runs = self.table
        numbering = [column for column in NUMBERING if column in runs]
        if runs[name].duplicated(keep=False).all():  # it labels whole studies, whatever their seeds
            numbering = [column for column in numbering if column not in ("base_seed", "rng")]
        runs = runs.assign(**{column: plain(runs[column]) for column in numbering})
        alike = runs.groupby(self.keys + numbering, dropna=False)[name]
        return bool(alike.nunique(dropna=False).max() > 1)

    def _with_keywords(
        self, runs: pd.DataFrame, names: list[str], reports: list[Report]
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
        table = table.assign(**{name: plain(table[name]) for name in table})
        reached = zip(reports, runs["max_occupancy"], strict=True)
        marks = pd.Series([report.fingerprints.get(held) for report, held in reached], dtype=object)
        table[FINGERPRINT] = marks.where(marks.notna(), runs.get(FINGERPRINT))
        runs = runs.drop(columns=[name for name in runs if name in table])
        return pd.concat([runs, table], axis=1)

    def _settled(self, given: dict[str, Any], held: int, report: Report) -> dict[str, Any]:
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
        measures = [values["precision_of"]] if values.get("precision_of") else []  # as it ran
        cap = Length.of(1 if kind == "scheme" else None, None, measures, **length)
        return values | {"sweeps": cap.sweeps, "precision_of": cap.precision_of}

    def _as_reported(self, given: dict[str, Any], report: Report) -> dict[str, Any]:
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


def _checked(runs: pd.DataFrame, has_schemes: bool) -> pd.DataFrame:
    needed = [name for name in RESULT_FIELDS if has_schemes or name not in SCHEME_RESULTS]
    if missing := [name for name in needed if name not in runs]:
        raise InputError(f"These are not rows of runs: they lack {', '.join(missing)}.")
    return runs


def _normalised(name: str, value: Any) -> Any:
    """Such as -80.0 for "-80 mV"."""
    with suppress(InputError):  # a subclass may take more than the model does
        return row.checked(value) if (row := keyword_row(name)) else value
    return value


def _given(runs: pd.DataFrame, names: list[str]) -> Iterator[dict[str, Any]]:
    """For each row, these columns as far as they are filled."""
    for values in runs[names].astype(object).where(runs[names].notna(), None).to_numpy():
        yield {name: x for name, x in zip(names, values, strict=True) if x is not None}


def _warn_of_partial_runs(runs: pd.DataFrame) -> None:
    """`sweep` has no such limit, and has already told of runs that gave up on a precision."""
    if "Step" in runs and (count := (runs["partial"].eq(True) & runs["Step"].notna()).sum()):
        message = (
            f"{count:,} of {len(runs):,} runs stopped early. If batch_run cut them off, raise its "
            "max_steps or leave out sweeps_per_step."
        )
        if "precision" in runs:
            message += " If they gave up on their precision, ask for less or raise the cap."
        warnings.warn(message, RunWarning, stacklevel=5)
