"""Each kind of pore in plain Python, as the agent and NumPy engines both run it."""
