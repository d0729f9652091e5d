"""The open channel: current–voltage curves, reversal potentials, and fits to currents."""
