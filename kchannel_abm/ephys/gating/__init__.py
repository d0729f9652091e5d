"""Opening and shutting: the distributions of dwell times, and a gate's rates from a record."""
