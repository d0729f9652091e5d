"""The open channel: current–voltage curves, reversal potentials, and fits to currents."""

from .fitting import fit
from .iv import iv_curve
from .iv_figure import plot_iv
from .reversal import reversal_potential

__all__ = ["fit", "iv_curve", "plot_iv", "reversal_potential"]
