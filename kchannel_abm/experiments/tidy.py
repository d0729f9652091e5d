"""Rows of runs in one shape, whether they come from `sweep` or from `mesa.batch_run`."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from ..channel.keywords import CHANNEL, KEYWORDS, SEED_KEYWORDS, is_argument
from ..channel.length import Length
from ..parameters import Parameters, defaults
from ..result import RESULT_FIELDS
from ..rules import PoreRule
from ..rules.identity import Answers, as_named, check_name, two_behaviours
from ..rules.label import label, literal
from ..rules.text import BUILT_IN, RuleText, as_rule
from ..schemes import Scheme
from ..support.errors import InputError
from .point import FIELDS
from .rows import FINGERPRINT, SCHEME_RESULTS
from .sources import two_schemes

_NUMBERING = (*SEED_KEYWORDS, "iteration")  # what tells replicates apart
_REPORTERS = ("model_reporters", "agent_reporters")
_NEITHER = {*RESULT_FIELDS, *_NUMBERING, *_REPORTERS, "RunId", "Step", FINGERPRINT}
_ORDER = (*CHANNEL, None, *(name for name in FIELDS if name not in (*CHANNEL, "base_seed")))


class Runs:
    """
    Attributes:
        table: The last row of each run, with plain values for its keywords and parameters.
        keys: The columns that make up a point.
        measures: The user's own columns that differ between replicates.
        schemes: Those that the rows held as objects, by name.
        custom: Whether the model had parameters or agents of the user's own. Then the keywords
            that the rows leave out are unknown, and no theory applies.
    """

    def __init__(self, rows: Any) -> None:
        runs = _checked(pd.DataFrame(rows))
        own = [
            c for c in runs if c not in _NEITHER and c not in KEYWORDS and not is_argument(str(c))
        ]
        passed = [name for name in own if name in _passed_to_the_model(rows, runs)]
        self.custom = any(runs[name].notna().any() for name in passed)
        self._subclass = bool(set(passed) - {"ion_class", "pore_class"})
        self.schemes: dict[str, Scheme] = {}
        self._rules: dict[str, Answers] = {}

        reported = {name for given in runs.get("model_reporters", ()) for name in _names(given)}
        for name in own:
            runs[name] = _plain(runs[name])
        runs = self._with_keywords(runs)
        arguments = [name for name in runs if is_argument(str(name))]
        order = (name for known in _ORDER for name in ([known] if known else arguments))
        self.keys = [name for name in order if name in runs] + passed
        if "sweeps_per_step" in runs and runs["sweeps_per_step"].nunique(dropna=False) > 1:
            self.keys.append("sweeps_per_step")

        runs, per_agent = _last_rows(runs, self.keys, own)
        self.table = runs.assign(sweeps=runs["sweeps"].fillna(runs["sweep"]).astype(np.int64))
        self.measures: list[Any] = []
        for name in (name for name in own if name not in (*passed, *per_agent)):
            numeric = runs[name].dtype.kind in "iufb"
            if name not in reported and (not numeric or self._tells_points_apart(name)):
                self.keys.append(name)
            else:
                self.measures.append(name)
        _check_fingerprints(self.table)

    def _tells_points_apart(self, name: Any) -> bool:
        """Runs that are numbered alike are not replicates, so they differ in a parameter."""
        runs = self.table
        numbering = [column for column in _NUMBERING if column in runs]
        if not runs[name].is_unique:  # unlike a measurement, so it may well label whole studies
            numbering = [column for column in numbering if column != "base_seed"]
        runs = runs.assign(**{column: _plain(runs[column]) for column in numbering})
        alike = runs.groupby(self.keys + numbering, dropna=False)[name]
        return bool(alike.nunique(dropna=False).max() > 1)

    def _with_keywords(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The values in force. `sweeps` is left empty unless it is a cap."""
        names = [
            c for c in runs if (c in KEYWORDS and c != "sweeps_per_step") or is_argument(str(c))
        ]
        given = runs[names].astype(object).where(runs[names].notna(), None)
        kinds: dict[tuple[Any, ...], int] = {}
        settled, which = [], []
        for values, held in zip(given.to_numpy(), runs["max_occupancy"], strict=True):
            key = tuple(x if pd.api.types.is_scalar(x) else (id(x), held) for x in values)
            if key not in kinds:
                kinds[key] = len(settled)
                keywords = {n: x for n, x in zip(names, values, strict=True) if x is not None}
                settled.append(self._settled(keywords, held))
            which.append(kinds[key])
        table = pd.DataFrame(settled)
        table = table.reindex(columns=list(dict.fromkeys([*table, *names, "sweeps"])))
        table = table.iloc[which].reset_index(drop=True)
        table = table.assign(**{name: _plain(table[name]) for name in table})
        return pd.concat([runs.drop(columns=names), table], axis=1)

    def _settled(self, given: dict[str, Any], held: int) -> dict[str, Any]:
        values = {n: KEYWORDS[n].checked(x) if n in KEYWORDS else x for n, x in given.items()}
        kind = "scheme" if "scheme" in values else "rule"
        if kind == "scheme":
            values |= self._scheme_keywords(values)
        elif "rule" in values:
            values["rule"] = self._rule_name(values, held)
        if kind == "rule" and not self._subclass:
            values = defaults("rule") | {"n_na": values.get("n_k", CHANNEL["n_k"].default)} | values
        if not self._subclass:
            values.setdefault("burn_in", 0)
        if "precision" not in values:
            return values | {"sweeps": None}
        length = {name: values.get(name) for name in ("sweeps", "precision", "precision_of")}
        cap = Length.of(1 if kind == "scheme" else None, **length)
        return values | {"sweeps": cap.sweeps, "precision_of": cap.precision_of}

    def _scheme_keywords(self, values: dict[str, Any]) -> dict[str, Any]:
        scheme = values["scheme"]
        if isinstance(scheme, str) and defaults("scheme").keys() <= values.keys():
            return {}
        keywords = {name: x for name, x in values.items() if name in CHANNEL or is_argument(name)}
        try:
            channel = Parameters.of(**keywords)
        except InputError:  # its file has gone, or the model was of a class that says more
            return {"scheme": str(scheme)}
        name = str(channel.scheme)
        if (
            isinstance(scheme, Scheme)
            and self.schemes.setdefault(name, channel.scheme) != channel.scheme
        ):
            raise two_schemes(name)
        if self._subclass:
            return {"scheme": name}
        if "duration" in values:
            return channel.settings() | {
                "sweeps": Length.of(channel.dt, duration=values["duration"]).sweeps
            }
        return channel.settings()

    def _rule_name(self, values: dict[str, Any], held: int) -> str:
        rule = values["rule"]
        arguments = {n.removeprefix("rule_"): x for n, x in values.items() if n.startswith("rule_")}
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


