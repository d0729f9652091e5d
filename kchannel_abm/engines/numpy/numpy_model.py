"""The Mesa model around the vectorised walks."""

import numpy as np

from ...pores.rules import Species
from ..python_model import PythonModel
from .blocks import WalkCytosol


class NumpyModel(PythonModel):
    """Vectorised, with every ion's position. It takes the keywords of `ChannelModel`."""

    engine = "numpy"

    def _start(self) -> None:
        self._cytosol = WalkCytosol(self.parameters, self.seed)
        self._fit_pore(self._cytosol)

    def positions(self, species: Species) -> np.ndarray:
        n_k, ions = self.parameters.n_k, self.parameters.ions
        return self._cytosol.sites(range(n_k) if species == Species.K else range(n_k, ions))

    def _sweep(self, sweeps: int) -> None:
        """Go straight to each sweep in which anything can happen."""
        pore, skip = self._pore, self._cytosol.skip
        while sweeps:
            idle = pore.idle()
            if quiet := skip(min(sweeps, idle), idle > 0 and pore.deaf()):
                pore.wait(quiet)
                sweeps -= quiet
            if sweeps:
                pore.sweep()
                sweeps -= 1

    def _redraw(self) -> None:
        self._cytosol.redraw(self.seed)
        super()._redraw()

    def _seconds_per_sweep(self) -> float:
        channel = self.parameters
        return 2e-7 + channel.ions * (4e-10 + 1e-5 / channel.lattice.return_time)
