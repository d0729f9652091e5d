"""Ions that fly straight from wall to wall: a lattice analogue of VanDongen's (docs/study.md)."""

import math
from typing import Any

from kchannel_abm import InputError, Ion, Species, simulate


class BallisticIon(Ion):
    """Each site is a little square. In a sweep, the ion enters the next square on its line.

    The walls and the pore are rough. They send it off from anywhere on the side that it hit, in a
    direction drawn by the cosine law. Then the ion meets every side of every square equally often,
    as a random walker does, so the two knock on a shut pore at exactly the same rate.
    """

    def __init__(self, model: Any, species: Species) -> None:
        super().__init__(model, species)
        if (dim := model.parameters.dim) != 2:
            raise InputError(f"BallisticIon flies in a plane: use dim=2, not {dim}.")
        angle = self.random.uniform(0, math.tau)
        self.velocity = [math.cos(angle), math.sin(angle)]
        self.within = [self.random.random(), self.random.random()]  # where in its square, 0 to 1

    def choose_direction(self) -> tuple[int, ...]:
        motion = list(zip(self.within, self.velocity, strict=True))
        time, axis = min((((v > 0) - x) / v, axis) for axis, (x, v) in enumerate(motion))
        self.within = [x + v * time for x, v in motion]  # on the side that it reaches first
        way = 1 if self.velocity[axis] > 0 else -1
        if 0 <= self.site[axis] + way < self.model.parameters.size:
            self.within[axis] -= way
        else:
            self.within[1 - axis] = self.random.random()
            along = self.random.uniform(-1, 1)
            self.velocity[axis], self.velocity[1 - axis] = -way * math.sqrt(1 - along**2), along
        return (way, 0) if axis == 0 else (0, way)


if __name__ == "__main__":
    cell = {"size": 7, "n_k": 8, "p_low": 0.5, "sweeps": 60_000, "burn_in": 500, "rng": 1}
    print("basic    ", simulate(**cell | {"sweeps": 10**6}))
    print("ballistic", simulate(**cell, ion_class=BallisticIon))
