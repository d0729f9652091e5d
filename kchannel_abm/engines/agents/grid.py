"""The lattice as a Mesa grid. No other module touches the grid."""

from collections.abc import Callable, Iterable
from random import Random
from typing import Any

import mesa
import numpy as np
from mesa.space import MultiGrid

from ...channel.lattice import Site
from ...channel.solutions import ion_numbers
from ...channel.species import AnySpecies
from ...pores.channel import Channel
from ...support.errors import InputError
from .ion import Ion


class Grid(MultiGrid):
    """It keeps track of its empty cells only from when someone first asks for them."""

    @property
    def empty_mask(self) -> np.ndarray:
        if not self._empties_built:
            self.build_empties()
        return self._empty_mask

    def build_empties(self) -> None:
        super().build_empties()
        self._empty_mask[:] = [[not cell for cell in column] for column in self._grid]

    def place_agent(self, agent: mesa.Agent, pos: tuple[int, int]) -> None:
        super().place_agent(agent, pos)
        if self._empties_built:  # Mesa 3.3 marks the mask the wrong way round, here and below
            self._empty_mask[pos] = False

    def remove_agent(self, agent: mesa.Agent) -> None:
        x, y = agent.pos
        super().remove_agent(agent)
        if self._empties_built:
            self._empty_mask[x, y] = not self._grid[x][y]


class GridCytosol:
    """The inside, a column for the membrane, and then the outside if ions walk there.

    The membrane's column holds the pore and its bound ions. A line is a single row. A cube is seen
    from above, and each ion keeps its own depth.
    """

    skips = False

    def __init__(self, channel: Channel, random: Random, shuffled: bool) -> None:
        lattice = self._lattice = channel.lattice
        self.ions: list[Ion] = []
        self._pools, self._random, self._shuffled = channel.pools, random, shuffled
        self._lazy = [  # the ions that may stand still
            (slice(numbers.start, numbers.stop), pool.step_chance)
            for pool, numbers in zip(channel.pools, ion_numbers(channel.pools), strict=True)
            if pool.step_chance < 1
        ]
        _, height, depth = (*(lattice.size,) * lattice.dim, 1, 1)[:3]
        self._steps = {step: _in_3d(step) for step in (*lattice.directions, (0,) * lattice.dim)}
        self.withdrawn: set[Ion] = set()
        self._resting: dict[Ion, int] = {}  # and in which sweep
        sides = len({pool.inside for pool in channel.pools})
        self.grid = Grid(sides * lattice.size + 1, height, torus=False)
        self._shape = self.grid.width, height, depth
        self.pore_site = _in_3d((lattice.size, *lattice.mouth[1:]))

    def fill(self, new_ion: Callable[[AnySpecies], Ion]) -> None:
        """Make the ions of each pool, and scatter them."""
        for number, pool in enumerate(self._pools):
            for _ in range(pool.count):
                ion = new_ion(pool.species)
                ion._pool, ion._facing = number, 1 if pool.inside else -1
                self.ions.append(ion)
        for ion in self.ions:
            self.scatter(ion)

    def pool_of(self, ion: Ion) -> int:
        return ion._pool

    def knocks(self, ions: Iterable[Ion] | None = None) -> list[Ion]:
        if ions is None:
            ions = self._random.sample(self.ions, len(self.ions)) if self._shuffled else self.ions
        still = self._still() if self._resting or self._lazy else self.withdrawn
        (width, height, depth), membrane = self._shape, self._lattice.size
        grid, cells, steps, knocking = self.grid, self.grid._grid, self._steps, []
        for ion in ions:
            if still and ion in still:
                continue
            direction = ion.choose_direction()
            try:
                old_x, old_y = ion.pos
                dx, dy, dz = steps[direction]
            except (KeyError, TypeError):
                raise self._not_a_step(ion, direction) from None
            x, y = old_x + dx * ion._facing, old_y + dy
            if dz:
                if 0 <= ion._depth + dz < depth:
                    ion._depth += dz
            elif x == membrane:
                if (x, y, ion._depth) == self.pore_site:
                    knocking.append(ion)
            elif 0 <= x < width and 0 <= y < height:
                if grid._empties_built:
                    grid.move_agent(ion, (x, y))
                else:  # the same without its checks, which take most of its time
                    cells[old_x][old_y].remove(ion)
                    cells[x][y].append(ion)
                    ion.pos = x, y
        return knocking

    def skip(self, sweeps: int, deaf: bool) -> int:
        return 0

    def scatter(self, ion: Ion, rests: bool = False) -> None:
        self._free(ion, self._lattice.random_site(self._random), rests)

    def put_on_mouth(self, ion: Ion, rests: bool = False) -> None:
        self._free(ion, self._lattice.mouth, rests)

    def put_on_site(self, ion: Ion, site: Any, rests: bool = False) -> None:
        """On a site that a scheduler has chosen."""
        size, dim = self._lattice.size, self._lattice.dim
        numbers = list(site) if hasattr(site, "__iter__") else []
        if len(numbers) != dim or not all(map(range(size).__contains__, numbers)):
            raise InputError(
                f"{site!r} is not a site. A scheduler's reinject() returns {dim} whole numbers "
                f"from 0 to {size - 1}, such as {self._lattice.mouth}.",
                "scheduler_class",
            )
        self._free(ion, tuple(map(int, numbers)), rests)

    def withdraw(self, ion: Ion) -> None:
        if ion in self.withdrawn:
            raise InputError("An ion that is in the pore cannot bind again. Serve each knock once.")
        self.withdrawn.add(ion)
        self.put(ion, self.pore_site)

    def redraw(self, seed: int) -> None:
        """Nothing is drawn ahead."""

    def put(self, agent: mesa.Agent, place: Site) -> None:
        x, y, agent._depth = place
        if agent.pos is not None:
            self.grid.remove_agent(agent)
        self.grid.place_agent(agent, (x, y))

    def _still(self) -> set[Ion]:
        """The ions that take no step now."""
        still = set(self.withdrawn)
        if self._resting:
            self._resting = {i: when for i, when in self._resting.items() if when == i.model.clock}
            still.update(self._resting)
        for numbers, chance in self._lazy:
            still.update(ion for ion in self.ions[numbers] if self._random.random() >= chance)
        return still

    def _free(self, ion: Ion, site: Site, rests: bool) -> None:
        self.withdrawn.discard(ion)
        if rests:
            self._resting[ion] = ion.model.clock
        x, y, z = _in_3d(site)
        self.put(ion, (x if ion._facing > 0 else 2 * self._lattice.size - x, y, z))

    def _not_a_step(self, ion: Ion, direction: object) -> InputError:
        if ion.pos is None:
            return InputError("An ion was taken off the grid. Make a new model with fewer ions.")
        return InputError(
            f"{type(ion).__name__}.choose_direction() returned {direction!r}. "
            f"Return one of {', '.join(map(str, self._steps))}."
        )


def _in_3d(site: Site) -> Site:
    return (*site, 0, 0)[:3]
