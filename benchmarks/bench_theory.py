"""What one point of the pair closure costs, and with --accuracy, how far it is from simulation."""

import argparse
import time
import warnings
from itertools import product

import numpy as np

from kchannel_abm import RunWarning, Scheme, simulate, theory
from kchannel_abm.pores.parameters import channel_of
from kchannel_abm.theory.scheme_closure import solve_scheme

SCHEMES = "one_site", "sodium_block", "affinity_switch", "collapsing_filter"
GATED = "hodgkin_huxley", "herg", "bk"
RULES = "capacity(2)", "capacity(4)", "repulsion(0.5)", "leaky(0.3)", "biased(0.8)", "knock_on(0.4)"
CELLS = {"101 x 101": (101, 2), "21 x 21 x 21": (21, 3), "line of 100": (100, 1)}


def large_gate() -> Scheme:
    """A gate of 70 states, whose sensors and calcium sites pull on a door, before a pore of 8."""
    inner = {f"P{n} <-> P{n + 1}": [2e9, 2e9] for n in range(1, 7)}
    pore = {
        "P0 + K_in <-> P1": [8e8, "5e8 * exp(-u / 2)"],
        **inner,
        "P7 <-> P0 + K_out": ["5e8 * exp(u / 2)", 8e8],
    }
    gate = {
        "sensor": {
            "copies": 4,
            "rest <-> active": ["257 * exp(0.275 * u) * 17 ** door.O", "7129 * exp(-0.275 * u)"],
        },
        "site": {"copies": 6, "free <-> bound": ["1e4 * 2 ** door.O", 1e4]},
        "door": {
            "open": ["O"],
            "C <-> O": ["0.004 * 17 ** sensor.active * 2 ** site.bound", "1923 * exp(-0.4 * u)"],
        },
    }
    return Scheme(pore, gate=gate, name="70 states before 8")


def milliseconds(keywords: dict, neighbour: bool) -> float:
    """For one point of a current-voltage curve in steps of 5 mV."""
    channels = [channel_of(keywords | {"voltage": v}) for v in range(-100, 101, 5)]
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
    cases: dict[str, dict] = {scheme: {"scheme": scheme} for scheme in SCHEMES + GATED}
    cases["one_site, both sides"] = {"scheme": "one_site", "outside": "diffusing"}
    cases["70 states before 8"] = {"scheme": large_gate()}
    for name, keywords in cases.items():
        near, cold = (min(milliseconds(keywords, n) for _ in range(3)) for n in (True, False))
        print(
            f"{name:20} {near:.2f} ms from a neighbour, {cold:.2f} ms without; "
            f"{baseline / near:,.0f} times the baseline's speed"
        )


def accuracy(chosen: list[str]) -> None:
    """The potassium flux against runs with a standard error of 0.1%."""
    loads = [{"n_k": n, "p_low": p} for n, p in ((5, 3e-4), (100, 1e-3), (1000, 3e-3), (1e4, 0.1))]
    baths = [
        {"voltage": 100, "k_in": 150, "k_out": 5, "na_in": 30},
        {"voltage": -100, "k_in": 5, "k_out": 150},
    ]
    both_sides = [
        {"outside": "diffusing", "voltage": 100, "k_in": 150, "k_out": 150},
        {
            "outside": "diffusing",
            "voltage": -100,
            "k_in": 30,
            "k_out": 150,
            "na_in": 30,
            "na_mobility": 0.68,
        },
    ]
    groups = {
        "basic": ([{"rule": "basic"}, {"released_moves": True}], loads),
        "rules": ([{"rule": rule} for rule in RULES], loads),
        "schemes": ([{"scheme": scheme} for scheme in SCHEMES[:3]], baths),
        "both-sides": ([{"scheme": scheme} for scheme in SCHEMES[:3]], both_sides),
    }
    groups = {name: groups[name] for name in chosen or groups}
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
    parser.add_argument(
        "--accuracy",
        nargs="*",
        choices=["basic", "rules", "schemes", "both-sides"],
        help="of these groups, or of all, which takes a few minutes",
    )
    warnings.simplefilter("ignore", RunWarning)
    if (groups := parser.parse_args().accuracy) is None:
        speed()
    else:
        accuracy(groups)
