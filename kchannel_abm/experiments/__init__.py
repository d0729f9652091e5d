"""Many runs: described in a file, run in parallel, stored as they end, and plotted."""

from .plots import plot
from .runner import sweep
from .store import load
from .summary import summarize

__all__ = ["load", "plot", "summarize", "sweep"]
