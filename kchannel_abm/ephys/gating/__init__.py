"""Opening and shutting: the distributions of dwell times."""

from .dwell_figure import plot_dwells
from .dwell_laws import dwell_distribution

__all__ = ["dwell_distribution", "plot_dwells"]
