"""What the page remembers about a model, in bounded memory."""

from collections import deque
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..engines.base import ChannelModel
from ..result import Result
from ..rules import Affinity, Species
from ..theory.prediction import for_model

HISTORY = 200  # results
SPARK_FRAMES = 18
_SPARKS_A_FRAME = 2
_CHAIN_STATES = 300  # solved too quickly to notice
_LONGEST_TRACE = 20_000  # sweeps

_watches: WeakKeyDictionary[ChannelModel, "Watch"] = WeakKeyDictionary()


def watch(model: ChannelModel) -> "Watch":
    """The model's watch, brought up to date."""
    if model not in _watches:
        _watches[model] = Watch(model)
    _watches[model].observe(model)
    return _watches[model]


class Watch:
    """It holds no reference to its model, so that the two are freed together."""

    def __init__(self, model: ChannelModel) -> None:
        channel = model.parameters
        self.theory = for_model(model, _CHAIN_STATES)
        self.latest = model.result()
        self.playing = False  # whether another frame is sure to follow
        self._kept: list[Result] = []
        self.has_positions = model.engine != "events"
        self.visits = np.zeros((2, channel.lattice.sites))  # by species and site
        self.sparks: deque[list[Species]] = deque(maxlen=SPARK_FRAMES)  # exits, the newest first
        self.trace = np.empty((0, 5), int)  # rows as `record` gives them

        # The trace spans about a dozen openings of the gate.
        openings = channel.p_low * channel.gate.leave[Affinity.LOW]
        self.window = int(np.clip(round(12 / openings, -2) if openings else 0, 200, _LONGEST_TRACE))

    @property
    def history(self) -> list[Result]:
        """Evenly spaced results, and the latest."""
        return [result for result in self._kept if result is not self.latest] + [self.latest]

    def observe(self, model: ChannelModel) -> None:
        before, now = self.latest, model.result()
        if now.sweep == before.sweep:
            return
        self.latest = now
        if not self._kept or now.sweep - self._kept[-1].sweep >= now.sweep / HISTORY:
            self._kept.append(now)
            if len(self._kept) >= HISTORY:
                spacing = 2 * now.sweep / HISTORY
                self._kept = list({kept.sweep // spacing: kept for kept in self._kept}.values())
        exits = now.exits_k - before.exits_k, now.exits_na - before.exits_na
        self.sparks.appendleft([s for s in Species for _ in range(min(exits[s], _SPARKS_A_FRAME))])
        self.sample_density(model)
        if not len(self.trace) or self.trace[-1, 0] < now.sweep:  # stepped without recording
            self._extend(
                np.array([[now.sweep, model.affinity is Affinity.LOW, len(model.bound), *exits]])
            )

    def sample_density(self, model: ChannelModel) -> None:
        if self.has_positions:
            lattice = model.parameters.lattice
            for species in Species:
                sites = np.ravel_multi_index(
                    tuple(model.positions(species).T), (lattice.size,) * lattice.dim
                )
                self.visits[species] += np.bincount(sites, minlength=lattice.sites)

    def add_recording(self, recording: pd.DataFrame) -> None:
        rows = recording.to_numpy(int)
        if len(self.trace) and self.trace[-1, 0] == rows[0, 0]:
            self._extend(rows[1:])
        else:  # there is a gap, so start again
            self.trace = rows

    def _extend(self, rows: np.ndarray) -> None:
        trace = np.vstack([self.trace, rows])
        opening = np.searchsorted(trace[:, 0], trace[-1, 0] - self.window, "right") - 1
        self.trace = trace[max(0, opening) :]
