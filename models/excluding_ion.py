"""Ions that exclude each other, so that a site holds one at most.

An ion reaches a site in three ways: by a step, by coming back after an exit, and by going back
from the pore to the mouth. Each is one small class here.
"""

from typing import Any

from kchannel_abm import InputError, Ion, Pore, Release, SweepScheduler, simulate


def is_free(site: tuple[int, ...], ion: Ion) -> bool:
    """Whether no other ion is on this site. The grid has a site's first two numbers."""
    cell = ion.model.grid.get_cell_list_contents([(*site, 0)[:2]])
    return all(other is ion or other.site != site for other in cell)


class ExcludingIon(Ion):
    """It stands still if the site that it would step to is taken."""

    def choose_direction(self) -> tuple[int, ...]:
        direction = super().choose_direction()
        target = tuple(x + dx for x, dx in zip(self.site, direction, strict=True))
        on_lattice = all(0 <= x < self.model.parameters.size for x in target)
        if on_lattice and not is_free(target, self):
            return (0,) * len(direction)
        return direction


class ExcludingScheduler(SweepScheduler):
    """Ions start, and come back, on free sites."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        if len(model.ions) > model.parameters.size**model.parameters.dim:
            raise InputError("There are more ions than sites. Use fewer, or a larger size.")
        for ion in model.ions:
            self.place(ion, self.reinject(ion))

    def reinject(self, ion: Ion) -> tuple[int, ...]:
        site = super().reinject(ion)
        while not is_free(site, ion):
            site = super().reinject(ion)
        return site


class ExcludingPore(Pore):
    """A bound ion cannot go back while the mouth is taken. It is for rules that hold one ion."""

    def release(self, ion: Ion) -> Release:
        usual = super().release(ion)
        mouth = (self.site[0] - 1, *self.site[1:])
        return usual if is_free(mouth, ion) else Release(exit=usual.exit)


EXCLUSION = {
    "ion_class": ExcludingIon,
    "scheduler_class": ExcludingScheduler,
    "pore_class": ExcludingPore,
}

if __name__ == "__main__":
    cell = {"size": 5, "n_k": 8, "p_low": 0.1, "sweeps": 30_000, "burn_in": 500, "rng": 1}
    print("basic    ", simulate(**cell))
    print("excluding", simulate(**cell, **EXCLUSION))
