"""The counters of a run, and standard errors from them in bounded memory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..channel.species import AnySpecies, Species, stem
from ..channel.units import current_of
from ..pores.channel import Channel

MOST_BLOCKS = 64
FEWEST_BLOCKS = 8


class Tally:
    """Running totals, noted at the ends of 32 to 64 equal blocks of sweeps.

    Exits are correlated in time and between species, but long blocks are nearly independent, so
    their scatter gives the errors. Blocks merge in pairs as the run grows. Their length depends
    on the number of sweeps alone, never on how the run was cut into calls.
    """

    def __init__(self, kinds: int = len(Species)) -> None:
        self._kinds = kinds  # of ion
        self.restart()

    def restart(self) -> None:
        self.sweep = 0
        self.exits, self.entries = [0] * self._kinds, [0] * self._kinds  # by species
        self.occupancy_sum = 0
        self.max_occupancy = 0
        # The time open is the sweeps that ended open, plus what the flips within sweeps add.
        self.open_sweeps, self.open_excess = 0, 0.0
        self._block = 1
        self._marks = [self._totals()]

    def elapse(self, sweeps: int, held: int, is_open: bool = False) -> None:
        """Count sweeps that each ended with `held` ions in the pore."""
        self.sweep += sweeps
        self.occupancy_sum += sweeps * held
        self.open_sweeps += sweeps * is_open
        if held > self.max_occupancy and sweeps:
            self.max_occupancy = held

    def add(
        self, exits: list[int], entries: list[int], occupancy: int, most: int, open_sweeps: int
    ) -> None:
        """Take over what a compiled loop has counted."""
        for species in range(self._kinds):
            self.exits[species] += exits[species]
            self.entries[species] += entries[species]
        self.occupancy_sum += occupancy
        self.max_occupancy = max(self.max_occupancy, most)
        self.open_sweeps += open_sweeps

    def stretches(self, sweeps: int) -> Iterator[int]:
        """Cut the next `sweeps` at block ends. The caller simulates each stretch in turn."""
        end = self.sweep + sweeps
        while end > MOST_BLOCKS * self._block:
            self._block *= 2
            del self._marks[1::2]
        while self.sweep < end:
            yield min(end - self.sweep, self._block - self.sweep % self._block)
            if self.sweep % self._block == 0:
                self._marks.append(self._totals())

    def estimates(self, channel: Channel) -> dict[str, Any]:
        """The measured fields of a `Result`."""
        _, _, time_open, *nets = self._totals()
        sweeps = self.sweep or math.nan
        scatter_occupancy, scatter_open, *scatters = self._scatter()

        def error(scatter: np.ndarray, *species: AnySpecies) -> float:
            """Blocks without a single crossing all agree, which does not make the error zero."""
            seen = any(self.exits[s] or self.entries[s] for s in species)
            if seen or channel.crossing.isdisjoint(species):
                return _norm(scatter) / sweeps
            return math.nan

        fields: dict[str, Any] = {"sweep": self.sweep, "max_occupancy": self.max_occupancy}
        for species in channel.species:
            ion = stem(species)
            fields[f"flux_{ion}"] = nets[species] / sweeps
            fields[f"flux_{ion}_err"] = error(scatters[species], species)
            fields[f"exits_{ion}"] = self.exits[species]
            fields[f"entries_{ion}"] = self.entries[species]
        fields["selectivity"], fields["selectivity_err"] = _selectivity(channel, nets, scatters)
        fields["mean_occupancy"] = self.occupancy_sum / sweeps
        fields["mean_occupancy_err"] = _norm(scatter_occupancy) / sweeps
        if channel.dt is None:
            return fields

        charged = [species for species in channel.species if channel.charges[species]]
        charge = sum(channel.charges[species] * nets[species] for species in charged)
        scatter_charge = np.dot(channel.charges, scatters)
        open_err = _norm(scatter_open) / sweeps
        if time_open in (0, self.sweep):  # it has not flipped
            open_err = math.nan if channel.can_shut or not self.sweep else 0.0
        return fields | {
            "current": current_of(charge / sweeps, channel.dt),
            "current_err": current_of(error(scatter_charge, *charged), channel.dt),
            "open_probability": time_open / sweeps,
            "open_probability_err": open_err,
        }

    def _totals(self) -> tuple[Any, ...]:
        net = (exits - entries for exits, entries in zip(self.exits, self.entries, strict=True))
        return self.sweep, self.occupancy_sum, self.open_sweeps + self.open_excess, *net

    def _scatter(self) -> np.ndarray:
        """For each total, the blocks' deviations, scaled so that their norm is its error."""
        if self.sweep < FEWEST_BLOCKS:
            return np.full((2 + self._kinds, 1), math.nan)
        marks = np.array([*self._marks, self._totals()], float)
        blocks = np.diff(marks, axis=0).T  # the last is short
        share = blocks[0] / self.sweep
        deviations = blocks[1:] - np.outer(blocks[1:].sum(axis=1), share)
        return deviations / math.sqrt(1 - math.fsum(share**2))  # Bessel's correction


def _selectivity(channel: Channel, nets: list[int], scatters: list[Any]) -> tuple[float, float]:
    """With its error."""
    (net_k, net_na, *_), (scatter_k, scatter_na, *_) = nets, scatters
    if not (channel.n_k and channel.n_na and net_na):
        return math.nan, math.nan
    selectivity = (net_k * channel.n_na) / (net_na * channel.n_k)
    if not net_k:
        return selectivity, math.nan
    # Subtracting block by block cancels what the shared gate does to both.
    return selectivity, abs(selectivity) * _norm(scatter_k / net_k - scatter_na / net_na)


def _norm(deviations: np.ndarray) -> float:
    return math.hypot(*deviations.tolist())
