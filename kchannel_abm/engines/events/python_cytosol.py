"""The event engine's cytosol in plain Python, for a user's `Pore`, which is not compiled."""

from heapq import heappop, heappush

import numpy as np

from ...pores.channel import Channel
from ..cytosol import Walker, Walkers
from .waits import draw_waits

_STOCK = 4096  # waits that are drawn at once


class KnockTimes:
    """For each free ion, only the sweep of its next knock.

    A rule's pore moves none but the ions that knock or are bound, so no knock is ever cancelled.
    """

    skips = True

    def __init__(self, channel: Channel, seed: int) -> None:
        self.ions = Walkers(channel.pools)
        self._lattice, self._pools = channel.lattice, channel.pools
        self._time = 0  # the latest sweep whose knocks were delivered
        self._knocking: list[Walker] = []  # in that sweep
        self._moved: set[int] = set()  # by the pore, since then
        self.withdrawn: set[int] = set()
        self.redraw(seed)

    def pool_of(self, ion: Walker) -> int:
        return ion.pool

    def knocks(self) -> list[Walker]:
        if self._knocking:
            self._walk_on()
        self._time += 1
        if self._time not in self._due:
            return []
        heappop(self._sweeps)
        self._moved.clear()
        self._knocking = self._due.pop(self._time)
        return self._knocking

    def skip(self, sweeps: int, deaf: bool) -> int:
        start, end = self._time, self._time + sweeps
        self._walk_on()
        while self._sweeps and self._sweeps[0] <= end:
            self._time = self._sweeps[0] - 1
            if not deaf:
                return self._time - start
            self.knocks()
            self._walk_on()
        self._time = end
        return sweeps

    def scatter(self, ion: Walker, rests: bool = False) -> None:
        self._place(ion, False, rests)

    def put_on_mouth(self, ion: Walker, rests: bool = False) -> None:
        self._place(ion, True, rests)

    def withdraw(self, ion: Walker) -> None:
        self._moved.add(ion.number)
        self.withdrawn.add(ion.number)

    def redraw(self, seed: int) -> None:
        """Once it has begun, the knocks that are due stay as they are."""
        self._rng = np.random.default_rng(seed)
        self._stocks: list[list[list[int]]] = [[[], []] for _ in self._pools]
        if not self._time:
            self._due: dict[int, list[Walker]] = {}  # by sweep
            self._sweeps: list[int] = []  # a heap of those
            for ion in self.ions:
                self._book(ion, False, 0)

    def _place(self, ion: Walker, on_mouth: bool, rests: bool) -> None:
        self._moved.add(ion.number)
        self.withdrawn.discard(ion.number)
        self._book(ion, on_mouth, self._time + rests)

    def _walk_on(self) -> None:
        """The ions that were refused are still on the mouth."""
        for ion in self._knocking:
            if ion.number not in self._moved:
                self._book(ion, True, self._time)
        self._knocking = []

    def _book(self, ion: Walker, on_mouth: bool, sweep: int) -> None:
        """The ion is on the mouth, or on a uniformly random site, as this sweep ends."""
        stock = self._stocks[ion.pool][on_mouth]
        if not stock:
            chance = self._pools[ion.pool].step_chance
            stock += draw_waits(self._lattice, chance, on_mouth, self._rng, _STOCK).tolist()
        sweep += stock.pop()
        if sweep in self._due:
            self._due[sweep].append(ion)
        else:
            self._due[sweep] = [ion]
            heappush(self._sweeps, sweep)
