"""All that a pore knows of the cell."""

from collections.abc import Sequence
from typing import Any, Protocol

Ion = Any  # an engine's own kind of ion, with a `species`


class Cytosol(Protocol):
    """It delivers knocks, and puts an ion where it is told to. It knows no pore.

    An ion that is placed before this sweep's `knocks` takes part in them, unless it `rests`.
    """

    @property
    def ions(self) -> Sequence[Ion]:
        """Potassium first."""

    def knocks(self) -> list[Ion]:
        """Every free ion takes its step. Return those that stepped into the pore."""

    def scatter(self, ion: Ion, rests: bool = False) -> None:
        """Put an ion on a uniformly random site."""

    def put_on_mouth(self, ion: Ion, rests: bool = False) -> None: ...

    def withdraw(self, ion: Ion) -> None:
        """Keep an ion off the lattice until it is placed again."""
