"""The lattice as a Mesa grid. No other module touches the grid."""

from random import Random

import mesa
from mesa.space import MultiGrid

from ...channel.lattice import Lattice, Site
from ...support.errors import InputError
from .ion import Ion


class GridCytosol:
    """A grid one column wider than the lattice. That column holds the pore and its bound ions.

    A line is a single row. A cube is seen from above, and each ion keeps its own depth.
    """

    def __init__(self, lattice: Lattice, ions: list[Ion], random: Random) -> None:
        self.ions, self._lattice, self._random = ions, lattice, random
        self._shape = (*(lattice.size,) * lattice.dim, 1, 1)[:3]
        self._steps = {step: _in_3d(step) for step in (*lattice.directions, (0,) * lattice.dim)}
        self._withdrawn: set[Ion] = set()
        self._resting: set[Ion] = set()
        self.grid = MultiGrid(lattice.size + 1, self._shape[1], torus=False)
        self.pore_site = _in_3d((lattice.size, *lattice.mouth[1:]))

    def knocks(self) -> list[Ion]:
        still, self._resting = self._withdrawn | self._resting, set()
        move = self._move
        return [ion for ion in self.ions if ion not in still and move(ion, ion.choose_direction())]

    def scatter(self, ion: Ion, rests: bool = False) -> None:
        self._free(ion, self._lattice.random_site(self._random), rests)

    def put_on_mouth(self, ion: Ion, rests: bool = False) -> None:
        self._free(ion, self._lattice.mouth, rests)

    def withdraw(self, ion: Ion) -> None:
        self._withdrawn.add(ion)
        self.put(ion, self.pore_site)

    def skip(self, sweeps: int) -> int:
        return 0  # an agent is asked about every sweep

    def put(self, agent: mesa.Agent, site: Site) -> None:
        x, y, agent._depth = _in_3d(site)
        if agent.pos is not None:
            self.grid.remove_agent(agent)
        self.grid.place_agent(agent, (x, y))

    def _free(self, ion: Ion, site: Site, rests: bool) -> None:
        self._withdrawn.discard(ion)
        if rests:
            self._resting.add(ion)
        self.put(ion, site)

    def _move(self, ion: Ion, direction: Site) -> bool:
        """Take one step, unless a wall is in the way. Return whether the step is a knock."""
        try:
            dx, dy, dz = self._steps[direction]
        except (KeyError, TypeError):
            raise InputError(
                f"{type(ion).__name__}.choose_direction() returned {direction!r}. "
                f"Return one of {', '.join(map(str, self._steps))}."
            ) from None
        width, height, depth = self._shape
        if dz:
            if 0 <= ion._depth + dz < depth:
                ion._depth += dz
            return False
        x, y = ion.pos
        x, y = x + dx, y + dy
        if 0 <= x < width and 0 <= y < height:
            self.grid.move_agent(ion, (x, y))
            return False
        return (x, y, ion._depth) == self.pore_site


def _in_3d(site: Site) -> Site:
    return (*site, 0, 0)[:3]
