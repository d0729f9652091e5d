"""An experiment, checked from end to end: its points, and the runs that they make."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..channel import seeds
from ..channel.keywords import CHANNEL, DEFAULT_SWEEPS, RUN, is_argument, is_option
from ..channel.length import Length
from ..engines.columns import result_fields
from ..engines.run import check_engine
from ..files.text import read_text
from ..pores.channel import is_channel_keyword
from ..pores.parameters import channel_of
from ..pores.rules.label import literal
from ..pores.scheme_channel import INSIDE
from ..support import checks
from ..support.errors import InputError
from .combinations import expand, read_toml
from .point import FIELDS, LAST_BITS, Point, arguments_in, describe, is_near, outline, pore_of
from .setting import MAX_RUNS, Setting, at, keywords_of, too_many
from .sources import Source, own_name, rule_source, scheme_source
from .table_file import listed_settings, table_settings

_RIVALS = (("sweeps", "duration"), ("rule", "scheme"), *INSIDE.values())  # one says it all


class Design:
    """Building one checks every point and runs nothing.

    Attributes:
        points: The number of replicates of each point, in the order of the file.
        arguments: The keywords such as `rule_n` that it uses.
        results: The fields of its results, with those of any declared ion.
        disclaimers: One for each pore that is illustrative.
        seed: The seed for points that have none of their own, if one was given.
    """

    def __init__(
        self,
        source: Any,
        defaults: Mapping[str, Any],
        allow_code: bool = False,
        out: Path | None = None,
    ) -> None:
        self.points: dict[Point, int] = {}
        self.arguments: dict[str, None] = {}
        self.results: dict[str, None] = {}
        self.disclaimers: dict[str, None] = {}
        self.runs = 0
        self._defaults = dict(zip(keywords_of(defaults), defaults.values(), strict=True))
        self._defaults = checks.given(self._defaults)
        given_seed = self._defaults.pop("seed", None)
        self.seed = None if given_seed is None else seeds.stored_seed(given_seed)
        from_file = isinstance(source, str | PathLike)
        self._folder = Path(source).parent if from_file else Path()
        self._out = out  # its copy of a scheme stands in for a file that is not there
        self._allow_code = allow_code or not from_file
        self._built: dict[object, tuple[object, Source]] = {}
        self._named: dict[tuple[str, str], Source] = {}  # the first of each name
        self._usual: dict[str, dict[str, Any]] = {}  # the options, by a pore without arguments
        self._namesakes: dict[Point, Source] = {}  # by a point without its seed

        places: dict[Point, str] = {}
        for setting in _settings(source, self._defaults.get("replicates", 1)):
            try:
                point, replicates = self._forgiving(self._filled_in(setting.values))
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

    def named(self, point: Point) -> Source:
        """The rule or the scheme that a point's name stands for."""
        return self._named[pore_of(point)]

    def given(self, point: Point) -> Source:
        """The one to run. If it is another object, each run shows whether it answers alike."""
        namesake = self._namesakes and self._namesakes.get(point._replace(base_seed=None))
        return namesake or self.named(point)

    def options(self, point: Point) -> dict[str, Any]:
        """The value in force of every option that its pore takes."""
        return self._usual.get(_family(point), {}) | dict(point.options)

    def point_of(self, run: Mapping[str, Any]) -> Point:
        """Of a stored row, which shows an option's value even where that is the usual one."""
        point = Point(*map(run.get, FIELDS))
        usual = self._usual.get(_family(point), {})
        options = {name: x for name, x in run.items() if is_option(name) and x is not None}
        return point._replace(options=_unusual(options, usual))

    def each_run(self) -> Iterator[tuple[Point, int]]:
        return ((point, n) for point, replicates in self.points.items() for n in range(replicates))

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

    def adopt(self, stored: set[Point]) -> None:
        """A stored point that is not asked for takes the place of one that is, if they are near."""
        if not (strays := stored - self.points.keys()):
            return
        spare = {outline(point): point for point in self.points if point not in stored}
        swaps = {}
        for point in strays:
            if (ours := spare.pop(outline(point), None)) and is_near(ours, point):
                with suppress(InputError):
                    self._adopt_pore(ours, point)
                    swaps[ours] = point
        self.points = {swaps.get(point, point): n for point, n in self.points.items()}

    def _adopt_pore(self, ours: Point, stored: Point) -> None:
        if pore_of(stored) in self._named:
            return
        source = self.given(ours)
        exact = dict(zip(*(arguments_in(pore_of(p)[1]) for p in (ours, stored)), strict=True))
        numbers = {name: x for name, x in source.arguments.items() if checks.is_number(x)}
        source = source.changed(
            {name: exact[x] for name, x in numbers.items() if exact.get(x, x) != x}
        )
        if source.name != pore_of(stored)[1]:
            raise InputError(f"{source.name} is not the stored one.")
        self._named[pore_of(stored)] = source

    def _filled_in(self, values: dict[str, Any]) -> dict[str, Any]:
        """A default gives way to its keyword, and to one that says the same in another way."""
        defaults = dict(self._defaults)
        values = {name: x for name, x in values.items() if x is None or not checks.is_missing(x)}
        for pair in _RIVALS:
            for name, rival in pair, pair[::-1]:
                if values.get(name) is not None:
                    defaults.pop(rival, None)
        return defaults | values

    def _forgiving(self, values: dict[str, Any]) -> tuple[Point, int]:
        """A value that is refused may only be off in its last bits, as NumPy's grids are."""
        try:
            return self._point(values)
        except InputError as error:
            blamed = (n for n in values if error.keyword in (n, is_argument(n) and n.split("_")[0]))
            rounded = {n: _rounded(values[n]) for n in blamed if isinstance(values[n], float)}
            if "seed" in rounded or not any(abs(x - values[n]) > 0 for n, x in rounded.items()):
                raise
        return self._forgiving(values | rounded)

    def _point(self, values: dict[str, Any]) -> tuple[Point, int]:
        kind = "rule" if values.get("scheme") is None else "scheme"
        given = {name: value for name, value in values.items() if value is not None}
        arguments = {name: given.pop(name) for name in list(given) if name.startswith(f"{kind}_")}
        source = self._source(kind, given.get(kind, "basic"), arguments)
        keywords = {name: value for name, value in given.items() if is_channel_keyword(name)}
        channel = channel_of(keywords | {kind: source.pore})
        length = Length.of(channel.dt, DEFAULT_SWEEPS, channel.measures, **given)
        engine = check_engine(given.get("engine", "auto"))
        listed = {name: value for name, value in channel.keywords().items() if name in CHANNEL}
        point = Point(
            **listed | {kind: source.name},
            options=_unusual(channel.options(), channel.usual_options),
            sweeps=length.sweeps,
            duration=RUN["duration"].checked(given["duration"]) if "duration" in given else None,
            burn_in=length.burn_in,
            precision=length.precision,
            precision_of=length.precision_of,
            engine="events" if engine == "auto" else engine,
            base_seed=seeds.stored_seed(given["seed"]) if "seed" in given else None,
        )
        self._usual[_family(point)] = channel.usual_options
        self.results |= dict.fromkeys(result_fields(channel))
        if channel.disclaimer:
            self.disclaimers[channel.disclaimer] = None
        if source is not self.named(point):
            self._namesakes[point._replace(base_seed=None)] = source
        return point, checks.whole("replicates", given.get("replicates", 1), 1, MAX_RUNS)

    def _source(self, kind: str, given: object, arguments: dict[str, Any]) -> Source:
        key = kind, _key(given), *((name, _key(value)) for name, value in arguments.items())
        if key not in self._built:
            source: Any = self._build(kind, given, arguments)
            self.arguments |= {own_name(name, source.arguments): None for name in arguments}
            if (first := self._named.setdefault((kind, source.name), source)) is not source:
                first.check_same(source)
            source = first if first.trusted and source.trusted else source
            self._built[key] = (given, arguments), source  # holding objects keeps their ids unique
        return self._built[key][1]

    def _build(self, kind: str, given: object, arguments: dict[str, Any]) -> Source:
        default = self._defaults.get(kind)
        callers = _key(given) == _key(default)  # so it is not the file's to permit or to place
        folder = Path() if callers else self._folder
        if kind == "rule":
            return rule_source(given, arguments, folder, self._allow_code or callers)
        if not arguments:
            return scheme_source(given, folder, self._out)
        return self._source(kind, given, {}).changed(arguments)  # the file is read once


def _family(point: Point) -> str:
    """The name of its pore, without arguments."""
    kind, name = pore_of(point)
    return f"{kind} {name.rpartition('(')[0] if str(name).endswith(')') else name}"


def _unusual(options: Mapping[str, Any], usual: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    return tuple(sorted((name, x) for name, x in options.items() if x != usual.get(name)))


def _key(value: object) -> object:
    return (type(value), literal(value)) if np.isscalar(value) else id(value)


def _rounded(value: float) -> float:
    return 0.0 if -LAST_BITS < value < 0 else float(f"{value:.13g}")


def _settings(source: Any, replicates: Any) -> Iterator[Setting]:
    if isinstance(source, str | PathLike) and ".toml" in Path(source).name.lower():
        return read_toml(read_text(Path(source)), str(source), replicates)  # Notepad may add .txt
    if isinstance(source, str | PathLike | pd.DataFrame):
        return table_settings(source)
    if isinstance(source, Mapping):
        return expand(source, "The experiment", replicates)
    if not isinstance(source, Iterable):
        raise checks.refuse(
            "experiment", source, "give a file, a dict, a DataFrame or a list of dicts"
        )
    return listed_settings(source)
