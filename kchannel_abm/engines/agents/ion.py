"""A walker."""

import warnings
from math import floor
from typing import Any

import mesa

from ...channel.lattice import Site
from ...channel.species import AnySpecies
from ...pores.rules.travel import Travels
from ...support.errors import RunWarning


class OnGrid(mesa.Agent, Travels):
    """An ion or the pore."""

    species: AnySpecies | None = None  # so that one agent reporter serves both
    _depth = 0  # the third coordinate, which the grid does not have

    @property
    def site(self) -> Site:
        """Where it is, as `dim` numbers. In the pore, the first number is `size`.

        Outside the cell they are those of its mirror image, while `pos` is its place on the grid.
        """
        (x, y), channel = self.pos, self.model.parameters
        return (min(x, 2 * channel.size - x), y, self._depth)[: channel.dim]

    def step(self) -> None:
        """A sweep moves all the agents together, so one cannot step by itself."""
        if type(self).step is OnGrid.step:
            message = "An agent's step() does nothing. Call model.step() or model.advance(1)."
            warnings.warn(message, RunWarning, stacklevel=2)


class Ion(OnGrid):
    """An ion, as a Mesa agent. Override `choose_direction` to change how it walks.

    Give the subclass to `AgentModel` as `ion_class`. Its ions then move in a fresh random order in
    each sweep, so they may look at each other on `model.grid`.

    Args:
        model: The model, which makes its own ions.
        species: `Species.K`, `Species.NA`, or an ion that a scheme declares.

    Attributes:
        directions: The 2d possible steps. The first points toward the membrane, on either side.
    """

    species: AnySpecies
    _pool: int
    _facing: int  # 1, or −1 outside the cell, which the grid shows mirrored

    def __init__(self, model: Any, species: AnySpecies) -> None:
        super().__init__(model)
        self.species = species
        self.directions: tuple[Site, ...] = model.parameters.lattice.directions
        self._pool, self._facing = 0, 1

    def choose_direction(self) -> Site:
        """Called in each sweep in which it is free to step.

        Returns:
            One of `directions`, or zeros to stand still. By default each is equally likely.
        """
        directions = self.directions
        return directions[floor(self.model.random.random() * len(directions))]
