"""What one point of the pair closure costs, and with --accuracy, how far it is from simulation."""

import argparse
import time
import warnings
from itertools import product

import numpy as np

from kchannel_abm import RunWarning, simulate, theory
from kchannel_abm.pores.parameters import Parameters
from kchannel_abm.theory.scheme_closure import solve_scheme

SCHEMES = "one_site", "sodium_block", "affinity_switch", "collapsing_filter"
GATED = "hodgkin_huxley", "herg", "bk"
RULES = "capacity(2)", "capacity(4)", "repulsion(0.5)", "leaky(0.3)", "biased(0.8)", "knock_on(0.4)"
CELLS = {"101 x 101": (101, 2), "21 x 21 x 21": (21, 3), "line of 100": (100, 1)}


def milliseconds(scheme: str, neighbour: bool) -> float:
    """For one point of a current-voltage curve in steps of 5 mV."""
    channels = [Parameters.of(scheme=scheme, voltage=v) for v in range(-100, 101, 5)]
    solved, started = solve_scheme(channels[0]), time.process_time()
    for channel in channels[1:]:
        solved = solve_scheme(channel, guess=solved if neighbour else None)
    return 1000 * (time.process_time() - started) / (len(channels) - 1)


def speed() -> None:
    run = {"scheme": "one_site", "voltage": 100, "rng": 1}
    simulate(**run, sweeps=1000)  # compiles
    started = time.process_time()
    simulate(**run, precision=0.001)
    baseline = 1000 * (time.process_time() - started)
    print(f"Baseline: simulating one_site's current to 0.1% takes {baseline:.0f} ms")
    for scheme in SCHEMES + GATED:
        near, cold = (min(milliseconds(scheme, n) for _ in range(3)) for n in (True, False))
        print(
            f"{scheme:18} {near:.2f} ms from a neighbour (target about 1), {cold:.2f} ms without; "
            f"{baseline / near:,.0f} times the baseline's speed"
        )


def accuracy() -> None:
    """The potassium flux against runs with a standard error of 0.1%."""
    loads = [{"n_k": n, "p_low": p} for n, p in ((5, 3e-4), (100, 1e-3), (1000, 3e-3), (1e4, 0.1))]
    baths = [
        {"voltage": 100, "k_in": 150, "k_out": 5, "na_in": 30},
        {"voltage": -100, "k_in": 5, "k_out": 150},
    ]
    groups = {
        "basic": ([{"rule": "basic"}, {"released_moves": True}], loads),
        "other rules": ([{"rule": rule} for rule in RULES], loads),
        "schemes": ([{"scheme": scheme} for scheme in SCHEMES[:3]], baths),
    }
    for (cell, (size, dim)), (group, parts) in product(CELLS.items(), groups.items()):
        channels = [pore | load | {"size": size, "dim": dim} for pore, load in product(*parts)]
        misses = np.array([miss(channel) for channel in channels])
        worst = abs(misses).argmax()
        print(
            f"{cell}, {group}: median {np.median(abs(misses)):.2%} of {len(misses)}, "
            f"worst {misses[worst]:+.2%} at {channels[worst]}",
            flush=True,
        )


def miss(channel: dict) -> float:
    run = simulate(**channel, precision=0.001, precision_of="flux_k", burn_in=10**6, base_seed=1)
    return theory.predict(**channel).flux_k.value / run.flux_k - 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true", help="takes a few minutes")
    warnings.simplefilter("ignore", RunWarning)
    accuracy() if parser.parse_args().accuracy else speed()
