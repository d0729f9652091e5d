"""The lattice's echo: the extra knocks that follow when an ion is put on the mouth.

The ion knocks t + 1 sweeps later with chance 1/R + Σ w·(1 − g)^t, over the modes with gap g and
weight w. The sum is its echo. An ion that steps with chance m has 1/R, every g and every w times
m. Meanwhile the pore moves on, by the matrix P in each sweep.
"""

from functools import lru_cache

import numpy as np

from ..channel.lattice import Lattice


def echo(
    lattice: Lattice, step_chance: np.ndarray, placed: np.ndarray, change: np.ndarray
) -> np.ndarray:
    """placed · G(P), with G(z) = Σ w / (1 − z(1 − g)). The arrays have one entry for each pool.

    Each row of `placed` is over P's states. `change` is P − I, so that a slow pore loses no digits
    to the 1.
    """
    gap, weight = few_modes(lattice)
    step_chance = step_chance[:, None, None]
    gap = gap[:, None, None, None] * step_chance
    fading = gap * np.eye(change.shape[-1]) - (1 - gap) * change.swapaxes(1, 2)
    heard = np.linalg.solve(fading, placed.swapaxes(1, 2)[None])
    return step_chance * (heard.T @ weight).transpose(2, 0, 1)


@lru_cache(maxsize=16)
def few_modes(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """A dozen or two gaps and weights that give the G of a million modes, and G(1) exactly.

    They are the Gauss quadrature of w/g over log g, found by Lanczos's recurrence.
    """
    gap, weight = (values[1:] for values in lattice.spectrum())
    if len(gap) <= 12:
        return gap, weight
    place, mass = np.log(gap), weight / gap
    before, now = np.zeros_like(mass), np.sqrt(mass / mass.sum())
    diagonal, beside = [], [0.0]
    for _ in range(min(4 + round(np.ptp(place)), len(gap))):
        diagonal.append(place @ now**2)
        after = (place - diagonal[-1]) * now - beside[-1] * before
        beside.append(float(np.linalg.norm(after)))
        before, now = now, after / beside[-1]
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return np.exp(nodes), np.exp(nodes) * mass.sum() * vectors[0] ** 2
