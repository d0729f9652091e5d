"""Current against time: the voltage clamp, the amplifier, and the files of a record."""

from .dead_time import impose_dead_time
from .dwell_files import read_dwells
from .dwt import read_dwt
from .voltage_clamp import clamp

__all__ = ["clamp", "impose_dead_time", "read_dwells", "read_dwt"]
