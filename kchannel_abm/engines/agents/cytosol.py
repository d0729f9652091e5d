"""The lattice as a Mesa grid. No other module touches the grid."""

import mesa
from mesa.space import MultiGrid

from ...errors import InputError
from ...lattice import Lattice, Site


class Cytosol:
    """A grid one column wider than the lattice. That column holds the pore and its bound ions."""

    def __init__(self, lattice: Lattice) -> None:
        self._size = lattice.size
        self._rows = lattice.size ** (lattice.dim - 1)  # one dimension is a single row
        self._steps = {direction: _cell(direction) for direction in lattice.directions}
        self._steps[(0,) * lattice.dim] = (0, 0)
        self.grid = MultiGrid(self._size + 1, self._rows, torus=False)
        self.pore_cell = (self._size, self._rows // 2)

    def put(self, agent: mesa.Agent, site: Site) -> None:
        if agent.pos is not None:
            self.grid.remove_agent(agent)
        self.grid.place_agent(agent, _cell(site))

    def move(self, ion: mesa.Agent, direction: Site) -> bool:
        """Take one step, unless a wall is in the way. Return whether the step is a knock."""
        try:
            dx, dy = self._steps[direction]
        except (KeyError, TypeError):
            raise InputError(
                f"{type(ion).__name__}.choose_direction() returned {direction!r}. "
                f"Return one of {', '.join(map(str, self._steps))}."
            ) from None
        x, y = ion.pos
        x, y = x + dx, y + dy
        if 0 <= x < self._size and 0 <= y < self._rows:
            self.grid.move_agent(ion, (x, y))
            return False
        return (x, y) == self.pore_cell


def _cell(site: Site) -> Site:
    return (*site, 0)[:2]
