"""The paper's simulations, as one experiment."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from ..channel.lattice import Lattice
from ..engines.events import EventModel
from ..experiments import load, summarize
from ..experiments.design import Design
from ..experiments.runner import run_design, scratch_folder
from ..support.errors import InputError
from .published import (
    COUNTS,
    COUNTS_1D,
    OCCUPANCY_P,
    OCCUPANCY_STAYS_BELOW,
    OCCUPANCY_SWEEPS,
    P_VALUES,
    SWEEPS,
)

REPEATS = 10
TRACE_SWEEPS = 5000
QUICK_DIVISOR = 50
COLD_START = {"size": 1000, "dim": 1, "n_k": 5000, "p_low": 1.0}

# Sweeps times ions. With few ions, 10^7 sweeps give too few sodium exits to pin down a1 and b1.
_EFFORT = {"basic": 10**11, "unlimited": 3 * 10**10}
# One dimension is dense in knocks at L = 100, and slow to forget at L = 1000.
_SWEEPS_1D = {100: 2 * 10**6, 1000: 5 * 10**7}


@dataclass(frozen=True)
class Campaign:
    """What was measured. The tables have a row for each point, with means and errors."""

    seed: int
    quick: bool
    runs: pd.DataFrame
    basic: pd.DataFrame  # these two and `line` are indexed by (n_k, p_low)
    unlimited: pd.DataFrame
    line: dict[int, pd.DataFrame]  # one dimension, by size
    cold_start: pd.Series  # one dimension without a burn-in
    peaks: dict[int, pd.Series]  # the largest occupancy of each long run, by ion count
    traces: dict[int, pd.DataFrame]


def run_campaign(seed: Any, quick: bool, workers: int | None, progress: bool) -> Campaign:
    stages = _stages()
    for point in (point for points in stages.values() for point in points):
        point["sweeps"] //= QUICK_DIVISOR if quick else 1
    design = Design([point for points in stages.values() for point in points], {"seed": seed})
    with scratch_folder() as folder:
        run_design(design, folder, workers, None, progress, _abandon)
        runs = load(folder)

    # The runs come back in the order asked for.
    labels = [
        name for name, points in stages.items() for p in points for _ in range(p["replicates"])
    ]
    by_stage = dict(list(runs.groupby(labels)))
    tables = {name: summarize(rows).set_index(["n_k", "p_low"]) for name, rows in by_stage.items()}
    long_runs = by_stage["occupancy"].groupby("n_k")
    return Campaign(
        seed=int(runs["base_seed"].iloc[0]),
        quick=quick,
        runs=runs,
        basic=tables["basic"],
        unlimited=tables["unlimited"],
        line={size: tables[f"line {size}"] for size in COUNTS_1D},
        cold_start=tables["cold start"].iloc[0],
        peaks={n: rows["max_occupancy"] for n, rows in long_runs},
        traces={n: _trace(rows.iloc[0]) for n, rows in long_runs},
    )


def _stages() -> dict[str, list[dict[str, Any]]]:
    def point(n: int, p: float, sweeps: int, replicates: int = 1, **more: Any) -> dict[str, Any]:
        return {"n_k": n, "p_low": p, "sweeps": sweeps, "replicates": replicates, **more}

    stages = {}
    for size, counts in COUNTS_1D.items():
        burn_in = round(5 * Lattice(size, 1).relaxation_time, -3)
        stages[f"line {size}"] = [
            point(n, p, _SWEEPS_1D[size], size=size, dim=1, burn_in=burn_in)
            for n, p in product(counts, P_VALUES)
        ]
    for rule, effort in _EFFORT.items():
        stages[rule] = [
            point(n, p, max(SWEEPS, int(round(effort / n, -7))), rule=rule)
            for n, p in product(COUNTS, P_VALUES)
        ]
    # Sodium never binds, so the occupancy runs do without it.
    stages["occupancy"] = [
        point(n, OCCUPANCY_P, OCCUPANCY_SWEEPS, REPEATS, rule="unlimited", n_na=0)
        for n in OCCUPANCY_STAYS_BELOW
    ]
    stages["cold start"] = [COLD_START | {"sweeps": SWEEPS, "replicates": 3 * REPEATS}]
    return stages


def _trace(run: pd.Series) -> pd.DataFrame:
    """The end of this run, replayed from its seed."""
    keywords = run[["n_k", "n_na", "p_low", "rule"]].to_dict()
    model = EventModel(**keywords, rng=run["seed"])
    model.advance(run["sweeps"] - TRACE_SWEEPS)
    return model.record(TRACE_SWEEPS)


def _abandon(failure: str) -> None:
    raise InputError(failure)
