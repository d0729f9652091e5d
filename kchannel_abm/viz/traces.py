"""What the patch clamp remembers of the latest stretch of a run."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..channel.gate import Gate
from ..channel.units import current_of
from ..engines.channel_model import ChannelModel
from ..pores.rules import Affinity
from ..pores.scheme_channel import SchemeChannel
from .crowd import net_exits

SAMPLES = 400
DWELL_EDGES = np.logspace(-16, 8, 24 * 4 + 1)  # seconds; four bins to a decade
_LONGEST_WINDOW = 20_000  # sweeps


class RuleTrace:
    """`rows` are the sweep, low affinity, the occupancy, and each species' exits so far."""

    def __init__(self, model: ChannelModel, gate: Gate) -> None:
        dozen = 12 / max(gate.openings, 1e-9) if gate.openings else 0
        self.window = int(np.clip(round(dozen, -2), 200, _LONGEST_WINDOW))
        self.rows = _row(model)

    def observe(self, model: ChannelModel) -> None:
        if self.rows[-1, 0] < model.sweep:
            self._extend(_row(model))

    @contextmanager
    def following(self, model: ChannelModel) -> Iterator[None]:
        """Meanwhile it misses no sweep. After a gap it starts again."""
        if self.rows[-1, 0] < model.sweep or not model.sweep:
            self.rows = _row(model)
        heard: list[np.ndarray] = []
        with model.listening(heard.append):
            yield
        self._extend(*heard)

    def _extend(self, *rows: np.ndarray) -> None:
        joined = np.vstack([self.rows, *rows])
        opening = np.searchsorted(joined[:, 0], joined[-1, 0] - self.window, "right") - 1
        self.rows = joined[max(0, opening) :]


class CurrentTrace:
    """Each of the `samples` is its end in s, its length, the pA that crossed in it, and the mV."""

    def __init__(self, model: ChannelModel, channel: SchemeChannel) -> None:
        self.samples: deque[tuple[float, float, float, float]] = deque(maxlen=SAMPLES)
        self.shortest = 1  # sweeps in a sample
        self._channel, self._sweep, self._charge = channel, model.sweep, _charge(model)

    def observe(self, model: ChannelModel, channel: SchemeChannel) -> None:
        if channel is not self._channel:  # another voltage, at which the tallies start afresh
            self._channel, self._sweep, self._charge = channel, 0, 0
        if (sweeps := model.sweep - self._sweep) >= self.shortest:
            charge, end = _charge(model), (model.clock - model.burn_in) * channel.dt
            current = current_of((charge - self._charge) / sweeps, channel.dt)
            self.samples.append((end, sweeps * channel.dt, current, channel.voltage))
            self._sweep, self._charge = model.sweep, charge


class Dwells:
    """`counts[0]` is a histogram of the shuttings seen whole, and `counts[1]` of the openings."""

    def __init__(self, channel: SchemeChannel) -> None:
        self.counts = np.zeros((2, len(DWELL_EDGES) - 1), int)
        self._flips, self._dt = channel.kinetics.flips, channel.dt
        self._latest: list[np.ndarray] = []

    def listen(self, reactions: np.ndarray) -> None:
        flips = np.concatenate([*self._latest, reactions[self._flips[reactions["step"]] != 0]])
        seconds = (np.diff(flips["sweep"]) + np.diff(flips["instant"])) * self._dt
        was_open = self._flips[flips["step"][1:]] < 0
        for state in 0, 1:
            self.counts[state] += np.histogram(seconds[was_open == state], DWELL_EDGES)[0]
        self._latest = [flips[-1:]]


def _row(model: ChannelModel) -> np.ndarray:
    now, low = model.result(), model.affinity is Affinity.LOW
    return np.array([[now.sweep, low, len(model.bound), now.exits_k, now.exits_na]])


def _charge(model: ChannelModel) -> int:
    """The elementary charges that have been carried out."""
    now, channel = model.result(), model.parameters
    return sum(channel.charges[species] * net_exits(now, species) for species in channel.species)
