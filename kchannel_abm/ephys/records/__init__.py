"""Current against time: the voltage clamp, the amplifier, and the files of a record."""

from .dwt import read_dwt
from .voltage_clamp import clamp

__all__ = ["clamp", "read_dwt"]
