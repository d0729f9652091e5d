"""The two kinds of ion."""

from enum import IntEnum


class Species(IntEnum):
    """Potassium or sodium."""

    K = 0
    NA = 1

    def __str__(self) -> str:
        return self.name.title()
