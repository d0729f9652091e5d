"""A walker."""

import warnings
from math import floor
from typing import Any

import mesa

from ...channel.lattice import Site
from ...pores.rules import Species
from ...support.errors import RunWarning


class OnGrid(mesa.Agent):
    """An ion or the pore."""

    species: Species | None = None  # so that one agent reporter serves both
    _depth = 0  # the third coordinate, which the grid does not have

    @property
    def site(self) -> Site:
        """Where it is, as `dim` numbers. In the pore, the first number is `size`."""
        return (*self.pos, self._depth)[: self.model.parameters.dim]

    def step(self) -> None:
        """A sweep moves all the agents together, so one cannot step by itself."""
        if type(self).step is OnGrid.step:
            message = "An agent's step() does nothing. Call model.step() or model.advance(1)."
            warnings.warn(message, RunWarning, stacklevel=2)


class Ion(OnGrid):
    """A potassium or sodium ion. Override `choose_direction` to change how it walks.

    Attributes:
        species: `Species.K` or `Species.NA`.
        directions: The 2d possible steps. The first points toward the pore's wall.
    """

    species: Species

    def __init__(self, model: Any, species: Species) -> None:
        super().__init__(model)
        self.species = species
        self.directions: tuple[Site, ...] = model.parameters.lattice.directions

    def choose_direction(self) -> Site:
        """This sweep's step: one of `directions`, or zeros to stand still."""
        return self.directions[floor(self.model.random.random() * len(self.directions))]
