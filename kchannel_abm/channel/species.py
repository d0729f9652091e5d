"""Kinds of ion. Each is a number, which indexes the lists that are kept by species."""

from enum import IntEnum
from typing import Self


class Species(IntEnum):
    """Potassium (`K`) or sodium (`NA`), the two kinds of ion that every channel has."""

    K = 0
    NA = 1

    def __str__(self) -> str:
        return self.name.title()


class DeclaredSpecies(int):
    """A further kind of ion, from a scheme's [ions]. They are numbered on from `Species`."""

    name: str

    def __new__(cls, number: int, name: str = "") -> Self:
        species = super().__new__(cls, number)
        species.name = name
        return species

    def __repr__(self) -> str:
        return self.name


AnySpecies = Species | DeclaredSpecies


def stem(species: AnySpecies) -> str:
    """How keywords and results spell it, as in `rb_in` and `flux_rb`."""
    return species.name.lower()


def symbol(stem: str) -> str:
    """The likely spelling of a stem, where no scheme is at hand: Rb, but TEA and NH4."""
    return stem.title() if len(stem) <= 2 else stem.upper()
