"""An electrophysiologist's bench: I–V curves, records, dwell times and fits, in mV, mM, s, pA."""

from .dwell_figure import plot_dwells
from .dwell_laws import dwell_distribution
from .dwt import read_dwt
from .fitting import fit
from .iv import iv_curve, plot_iv
from .reversal import reversal_potential
from .voltage_clamp import clamp

__all__ = [
    "clamp",
    "dwell_distribution",
    "fit",
    "iv_curve",
    "plot_dwells",
    "plot_iv",
    "read_dwt",
    "reversal_potential",
]
