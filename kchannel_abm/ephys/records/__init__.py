"""Current against time: the voltage clamp, the amplifier, and the files of a record."""

from .dwell_files import read_dwells
from .dwt import read_dwt
from .idealisation import idealise
from .idealisation_figure import plot_idealised
from .mean_current import mean_response
from .mean_figure import plot_mean_response
from .trace_files import read_record
from .voltage_clamp import clamp

__all__ = [
    "clamp",
    "idealise",
    "mean_response",
    "plot_idealised",
    "plot_mean_response",
    "read_dwells",
    "read_dwt",
    "read_record",
]
