"""Electrophysiology: I–V curves, records, dwell times and fits, in mV, mM, s, pA."""

from .gating.dwell_figure import plot_dwells
from .gating.dwell_fitting import fit_dwells
from .gating.dwell_laws import dwell_distribution
from .permeation.fitting import fit
from .permeation.iv import iv_curve
from .permeation.iv_figure import plot_iv
from .permeation.reversal import reversal_potential
from .records.dwell_files import read_dwells
from .records.dwt import read_dwt
from .records.idealisation import idealise
from .records.idealisation_figure import plot_idealised
from .records.mean_current import mean_response
from .records.mean_figure import plot_mean_response
from .records.trace_files import read_record
from .records.voltage_clamp import clamp

__all__ = [
    "clamp",
    "dwell_distribution",
    "fit",
    "fit_dwells",
    "idealise",
    "iv_curve",
    "mean_response",
    "plot_dwells",
    "plot_idealised",
    "plot_iv",
    "plot_mean_response",
    "read_dwells",
    "read_dwt",
    "read_record",
    "reversal_potential",
]
