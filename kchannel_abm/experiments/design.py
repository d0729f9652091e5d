"""An experiment, checked from end to end: its points, and the runs that they make."""

from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..channel import seeds
from ..channel.keywords import DEFAULT_SWEEPS, MAX_SWEEPS
from ..engines.choice import check_engine
from ..parameters import Parameters
from ..support import checks
from ..support.errors import InputError
from ..support.text import read_text
from .grid import expand, read_toml
from .keywords import CHANNEL_KEYWORDS, MAX_RUNS, Setting, at, keywords_of, too_many
from .rule_source import RuleSource, rule_source
from .table_file import read_table

_DEFAULTS = {"rule": "basic", "sweeps": DEFAULT_SWEEPS, "burn_in": 0, "engine": "auto"}


class Point(NamedTuple):
    """Everything that decides a run but its replicate number. No `base_seed`: the experiment's."""

    size: int
    dim: int
    n_k: int
    n_na: int
    p_low: float
    low_dwell: float | None
    released_moves: bool
    rule: str
    sweeps: int
    burn_in: int
    engine: str
    base_seed: int | None


class Design:
    """Building one checks every point and runs nothing.

    Attributes:
        points: The number of replicates of each point, in the order of the file.
        rules: The rules, by the names that the points use.
        seed: The seed for points that have none of their own, if one was given.
    """

    def __init__(self, source: Any, defaults: Mapping[str, Any], allow_code: bool = False) -> None:
        self.points: dict[Point, int] = {}
        self.rules: dict[str, RuleSource] = {}
        self.runs = 0
        defaults = dict(zip(keywords_of(defaults), defaults.values(), strict=True))
        given_seed = defaults.pop("seed", None)
        self.seed = None if given_seed is None else _seed(given_seed)
        from_file = isinstance(source, str | PathLike)
        self._folder = Path(source).parent if from_file else Path()
        self._allow_code = allow_code or not from_file
        self._sources: dict[object, tuple[object, RuleSource]] = {}
        if "rule" in defaults:  # the caller named it, so it needs no permission
            self._remember(defaults["rule"], Path(), allow_code=True)

        places: dict[Point, str] = {}
        for setting in _settings(source, defaults.get("replicates", 1)):
            try:
                point, replicates = self._point(_DEFAULTS | defaults | setting.values)
                if point in places:
                    twin = "" if places[point] == setting.place else f", first at {places[point]}"
                    raise InputError(f"{describe(point)} occurs twice{twin}. Use replicates.")
                if self.runs + replicates > MAX_RUNS:
                    raise too_many(self.runs + replicates)
            except InputError as error:
                place = (setting.places or {}).get(error.keyword or "", setting.place)
                raise at(place, error) from None
            self.points[point], places[point] = replicates, setting.place
            self.runs += replicates
        if not self.points:
            raise InputError("The experiment has no points. Give it at least one row.")

    def settle_seed(self, fallback: int | None) -> None:
        """Give every point a `base_seed`: its own, the caller's, `fallback`, or a fresh one."""
        own = {point.base_seed for point in self.points}
        if None not in own:
            self.seed = own.pop() if len(own) == 1 else None
            return
        if self.seed is None:
            self.seed = seeds.seed_from(None) if fallback is None else fallback
        settled: dict[Point, int] = {}
        for point, replicates in self.points.items():
            point = point._replace(base_seed=self.seed) if point.base_seed is None else point
            if point in settled:
                raise InputError(f"{describe(point)} occurs twice. Use replicates.")
            settled[point] = replicates
        self.points = settled

    def each_run(self) -> Iterator[tuple[Point, int]]:
        return ((point, n) for point, replicates in self.points.items() for n in range(replicates))

    def _point(self, values: dict[str, Any]) -> tuple[Point, int]:
        source = self._remember(values["rule"], self._folder, self._allow_code)
        if self.rules.setdefault(source.name, source).digest != source.digest:
            raise InputError(f"Two different rules are named {source.name}. Rename one.", "rule")
        keywords = {name: values[name] for name in CHANNEL_KEYWORDS if name in values}
        channel = Parameters.of(**keywords | {"rule": source.rule})
        engine, seed = check_engine(values["engine"]), values.get("seed")
        checks.whole("sweeps_per_step", values.get("sweeps_per_step", 1), 1, MAX_SWEEPS)
        keywords = channel.keywords()
        keywords["rule"] = source.name
        point = Point(
            **keywords,
            sweeps=checks.whole("sweeps", values["sweeps"], 1, MAX_SWEEPS),
            burn_in=checks.whole("burn_in", values["burn_in"], 0, MAX_SWEEPS),
            engine="events" if engine == "auto" else engine,
            base_seed=None if seed is None else _seed(seed),
        )
        return point, checks.whole("replicates", values.get("replicates", 1), 1, MAX_RUNS)

    def _remember(self, rule: object, folder: Path, allow_code: bool) -> RuleSource:
        key = rule if isinstance(rule, str) else id(rule)
        if key not in self._sources:  # holding the object keeps its id unique
            self._sources[key] = rule, rule_source(rule, folder, allow_code)
        return self._sources[key][1]


def describe(point: Point) -> str:
    words = (f"{name}={value}" for name, value in point._asdict().items() if value is not None)
    return f"The point ({', '.join(words)})"


def _seed(value: Any) -> int:
    return checks.whole("seed", seeds.natural("seed", value), 0, seeds.SEED_LIMIT - 1)


def _settings(source: Any, replicates: Any) -> Iterator[Setting]:
    if isinstance(source, str | PathLike):
        path = Path(source)
        if ".toml" in path.name.lower():  # Notepad may add .txt
            return read_toml(read_text(path), str(path), replicates)
        return read_table(read_text(path), str(path))
    if isinstance(source, Mapping):
        return expand(source, "The experiment", replicates)
    if isinstance(source, pd.DataFrame):
        source = source.astype(object).where(source.notna(), None).to_dict("records")
    if not isinstance(source, Iterable):
        raise checks.refuse(
            "experiment", source, "give a file, a dict, a DataFrame or a list of dicts"
        )
    return (_row(row, f"Row {number}") for number, row in enumerate(source, 1))


def _row(row: Any, place: str) -> Setting:
    try:
        if not isinstance(row, Mapping):
            raise checks.refuse("row", row, "give a dict of keywords")
        pairs = zip(keywords_of(row), row.values(), strict=True)
    except InputError as error:
        raise at(place, error) from None
    return Setting({keyword: value for keyword, value in pairs if value is not None}, place)
