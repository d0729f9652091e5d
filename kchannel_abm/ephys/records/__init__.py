"""Current against time: the voltage clamp, the amplifier, and the files of a record."""
