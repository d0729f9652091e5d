"""The pore's side of the NumPy engine: it serves the knocks that `Walks` finds, in time order."""

import heapq
import math

import numpy as np

from ...lattice import Site
from ...rules import Affinity, Release, Species
from ...rules.vocabulary import Outcome
from ..base import ChannelModel
from .walks import Walks

_NO_RELEASE = Release()


class NumpyModel(ChannelModel):
    """Vectorised, with every ion's position. It takes the keywords of `ChannelModel`."""

    engine = "numpy"

    def _start(self) -> None:
        channel = self.parameters
        self._walks = Walks(channel.lattice, channel.ions, self.rng)
        self._block_start = -self._walks.length  # blocks start at fixed sweeps
        # A heap of (sweep, random rank, ion, life). An ion starts a new life when it binds or
        # exits, which cancels the knocks of the old one.
        self._knocks: list[tuple[int, float, int, int]] = []
        self._lives: dict[int, int] = {}
        self._pore: list[int] = []
        self._may_release = False
        self._set_gate(Affinity(self.random.random() < channel.p_low), 0)

    def _simulate(self, sweeps: int) -> None:
        now = self.clock
        end = now + sweeps
        while now < end:
            if now == self._block_start + self._walks.length:
                self._next_block(now)
            # Go straight to the next sweep in which anything can happen.
            sweep = min(end, self._block_start + self._walks.length, self._flip_at)
            if self._may_release:
                sweep = now + 1
            elif self._knocks:
                sweep = min(sweep, self._knocks[0][0])
            self._tally.elapse(sweep - now - 1, len(self._pore))
            self._sweep(sweep)
            self._end_sweep(len(self._pore))
            now = sweep

    def _sweep(self, sweep: int) -> None:
        changed = sweep == self._flip_at
        if changed:
            self._set_gate(Affinity(not self._affinity), sweep)
        if self._pore and (self._may_release or (changed and self._can_release())):
            self._release(sweep)
            changed = True
        while self._knocks and self._knocks[0][0] == sweep:
            _, _, ion, life = heapq.heappop(self._knocks)
            if life == self._lives.get(ion, 0):
                changed |= self._serve(ion, sweep)
        if changed:
            self._may_release = self._can_release()

    def _set_gate(self, affinity: Affinity, sweep: int) -> None:
        """Take an affinity, and draw the geometric number of sweeps for which it lasts."""
        leave = self.parameters.gate.leave[affinity]
        stays = math.inf if leave == 0 else 0.0
        if 0 < leave < 1:
            stays = self.random.expovariate(1) / -math.log1p(-leave)
        self._affinity, self._flip_at = affinity, sweep + 1 + int(min(stays, 2**62))

    def _can_release(self) -> bool:
        held = len(self._pore)
        return held > 0 and any(
            self._table.release(species, affinity, held) != _NO_RELEASE
            for species, affinity in self._table.cases
            if affinity is self._affinity
        )

    def _release(self, sweep: int) -> None:
        bound, self._pore = self._pore, []
        free_after = sweep - 1 if self.parameters.released_moves else sweep
        for ion in bound:
            release = self._table.release(self._species(ion), self._affinity, len(bound))
            match release.choose(self.random.random()):
                case Outcome.EXIT:
                    self._exit(ion, free_after)
                case Outcome.BACK:
                    self._restart(ion, self.parameters.lattice.mouth, free_after)
                case _:
                    self._pore.append(ion)

    def _serve(self, ion: int, sweep: int) -> bool:
        """Answer one knock. Return whether anything came of it."""
        knock = self._table.knock(self._species(ion), self._affinity, len(self._pore))
        outcome = knock.choose(self.random.random())
        if outcome is Outcome.STAY:
            return False
        self._lives[ion] = self._lives.get(ion, 0) + 1
        if outcome is Outcome.EXIT:
            self._exit(ion, sweep)
            return True
        if outcome is Outcome.PUSH and self._pore:
            self._exit(self._pore.pop(0), sweep)
        self._pore.append(ion)
        return True

    def _exit(self, ion: int, sweep: int) -> None:
        self._tally.exits[self._species(ion)] += 1
        self._restart(ion, self.parameters.lattice.random_site(self.random), sweep)

    def _restart(self, ion: int, site: Site, sweep: int) -> None:
        for time in self._walks.restart(ion, site, sweep - self._block_start).tolist():
            knock = self._block_start + time, self.random.random(), ion, self._lives[ion]
            heapq.heappush(self._knocks, knock)

    def _next_block(self, now: int) -> None:
        times, ions = self._walks.next_block()
        ranks = self.rng.random(len(ions))
        self._knocks = [
            (now + time, rank, ion, 0)
            for time, rank, ion in zip(times.tolist(), ranks.tolist(), ions.tolist(), strict=True)
        ]
        heapq.heapify(self._knocks)
        self._block_start, self._lives = now, dict.fromkeys(self._pore, 1)

    def _species(self, ion: int) -> Species:
        return Species.K if ion < self.parameters.n_k else Species.NA

    def _seconds_per_sweep(self) -> float:
        channel = self.parameters
        return 2e-7 + channel.ions * (4e-10 + 1e-5 / channel.lattice.return_time)

    @property
    def affinity(self) -> Affinity:
        return self._affinity

    @property
    def bound(self) -> tuple[Species, ...]:
        return tuple(map(self._species, self._pore))

    def positions(self, species: Species) -> np.ndarray:
        wanted = (np.arange(self.parameters.ions) >= self.parameters.n_k) == species
        wanted[self._pore] = False
        return self._walks.sites(self.clock - self._block_start)[wanted].astype(int)
