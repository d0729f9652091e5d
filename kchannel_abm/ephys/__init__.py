"""An electrophysiologist's bench: I–V curves, records, dwell times and fits, in mV, mM, s, pA."""

from .dwell_figure import plot_dwells
from .dwell_laws import dwell_distribution
from .dwt import read_dwt
from .reversal import reversal_potential
from .voltage_clamp import clamp

__all__ = [
    "clamp",
    "dwell_distribution",
    "plot_dwells",
    "read_dwt",
    "reversal_potential",
]
