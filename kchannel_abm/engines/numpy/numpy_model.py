"""The Mesa model around the vectorised walks."""

import numpy as np

from ..gridless_model import GridlessModel
from ..running_pore import RunningPore
from .blocks import WalkCytosol


class NumpyModel(GridlessModel):
    """The vectorised engine, which knows every ion's position. It is the one for watching.

    Example:
        >>> from kchannel_abm import Species
        >>> model = NumpyModel(n_k=1000, rng=1)
        >>> model.advance(1000)
        >>> model.positions(Species.NA).shape
        (1000, 2)
    """

    engine = "numpy"

    def _start(self) -> RunningPore:
        self._walks = WalkCytosol(self.parameters, self.seed)
        return self._python_pore(self._walks)

    def _positions(self, pool: int) -> np.ndarray:
        return self._walks.sites(pool)

    def _seconds_per_sweep(self) -> float:
        channel = self.parameters
        return 2e-7 + channel.ions * (4e-10 + 1e-5 / channel.lattice.return_time)
