"""What the page remembers about a model, in bounded memory. Pictures are drawn from this alone."""

import math
from collections import deque
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..engines.channel_model import ChannelModel
from ..pores.rules import Species
from ..result import Result
from ..theory.prediction import for_model
from .traces import CurrentTrace, Dwells, RuleTrace

HISTORY = 200  # results
SPARK_FRAMES = 18
_SPARKS_A_FRAME = 2
_CHAIN_STATES = 300  # solved too quickly to notice
_VOLTAGES = 30

_watches: WeakKeyDictionary[ChannelModel, "Watch"] = WeakKeyDictionary()


def watch(model: ChannelModel) -> "Watch":
    """The model's watch, brought up to date."""
    if model not in _watches:
        _watches[model] = Watch(model)
    if not (seen := _watches[model]).driven:
        seen.observe(model)
    return seen


class Watch:
    """It holds no reference to its model, so that the two are freed together."""

    def __init__(self, model: ChannelModel) -> None:
        self.driven = False  # by a player, so that no other thread looks in mid-sweep
        self.playing = False  # whether another frame is sure to follow
        self.has_positions, self.has_theory = model.engine != "events", model.has_theory
        self.burn_in, self.voltage_was_changed = model.burn_in, False
        self.trace: Any = (CurrentTrace if model.parameters.scheme else RuleTrace)(model)
        # Ions that crossed, by frame with the newest first: the species, and whether it left.
        self.sparks: deque[list[tuple[Species, bool]]] = deque(maxlen=SPARK_FRAMES)
        self.earlier: dict[float, Result] = {}  # at the voltages that this run has left
        self.curve: list[Any] = []  # against p or the voltage, as far as it has been worked out
        self._measure_afresh(model)
        self._look(model)

    @property
    def history(self) -> list[Result]:
        """The results at the ends of some frames, thinned as the run grows, and the latest."""
        return [result for result in self._kept if result is not self.latest] + [self.latest]

    def observe(self, model: ChannelModel) -> None:
        if model.parameters is not self.channel:
            if math.isfinite(self.latest.current_err):
                earlier = self.earlier | {self.channel.voltage: self.latest}
                self.earlier = dict(list(earlier.items())[-_VOLTAGES:])
            self.voltage_was_changed = True
            self._measure_afresh(model)
        elif model.clock == self.clock:
            return
        before, now = self.latest, model.result()
        self._look(model)
        if now.sweep:
            self._keep(now)
            self._add_sparks(before, now)
            if not self.driven:
                self.add_to_density(self.ions)
        self.trace.observe(model)

    def add_to_density(self, ions: list[np.ndarray]) -> None:
        for visits, sites in zip(self.visits, ions, strict=False):
            numbers = np.ravel_multi_index(tuple(sites.T), visits.shape)
            visits += np.bincount(numbers, minlength=visits.size).reshape(visits.shape)

    def positions(self, model: ChannelModel) -> list[np.ndarray]:
        """By species. Three dimensions are seen along the third."""
        return [model.positions(s)[:, :2] for s in Species if self.has_positions]

    def _measure_afresh(self, model: ChannelModel) -> None:
        self.channel = channel = model.parameters
        self.theory = for_model(model, _CHAIN_STATES)
        self.latest = model.result()
        self.visits = np.zeros((2, *[channel.size] * min(2, channel.dim)))
        self.dwells: Any = Dwells(channel) if channel.scheme else None
        self._kept: list[Result] = []

    def _look(self, model: ChannelModel) -> None:
        self.latest, self.clock, self.bound = model.result(), model.clock, model.bound
        self.state: Any = model.scheme_state if self.channel.scheme else model.affinity
        self.ions = self.positions(model)
        self.caveats = model.caveats() if model.sweep else []

    def _keep(self, now: Result) -> None:
        if not self._kept or now.sweep - self._kept[-1].sweep >= now.sweep / HISTORY:
            self._kept.append(now)
            if len(self._kept) >= HISTORY:
                spacing = 2 * now.sweep / HISTORY
                self._kept = list({kept.sweep // spacing: kept for kept in self._kept}.values())

    def _add_sparks(self, before: Result, now: Result) -> None:
        crossed = []
        for way in "exits", "entries":
            for species, name in zip(Species, (f"{way}_k", f"{way}_na"), strict=True):
                count = min(getattr(now, name) - getattr(before, name), _SPARKS_A_FRAME)
                crossed += [(species, way == "exits")] * count
        self.sparks.appendleft(crossed)
