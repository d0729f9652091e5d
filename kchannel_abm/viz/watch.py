"""What the page remembers about a model, in bounded memory. Pictures are drawn from this alone.

There is a kind of `Watch` for each kind of pore, and the rest of the page asks it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..channel.solutions import Solute
from ..channel.species import stem
from ..channel.units import ions_per_millimolar
from ..engines.caveats import about_the_cell
from ..engines.channel_model import ChannelModel
from ..pores.channel import Channel
from ..pores.rule_channel import RuleChannel
from ..pores.rules import Affinity
from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes.expansion import copies_by_state
from ..pores.schemes.matrix import slowest_time
from ..result import Result
from ..theory.prediction import for_model
from .crowd import Sparks, StandIns
from .curve import CurvePoint, current_curve, selectivity_curve
from .traces import CurrentTrace, Dwells, RuleTrace
from .wording import lasting, plain

HISTORY = 200  # results
_CHAIN_STATES = 300  # solved too quickly to notice
_VOLTAGES = 100  # more than the slider has, so that dragging it loses no point
_DENSITY_SAMPLES = 1000  # ion positions a frame that are worth extra stops
_SAMPLES_A_FRAME = 3  # of a scheme's current
_ENOUGH_FOR_A_SAMPLE = {"agents": 30, "numpy": 300, "events": 10**5}  # sweeps

Advance = Callable[[int], bool]  # does up to so many sweeps, and says whether time is left


class Watch(ABC):
    """It holds no reference to its model, so that the two are freed together."""

    channel: Channel
    curve_card: str  # the plot that `curve` is for

    def __init__(self, model: ChannelModel) -> None:
        self.driven = False  # by a player, so that no other thread looks in mid-sweep
        self.playing = False  # whether another frame is sure to follow
        self.pace = math.nan  # sweeps a second, while it plays
        self.speed_limit = math.inf  # sweeps a frame, if the page could be set to do more
        self.has_positions, self.has_theory = model.engine != "events", model.has_theory
        self.theory_is_hidden = False  # until a lesson reveals it
        self.burn_in, self.voltage_was_changed = model.burn_in, False
        self.earlier: dict[float, Result] = {}  # at the voltages that this run has left
        self.curve: list[CurvePoint] = []  # as far as it has been worked out
        self._measure_afresh(model)
        unplaced = {
            pool.solute: pool.count for pool in self.channel.pools if not self.has_positions
        }
        self.stand_ins = StandIns(self.channel.lattice, self.baths | unplaced)
        self._look(model)

    @property
    def history(self) -> list[Result]:
        """The results at the ends of some frames, thinned as the run grows, and the latest."""
        first = self.latest.sweep / HISTORY  # the wild start would set a plot's scale for good
        return [kept for kept in self._kept if first <= kept.sweep < self.latest.sweep] + [
            self.latest
        ]

    @property
    def shows_theory(self) -> bool:
        return self.has_theory and not self.theory_is_hidden

    def expected(self, name: str) -> float:
        """Theory's value of a result, or NaN if there is none to show."""
        return getattr(self.theory, name).value if self.shows_theory else math.nan

    def observe(self, model: ChannelModel) -> None:
        if model.parameters is not self.channel:
            self._leave_voltage()
            self._measure_afresh(model)
        elif model.clock == self.clock:
            return
        self._look(model)
        self.stand_ins.step()
        if self.latest.sweep:
            self._keep(self.latest)
            self.sparks.observe(self.latest, self.bound)
            if not self.driven:
                self._add_to_density(self.ions)
        self._follow(model)

    def _measure_afresh(self, model: ChannelModel) -> None:
        self.channel = channel = model.parameters
        self.theory = for_model(model, _CHAIN_STATES)
        self.cell_caveats = [caveat.text for caveat in about_the_cell(channel)]
        self.sparks = Sparks(channel.species)
        shape = [channel.size] * min(2, channel.dim)
        self.visits = {pool.solute: np.zeros(shape) for pool in channel.pools}
        self._kept: list[Result] = []

    def _look(self, model: ChannelModel) -> None:
        self.latest, self.clock, self.bound = model.result(), model.clock, model.bound
        self.ions = self._positions(model)
        self.caveats = model.caveats() if model.sweep else self.cell_caveats

    def _positions(self, model: ChannelModel) -> dict[Solute, np.ndarray]:
        """Three dimensions are seen along the third."""
        if not self.has_positions:
            return {}
        return {
            pool.solute: model.positions(pool.species, side_name(pool.inside))[:, :2]
            for pool in self.channel.pools
            if pool.count
        }

    def _walk(self, model: ChannelModel, sweeps: int, advance: Advance) -> bool:
        """Advance, and sample the density in the last two sweeps.

        An ion's site changes parity in each sweep, so at an even stride one sample makes a comb.
        """
        if sweeps > 1:
            advance(sweeps - 1)
            self._add_to_density(self._positions(model))
        time_is_left = advance(min(sweeps, 1))
        if sweeps:
            self._add_to_density(self._positions(model))
        return time_is_left

    def _add_to_density(self, ions: dict[Solute, np.ndarray]) -> None:
        for solute, sites in ions.items():
            visits = self.visits[solute]
            numbers = np.ravel_multi_index(tuple(sites.T), visits.shape)
            visits += np.bincount(numbers, minlength=visits.size).reshape(visits.shape)

    def _keep(self, now: Result) -> None:
        if not self._kept or now.sweep - self._kept[-1].sweep >= now.sweep / HISTORY:
            self._kept.append(now)
            if len(self._kept) >= HISTORY:
                spacing = 2 * now.sweep / HISTORY
                self._kept = list({kept.sweep // spacing: kept for kept in self._kept}.values())

    def _leave_voltage(self) -> None:
        if math.isfinite(self.latest.current_err):
            earlier = self.earlier | {self.voltage: self.latest}
            self.earlier = dict(list(earlier.items())[-_VOLTAGES:])
        self.voltage_was_changed = True

    # Each kind of pore answers the rest for itself.

    @property
    def voltage(self) -> float:
        return 0.0

    @property
    def is_shut(self) -> bool:
        """Whether nothing can cross just now."""
        return False

    @property
    def gating_time(self) -> float:
        """The slowest time constant of a scheme's gate, in sweeps, or 0 if there is none."""
        return 0.0

    @property
    def dwell_counts(self) -> np.ndarray:
        """A histogram of the shuttings so far, and one of the openings."""
        return np.zeros((2, 0), int)

    @property
    def baths(self) -> dict[Solute, float]:
        """The well-stirred solutes, and the ions that a cell's volume of each would hold."""
        return {}

    @property
    @abstractmethod
    def has_outside(self) -> bool:
        """Whether the model has a solution beyond the membrane."""

    @property
    @abstractmethod
    def measures(self) -> tuple[str, ...]:
        """The results to show, with the main one first."""

    @property
    @abstractmethod
    def cards(self) -> list[str]:
        """The plots that it has."""

    @property
    @abstractmethod
    def opening(self) -> tuple[float, str]:
        """How far the pore is open now, from 0 to 1, and that in words."""

    @abstractmethod
    def amount(self, solute: Solute) -> str:
        """Such as "150 mM". It is empty if there is none."""

    @abstractmethod
    def span(self, sweeps: float) -> str:
        """So many sweeps, in the pore's own unit of time."""

    @abstractmethod
    def keywords(self) -> dict[str, Any]:
        """The channel's, as a user would give them."""

    @abstractmethod
    def curve_points(self) -> Iterator[CurvePoint]: ...

    @abstractmethod
    def drive(self, model: ChannelModel, sweeps: int, speed: int, advance: Advance) -> None:
        """Do a frame's sweeps, stopping for what the pictures need. `speed` was asked for."""

    @abstractmethod
    def _follow(self, model: ChannelModel) -> None:
        """Bring the patch clamp up to date."""


class RuleWatch(Watch):
    channel: RuleChannel
    curve_card = "curve"
    has_outside = False
    measures = "selectivity", "flux_k", "flux_na"

    def __init__(self, model: ChannelModel) -> None:
        super().__init__(model)
        self.trace = RuleTrace(model, self.channel.gate)

    @property
    def cards(self) -> list[str]:
        return ["selectivity", "curve", "flux", "exits"]

    @property
    def opening(self) -> tuple[float, str]:
        return float(self._affinity is Affinity.LOW), f"{self._affinity} affinity"

    def amount(self, solute: Solute) -> str:
        count = {pool.solute: pool.count for pool in self.channel.pools}.get(solute)
        return f"{count:,}" if count else ""

    def span(self, sweeps: float) -> str:
        return f"{plain(sweeps)} sweeps"

    def keywords(self) -> dict[str, Any]:
        return self.channel.keywords()

    def curve_points(self) -> Iterator[CurvePoint]:
        return selectivity_curve(self.channel)

    def drive(self, model: ChannelModel, sweeps: int, speed: int, advance: Advance) -> None:
        shown = min(sweeps, self.trace.window)  # listening to the rest would only slow it
        stops = min(4, 1 + _DENSITY_SAMPLES // (self.channel.ions + 1))
        for length in _shares(sweeps - shown, stops):
            if not self._walk(model, length, advance):
                break
        with self.trace.following(model):
            self._walk(model, shown, advance)

    def _look(self, model: ChannelModel) -> None:
        super()._look(model)
        self._affinity = model.affinity

    def _follow(self, model: ChannelModel) -> None:
        self.trace.observe(model)


class SchemeWatch(Watch):
    channel: SchemeChannel
    curve_card = "iv"
    has_outside = True

    def __init__(self, model: ChannelModel) -> None:
        super().__init__(model)
        self.trace, self._speed = CurrentTrace(model, self.channel), 0
        self._copies = copies_by_state(self.channel.scheme.parts)

    @property
    def voltage(self) -> float:
        return self.channel.voltage

    @property
    def is_shut(self) -> bool:
        return not self.state.level

    @property
    def gating_time(self) -> float:
        channel = self.channel
        return slowest_time(channel.gate_rates) / channel.dt if channel.scheme.gate else 0.0

    @property
    def dwell_counts(self) -> np.ndarray:
        return self._dwells.counts.copy()

    @property
    def baths(self) -> dict[Solute, float]:
        channel, solutions = self.channel, self.channel.solutions
        per_millimolar = ions_per_millimolar(channel.spacing, channel.lattice.sites)
        stirred = (solute for solute in solutions.solutes if solute not in solutions.walking)
        return {solute: solutions.asked(solute) * per_millimolar for solute in stirred}

    @property
    def measures(self) -> tuple[str, ...]:
        channel, names = self.channel, ["current"]
        if channel.can_shut:
            names.append("open_probability")
        # A blocker from outside is counted at that face too, but it never gets through.
        passing = [
            s for s in channel.crossing if any(r.change(s, True) for r in channel.scheme.pore)
        ]
        if len(passing) > 1:
            names += [f"flux_{stem(species)}" for species in sorted(passing)]
        if any(state.held for state in channel.kinetics.states):
            names.append("mean_occupancy")
        return tuple(names)

    @property
    def cards(self) -> list[str]:
        wanted = {"dwells": self.channel.can_shut, "sum": bool(self.channel.scheme.gate)}
        return [name for name in ("iv", "diagram", "dwells", "mean", "sum") if wanted.get(name, 1)]

    @property
    def opening(self) -> tuple[float, str]:
        level = self.state.level
        if not (self.channel.scheme.gate or self.channel.can_shut):
            return level, "always open"
        return level, {0: "shut", 1: "open"}.get(level) or f"open to {plain(level, 2)}"

    @property
    def copies(self) -> list[dict[str, int]]:
        """For each part of the gate, how many of its copies are in each of its states now."""
        scheme = self.channel.scheme
        return [
            dict(zip(part.states, table[scheme.gate_states.index(self.state.gate)], strict=True))
            for part, table in zip(scheme.parts, self._copies, strict=True)
        ]

    def amount(self, solute: Solute) -> str:
        level = self.channel.millimolar(*solute)
        return f"{plain(level)} mM" if level else ""

    def span(self, sweeps: float) -> str:
        return lasting(sweeps * self.channel.dt)

    def keywords(self) -> dict[str, Any]:
        keywords = self.channel.keywords()
        del keywords["n_k"], keywords["n_na"]  # the concentrations stand for them
        return keywords

    def curve_points(self) -> Iterator[CurvePoint]:
        return current_curve(self.channel)

    def drive(self, model: ChannelModel, sweeps: int, speed: int, advance: Advance) -> None:
        if speed != self._speed:  # samples are as long as the speed makes them, so start afresh
            self._speed, enough = speed, _ENOUGH_FOR_A_SAMPLE[model.engine]
            self.trace.shortest = max(1, min(speed // _SAMPLES_A_FRAME, enough))
            self.trace.samples.clear()
        *first, last = _shares(sweeps, _SAMPLES_A_FRAME)
        with model.listening(self._dwells.listen) if self.channel.can_shut else nullcontext():
            for length in first:
                time_is_left = advance(length)
                self._follow(model)
                if length and not time_is_left:
                    return
            self._walk(model, last, advance)

    def _measure_afresh(self, model: ChannelModel) -> None:
        super()._measure_afresh(model)
        self._dwells = Dwells(self.channel)

    def _look(self, model: ChannelModel) -> None:
        super()._look(model)
        self.state = model.scheme_state

    def _follow(self, model: ChannelModel) -> None:
        self.trace.observe(model, self.channel)


_KINDS: dict[str, type[Watch]] = {"rule": RuleWatch, "scheme": SchemeWatch}
_watches: WeakKeyDictionary[ChannelModel, Watch] = WeakKeyDictionary()


def watch(model: ChannelModel) -> Watch:
    """The model's watch, brought up to date."""
    if model not in _watches:
        _watches[model] = _KINDS[model.parameters.kind](model)
    if not (seen := _watches[model]).driven:
        seen.observe(model)
    return seen


def side_name(inside: bool) -> str:
    return "inside" if inside else "outside"


def _shares(sweeps: int, parts: int) -> list[int]:
    return [(sweeps + part) // parts for part in range(parts)]
