"""The channel's vocabulary: the lattice, the ions, units, seeds and the table of keywords."""
