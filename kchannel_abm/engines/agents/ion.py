"""A walker."""

from typing import Any

import mesa

from ...lattice import Site
from ...rules import Species


class Ion(mesa.Agent):
    """A potassium or sodium ion. Override `choose_direction` to change how it walks.

    Attributes:
        species: `Species.K` or `Species.NA`.
        directions: The 2d possible steps. The first points toward the pore's wall.
    """

    def __init__(self, model: Any, species: Species) -> None:
        super().__init__(model)
        self.species = species
        self.directions: tuple[Site, ...] = model.parameters.lattice.directions
        self._dim: int = model.parameters.dim

    @property
    def site(self) -> Site:
        """Where it is, as `dim` numbers. A bound ion's first number is `size`."""
        return self.pos[: self._dim]

    def choose_direction(self) -> Site:
        """This sweep's step: one of `directions`, or zeros to stand still."""
        return self.directions[self.model.random.getrandbits(self._dim)]  # 2d is 2**d here
