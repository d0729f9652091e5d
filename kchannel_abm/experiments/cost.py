"""A guess at how long a run takes. Only the ratios matter: they weigh the progress bar."""

import math
from functools import lru_cache

from ..channel.lattice import Lattice
from .point import Point

_SETUP = 0.004  # seconds for each run
_STEPPING = {"agents": (4e-6, 2e-6), "numpy": (2e-7, 1e-9)}  # seconds a sweep, and more for an ion
_KNOCK, _ESCAPE = 15e-9, 110e-9  # seconds on the event engine


def seconds_for(point: Point) -> float:
    ions, passing = point.n_k + point.n_na, point.p_low or 1
    return_time, arrival_time = _times(point.size, point.dim)
    # Each ion that passes takes long to come back, so a busy pore gets fewer knocks.
    knocks = ions / (return_time + passing * arrival_time)
    sweeps = point.sweeps
    if point.precision and knocks:  # it ends after about 1 / precision² exits
        sweeps = min(sweeps, 1 / point.precision**2 / (knocks * passing))
    if point.engine in _STEPPING:
        for_sweep, for_ion = _STEPPING[point.engine]
        each = for_sweep + for_ion * ions
    else:  # fitted to the paper's runs: ions that stay near the mouth are the cheap ones
        each = knocks * (_KNOCK + _ESCAPE * math.sqrt(passing))
    return _SETUP + (point.burn_in + sweeps) * each


@lru_cache(maxsize=256)
def _times(size: int, dim: int) -> tuple[int, float]:
    lattice = Lattice(size, dim)
    return lattice.return_time, lattice.arrival_time
