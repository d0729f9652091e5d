"""The lattice as a Mesa grid. No other module touches the grid."""

from random import Random

import mesa
from mesa.space import MultiGrid

from ...channel.lattice import Lattice, Site
from ...support.errors import InputError
from .ion import Ion


class Grid(MultiGrid):
    def move_to(self, agent: mesa.Agent, x: int, y: int) -> None:
        """`move_agent` without its checks, which take most of its time."""
        if self._empties_built:  # someone has asked for `empties`, which Mesa must keep up
            self.move_agent(agent, (x, y))
            return
        old_x, old_y = agent.pos
        self._grid[old_x][old_y].remove(agent)
        self._grid[x][y].append(agent)
        agent.pos = x, y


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
        self.grid = Grid(lattice.size + 1, self._shape[1], torus=False)
        self.pore_site = _in_3d((lattice.size, *lattice.mouth[1:]))

    def knocks(self) -> list[Ion]:
        still, self._resting = self._withdrawn | self._resting, set()
        (width, height, depth), move, knocking = self._shape, self.grid.move_to, []
        for ion in self.ions:
            if ion in still:
                continue
            direction = ion.choose_direction()
            try:
                (x, y), (dx, dy, dz) = ion.pos, self._steps[direction]
            except (KeyError, TypeError):
                raise self._not_a_step(ion, direction) from None
            x, y = x + dx, y + dy
            if dz:
                if 0 <= ion._depth + dz < depth:
                    ion._depth += dz
            elif 0 <= x < width and 0 <= y < height:
                move(ion, x, y)
            elif (x, y, ion._depth) == self.pore_site:
                knocking.append(ion)
        return knocking

    def scatter(self, ion: Ion, rests: bool = False) -> None:
        self._free(ion, self._lattice.random_site(self._random), rests)

    def put_on_mouth(self, ion: Ion, rests: bool = False) -> None:
        self._free(ion, self._lattice.mouth, rests)

    def withdraw(self, ion: Ion) -> None:
        self._withdrawn.add(ion)
        self.put(ion, self.pore_site)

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

    def _not_a_step(self, ion: Ion, direction: object) -> InputError:
        if ion.pos is None:
            return InputError("An ion was taken off the grid. Make a new model with fewer ions.")
        return InputError(
            f"{type(ion).__name__}.choose_direction() returned {direction!r}. "
            f"Return one of {', '.join(map(str, self._steps))}."
        )


def _in_3d(site: Site) -> Site:
    return (*site, 0, 0)[:3]
