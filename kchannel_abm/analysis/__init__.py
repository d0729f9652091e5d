"""Working with results: physical units, and the statistics of a recording."""

from .dwells import GeometricFit, dwell_histogram, dwell_times, fit_geometric
from .recording_figure import plot_recording
from .recordings import (
    current_trace,
    exit_times,
    fano_factor,
    occupancy_distribution,
    waiting_times,
)
from .units import ion_count, ions_per_second, picoamperes

__all__ = [
    "GeometricFit",
    "current_trace",
    "dwell_histogram",
    "dwell_times",
    "exit_times",
    "fano_factor",
    "fit_geometric",
    "ion_count",
    "ions_per_second",
    "occupancy_distribution",
    "picoamperes",
    "plot_recording",
    "waiting_times",
]
