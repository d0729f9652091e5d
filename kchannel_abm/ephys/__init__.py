"""An electrophysiologist's bench: I–V curves, records, dwell times and fits, in mV, mM, s, pA."""

from . import gating, permeation, records
from .gating import *  # noqa: F403
from .permeation import *  # noqa: F403
from .records import *  # noqa: F403

__all__ = []
__all__ += permeation.__all__
__all__ += records.__all__
__all__ += gating.__all__
