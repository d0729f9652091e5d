"""Rows of runs in one shape, whether they come from `sweep` or from `mesa.batch_run`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from ..channel.keywords import CHANNEL, KEYWORDS, RUN, SEED_KEYWORDS, is_argument
from ..channel.length import Length, sweeps_in
from ..channel.seeds import choose_seed
from ..parameters import Parameters, defaults
from ..result import RESULT_FIELDS
from ..rules import PoreRule
from ..rules.identity import Answers, as_named, check_name, two_behaviours
from ..rules.label import label, literal
from ..rules.text import BUILT_IN, RuleText, as_rule
from ..schemes import Scheme
from ..support import checks
from ..support.errors import InputError
from .point import FIELDS
from .rows import FINGERPRINT, SCHEME_RESULTS
from .sources import FULL, two_schemes

_NUMBERING = (*SEED_KEYWORDS, "iteration")  # what tells replicates apart
_CLASSES = ("ion_class", "pore_class")
_REPORTERS = ("model_reporters", "agent_reporters")
_NEITHER = {*RESULT_FIELDS, *_NUMBERING, *_REPORTERS, "RunId", "Step", FINGERPRINT}
_ORDER = (*CHANNEL, None, *(name for name in FIELDS if name not in (*CHANNEL, "base_seed")))


class Runs:
    """Rows of runs, or a summary of them that is handed back.

    Attributes:
        table: The last row of each run, with plain values for its keywords and parameters.
        keys: The columns that make up a point.
        measures: The user's other columns, which may differ between replicates.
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
            self._take_runs(_checked(runs), _passed_to_the_model(rows, runs))

    def _take_points(self, points: pd.DataFrame) -> None:
        names = list(points)
        self.table, self.keys = points, names[: names.index("replicates")]
        own = [name for name in names if _is_own(name, points) and name != "replicates"]
        self.measures = [name for name in own if name not in self.keys]
        self.custom = len(own) > len(self.measures)

    def _take_runs(self, runs: pd.DataFrame, passed: set[Any]) -> None:
        own = [name for name in runs if _is_own(name, runs)]
        keywords = [name for name in runs if name not in own and _is_keyword(name)]
        parameters = [name for name in own if name in passed and runs[name].notna().any()]
        # A subclass may set what the rows leave out. Derived seeds show whether it has.
        fit = _seeds_fit(runs, keywords)
        self._subclass = fit is False or not set(parameters) <= set(_CLASSES)
        self._defaults_hold = fit or not self._subclass
        self.custom = bool(parameters) or self._subclass
        self._rules: dict[str, Answers] = {}

        runs = runs.assign(**{name: _plain(runs[name]) for name in own if isinstance(name, str)})
        runs, per_agent = _last_rows(runs, keywords + parameters, own)
        reported = _reported(runs, "model_reporters")
        runs = self._with_keywords(runs, [name for name in keywords if name != "sweeps_per_step"])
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
        _check_fingerprints(self.table)

    def _tells_points_apart(self, name: Any) -> bool:
        """Runs that are numbered alike are not replicates, so they differ in a parameter."""
        runs = self.table
        numbering = [column for column in _NUMBERING if column in runs]
        if runs[name].duplicated(keep=False).all():  # it labels whole studies, whatever their seeds
            numbering = [column for column in numbering if column not in ("base_seed", "rng")]
        runs = runs.assign(**{column: _plain(runs[column]) for column in numbering})
        alike = runs.groupby(self.keys + numbering, dropna=False)[name]
        return bool(alike.nunique(dropna=False).max() > 1)

    def _with_keywords(self, runs: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """The values in force, or NaN if unknown. `sweeps` is left empty unless it is a cap."""
        settled: dict[tuple[Any, ...], dict[str, Any]] = {}
        rows = []
        for given, held in zip(_given(runs, names), runs["max_occupancy"], strict=True):
            if (key := (_identity(given), held)) not in settled:
                settled[key] = self._settled(given, held)
            rows.append(settled[key])
        table = pd.DataFrame(rows)
        table = table.reindex(columns=list(dict.fromkeys([*table, *names])))
        table = table.assign(**{name: _plain(table[name]) for name in table})
        return pd.concat([runs.drop(columns=names), table], axis=1)

    def _settled(self, given: dict[str, Any], held: int) -> dict[str, Any]:
        values = {name: _normalised(name, value) for name, value in given.items()}
        kind = "scheme" if "scheme" in values else "rule"
        if kind == "scheme":
            values |= self._scheme_keywords(values)
        else:
            usual = defaults("rule") | {"n_na": values.get("n_k", CHANNEL["n_k"].default)}
            values = (usual if self._defaults_hold else {}) | values
            if "rule" in values:
                values["rule"] = self._rule_name(values, held)
        values = dict.fromkeys(defaults(kind)) | {"burn_in": None if self._subclass else 0} | values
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
        name = str(used := channel.scheme)
        if isinstance(scheme, Scheme) and self.schemes.setdefault(name, used) != used:
            raise two_schemes(name)
        if not self._defaults_hold:
            return {"scheme": name}
        cap = {"sweeps": sweeps_in(values["duration"], channel.dt)} if "duration" in values else {}
        return channel.settings() | cap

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


def _checked(runs: pd.DataFrame) -> pd.DataFrame:
    needed = [name for name in RESULT_FIELDS if _has_schemes(runs) or name not in SCHEME_RESULTS]
    if missing := [name for name in needed if name not in runs]:
        raise InputError(f"These are not rows of runs: they lack {', '.join(missing)}.")
    return runs


def _has_schemes(runs: pd.DataFrame) -> bool:
    return "scheme" in runs and bool(runs["scheme"].notna().any())


def _is_keyword(name: Any) -> bool:
    return name in KEYWORDS or (isinstance(name, str) and is_argument(name))


def _is_own(name: Any, runs: pd.DataFrame) -> bool:
    """Beside a rule, a `voltage` or a `current` can only be the user's."""
    for_schemes = name in SCHEME_RESULTS or (name in KEYWORDS and KEYWORDS[name].pore == "scheme")
    if (for_schemes or str(name).startswith("scheme_")) and not _has_schemes(runs):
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


def _identity(given: dict[str, Any]) -> tuple[Any, ...]:
    return tuple((name, x if pd.api.types.is_scalar(x) else id(x)) for name, x in given.items())


def _seeds_fit(runs: pd.DataFrame, keywords: list[str]) -> bool | None:
    """Whether `batch_run`'s runs have the seeds that their keywords give, if that can be told."""
    if not {"RunId", "base_seed"} <= set(runs):
        return None
    names = [name for name in (*keywords, *SEED_KEYWORDS[1:], "seed") if name in runs]
    channel = [name for name in keywords if name not in RUN]
    kinds = {
        _identity({name: row.get(name) for name in channel}): row for row in _given(runs, names)
    }
    for row in kinds.values():
        if "base_seed" not in row or ".py" in str(row.get("rule")):  # summarising runs no file
            return None
        try:
            identity = Parameters.of(**{name: row.get(name) for name in channel}).identity()
            seed = choose_seed(identity, None, row["base_seed"], row.get("replicate", 0))
        except InputError:
            return None
        if seed != row["seed"]:
            return False
    return True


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
    runs = runs[runs["Step"] == runs["Step"].groupby(run).transform("max")]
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


def _check_fingerprints(runs: pd.DataFrame) -> None:
    """Rows joined from several folders may use one name for two pores."""
    if FINGERPRINT not in runs:
        return
    for name, rows in runs.groupby("scheme") if "scheme" in runs else ():
        if rows[FINGERPRINT].nunique() > 1:
            raise two_schemes(name)
    for name, rows in runs.groupby("rule") if "rule" in runs else ():
        held, full = rows["max_occupancy"], rows[FINGERPRINT].astype(str).str.startswith(FULL)
        if rows[FINGERPRINT].groupby(held).nunique().max() > 1 or held[full].min() < held.max():
            raise two_behaviours(name)
