"""The ions on the two sides of the membrane, and the pools in which they walk."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from .species import AnySpecies, stem

SIDES = ("inside", "outside")


class IonKind(NamedTuple):
    """`mobility` is its diffusion constant over the keyword `diffusion`. None is well stirred."""

    species: AnySpecies
    charge: int = 1
    mobility: float | None = 1.0


class Solute(NamedTuple):
    """One kind of ion on one side of the membrane."""

    species: AnySpecies
    inside: bool

    def __str__(self) -> str:
        return f"{self.species}_{'in' if self.inside else 'out'}"

    @property
    def keyword(self) -> str:
        """That of its concentration, such as `k_out`."""
        return f"{stem(self.species)}_{'in' if self.inside else 'out'}"


class Pool(NamedTuple):
    """A solute that walks. In a sweep each ion steps with `step_chance`, or else stands still."""

    species: AnySpecies
    inside: bool
    count: int  # type: ignore[assignment]  # it hides tuple.count
    step_chance: float = 1.0

    @property
    def solute(self) -> Solute:
        return Solute(self.species, self.inside)


@dataclass(frozen=True)
class Solutions:
    """The ions of a scheme, with their concentrations in mM by species, as they were asked for."""

    ions: tuple[IonKind, ...]
    inside: tuple[float, ...]
    outside: tuple[float, ...]
    outside_diffuses: bool

    @cached_property
    def fastest(self) -> float:
        """The mobility of an ion that steps in every sweep."""
        return max(1.0, *(ion.mobility or 0 for ion in self.ions))

    @cached_property
    def walking(self) -> dict[Solute, int]:
        """The number of each solute's pool. The other solutes are well stirred."""
        sides = (True, False) if self.outside_diffuses else (True,)
        solutes = (Solute(ion.species, side) for side in sides for ion in self.ions if ion.mobility)
        return {solute: number for number, solute in enumerate(solutes)}

    @property
    def solutes(self) -> list[Solute]:
        return [Solute(ion.species, side) for side in (True, False) for ion in self.ions]

    def asked(self, solute: Solute) -> float:
        return (self.inside if solute.inside else self.outside)[solute.species]

    def mobility(self, solute: Solute) -> float:
        return self.ions[solute.species].mobility or 0.0


def ion_numbers(pools: Sequence[Pool]) -> list[range]:
    """The ions are numbered pool by pool."""
    firsts = accumulate((pool.count for pool in pools), initial=0)
    return [range(first, end) for first, end in pairwise(firsts)]
