"""Opening and shutting: the distributions of dwell times, and a gate's rates from a record."""

from .dwell_figure import plot_dwells
from .dwell_fitting import fit_dwells
from .dwell_laws import dwell_distribution

__all__ = ["dwell_distribution", "fit_dwells", "plot_dwells"]