def _checked(runs: pd.DataFrame) -> pd.DataFrame:
    if runs.empty:
        raise InputError("There are no finished runs to summarise.")
    named = [name for name in runs.index.names if name is not None and name not in runs]
    runs = (runs.reset_index(named) if named else runs).reset_index(drop=True)
    needed = [name for name in RESULT_FIELDS if "scheme" in runs or name not in SCHEME_RESULTS]
    if missing := [name for name in needed if name not in runs]:
        raise InputError(f"These are not rows of runs: they lack {', '.join(missing)}.")
    if runs.columns.has_duplicates:
        name = runs.columns[runs.columns.duplicated()][0]
        raise InputError(f"The rows have two columns named {name!r}. Keep one.")
    if "scenario" in runs and runs["scenario"].isna().all():
        runs = runs.drop(columns="scenario")
    return runs.drop(columns=runs.filter(regex=r"^(Unnamed: \d+|index|level_0)$").columns)


def _passed_to_the_model(rows: Any, runs: pd.DataFrame) -> set[Any]:
    """`batch_run` puts a run's parameters between its step and its results."""
    orders = {tuple(runs)}
    if isinstance(rows, list) and isinstance(rows[0], dict):
        orders = set(map(tuple, rows))
    passed = {"ion_class", "pore_class"}
    for names in (names for names in orders if "Step" in names and "sweep" in names):
        passed.update(names[names.index("Step") : names.index("sweep")])
    return passed


def _names(reporters: Any) -> Iterable[Any]:
    return reporters if isinstance(reporters, Mapping) else ()


def _last_rows(
    runs: pd.DataFrame, keys: list[Any], own: list[Any]
) -> tuple[pd.DataFrame, list[Any]]:
    """One row for each run, and the columns that were about single agents."""
    if not {"RunId", "Step"} <= set(runs):
        return runs, []
    run = runs.groupby([*keys, "RunId", "seed"], sort=False, dropna=False).ngroup()
    runs = runs[runs["Step"] == runs["Step"].groupby(run).transform("max")]
    if "AgentID" not in runs:
        return runs.reset_index(drop=True), []
    first_agent = runs["AgentID"].groupby(run).transform("first")
    kept = runs[(runs["AgentID"] == first_agent) | runs["AgentID"].isna()]
    return kept.reset_index(drop=True), own[own.index("AgentID") :]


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


def _check_fingerprints(runs: pd.DataFrame) -> None:
    """Rows joined from several folders may use one name for two pores."""
    if FINGERPRINT not in runs:
        return
    for kind, by in ("rule", ["rule", "max_occupancy"]), ("scheme", ["scheme"]):
        if kind in runs:
            clashes = runs[kind][runs.groupby(by)[FINGERPRINT].transform("nunique") > 1]
            for name in clashes:
                raise two_behaviours(name) if kind == "rule" else two_schemes(name)
