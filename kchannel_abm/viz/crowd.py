"""The ions of the picture that no engine places: stand-ins, and those that have just crossed."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from random import Random

import numpy as np

from ..channel.lattice import Lattice
from ..channel.solutions import Solute
from ..channel.species import AnySpecies, stem
from ..result import Result

MOST_STAND_INS = 20_000  # of each solute
SPARK_FRAMES = 14
_SPARKS_A_FRAME = 3


class StandIns:
    """Free walkers, for a stirred bath and for the engine that keeps no positions.

    Attributes:
        sites: By solute, as seen from the side. A solute too dilute for one ion still has one.
        scale: The number of ions that each stands for.
    """

    def __init__(self, lattice: Lattice, counts: Mapping[Solute, float]) -> None:
        self._lattice, self._rng = lattice, np.random.default_rng(0)
        self.scale = max(1, math.ceil(max(counts.values(), default=0) / MOST_STAND_INS))
        self.too_dilute = [solute for solute, n in counts.items() if 0 < n <= self.scale / 2]
        axes = min(2, lattice.dim)
        self.sites = {
            solute: self._rng.integers(lattice.size, size=(max(1, round(n / self.scale)), axes))
            for solute, n in counts.items()
            if n
        }

    def step(self) -> None:
        """One sweep, however many the run has done."""
        dim, size = self._lattice.dim, self._lattice.size
        steps = np.vstack([np.eye(dim, dtype=int), -np.eye(dim, dtype=int)])[:, :2]
        for solute, sites in self.sites.items():
            chosen = steps[self._rng.integers(len(steps), size=len(sites))]
            self.sites[solute] = (sites + chosen).clip(0, size - 1)


class Sparks:
    """The ions that have gone right through the pore, net, in each of the latest frames.

    Attributes:
        frames: Newest first. Each is a fair sample of the ions, as their species and new side.
    """

    def __init__(self, species: Sequence[AnySpecies]) -> None:
        self.frames: deque[list[Solute]] = deque(maxlen=SPARK_FRAMES)
        self.count = 0  # of all frames so far
        self._through = dict.fromkeys(species, 0)
        self._random = Random(0)

    def observe(self, now: Result, bound: Sequence[AnySpecies]) -> None:
        arrived = {}
        for species, before in self._through.items():
            # An ion has crossed once both faces have counted it, so one that turns back is ignored.
            outer = net_exits(now, species)
            inner = outer + bound.count(species)
            self._through[species] = through = min(max(before, outer), inner)
            arrived[Solute(species, inside=through < before)] = abs(through - before)
        counts, shown = list(arrived.values()), []
        if sum(counts):
            size = min(sum(counts), _SPARKS_A_FRAME)
            shown = self._random.sample(list(arrived), size, counts=counts)
        self.frames.appendleft(shown)
        self.count += 1


def net_exits(result: Result, species: AnySpecies) -> int:
    ion = stem(species)
    return getattr(result, f"exits_{ion}") - getattr(result, f"entries_{ion}")
