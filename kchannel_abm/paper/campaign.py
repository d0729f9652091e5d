"""The paper's simulations. They go on in the background, and each table waits for its own runs."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..channel import seeds
from ..channel.lattice import Lattice
from ..engines.events import EventModel
from ..experiments.rows import SCHEME_RESULTS
from ..experiments.runner import checked_workers
from ..result import RESULT_FIELDS
from ..support.progress import progress_bar
from .published import (
    COUNTS,
    COUNTS_1D,
    OCCUPANCY_P,
    OCCUPANCY_STAYS_BELOW,
    OCCUPANCY_SWEEPS,
    P_VALUES,
    PHYSIOLOGICAL,
    SWEEPS,
)

REPEATS = 10
TRACE_SWEEPS = 5000
QUICK_DIVISOR = 50

# Sweeps times ions. With few ions, 10^7 sweeps give too few sodium exits to pin down a1 and b1.
_EFFORT = {"basic": 10**11, "unlimited": 3 * 10**10}
# By size and ion count. A line of 100 is dense in knocks. One of 1000 forgets slowly, so its error
# bars need 4.1 × 10^7 sweeps; its sparsest cell is the cheapest and the noisiest, and gets more.
_SWEEPS_1D = {
    100: dict.fromkeys(COUNTS_1D[100], 2_000_000),
    1000: {1000: 75_000_000, 3000: 41_000_000, 5000: 41_000_000},
}

Run = dict[str, Any]


class Campaign:
    """What was measured. A table of points is indexed by (n_k, p_low)."""

    def __init__(self, seed: int, quick: bool, stages: Mapping[str, Iterable[Run]]) -> None:
        self.seed, self.quick = seed, quick
        self._stages, self._finished = stages, dict[str, pd.DataFrame]()

    @cached_property
    def basic(self) -> pd.DataFrame:
        return self._points("basic")

    @cached_property
    def unlimited(self) -> pd.DataFrame:
        """Sodium never binds and does not notice what is bound, so it is the basic pore's."""
        points = self._points("unlimited")
        points[["flux_na", "flux_na_err"]] = self.basic[["flux_na", "flux_na_err"]]
        ratio = points["flux_k"] / points["flux_na"].where(points["flux_na"] > 0)
        noise = np.hypot(*(points[f"{flux}_err"] / points[flux] for flux in ("flux_k", "flux_na")))
        return points.assign(selectivity=ratio, selectivity_err=ratio * noise)

    @property
    def three_places(self) -> pd.DataFrame:
        return self._points("three places")

    def line(self, size: int) -> pd.DataFrame:
        return self._points(f"line {size}")

    @property
    def long_runs(self) -> pd.DataFrame:
        """The repeats of the paper's run of the unlimited pore, indexed by n_k."""
        return self._rows("occupancy").set_index("n_k", drop=False)

    @property
    def runs(self) -> pd.DataFrame:
        return pd.concat(map(self._rows, self._stages), ignore_index=True)

    def trace(self, n_k: int) -> pd.DataFrame:
        """The end of the first long run, replayed from its seed."""
        run = self.long_runs.loc[n_k].iloc[0]
        model = EventModel(**run[["n_k", "n_na", "p_low", "rule"]].to_dict(), rng=run["seed"])
        model.advance(run["sweeps"] - TRACE_SWEEPS)
        return model.record(TRACE_SWEEPS)

    def _points(self, stage: str) -> pd.DataFrame:
        return self._rows(stage).set_index(["n_k", "p_low"]).sort_index()

    def _rows(self, stage: str) -> pd.DataFrame:
        if stage not in self._finished:
            self._finished[stage] = pd.DataFrame(self._stages[stage])
        return self._finished[stage]


@contextmanager
def under_way(seed: Any, quick: bool, workers: Any, progress: bool) -> Iterator[Campaign]:
    """The event engine frees the GIL, so threads fill the cores and need no time to start."""
    seed = seeds.seed_from(None) if seed is None else seeds.stored_seed(seed)
    workers = checked_workers(workers)
    stages, abandoned, counting = plan(), threading.Event(), threading.Lock()

    def perform(keywords: Run) -> Run:
        sweeps = keywords["sweeps"] // (QUICK_DIVISOR if quick else 1)
        keywords = {"burn_in": 0, "replicate": 0} | keywords | {"sweeps": sweeps, "base_seed": seed}
        model = EventModel(**keywords)
        while model.sweep < sweeps and not abandoned.is_set():
            model.advance(sweeps, seconds=0.2)
        with counting:
            bar.update()
        return _row(model, keywords)

    total = sum(map(len, stages.values()))
    with progress_bar(total, "runs", progress) as bar, ThreadPoolExecutor(workers) as pool:
        each: Any = pool.map if workers > 1 else map
        try:
            yield Campaign(seed, quick, {name: each(perform, stages[name]) for name in stages})
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)


def plan() -> dict[str, list[Run]]:
    """The runs, in order. The long line comes last, and keeps the cores busy during the drawing."""

    def grid(rule: str, counts: Iterable[int], p_values: Iterable[float], **more: Any) -> list[Run]:
        effort = _EFFORT.get(rule, _EFFORT["basic"])
        return [
            {"n_k": n, "p_low": p, "rule": rule, "sweeps": max(SWEEPS, round(effort // n, -7))}
            | more
            for p, n in product(p_values, counts)
        ]

    def line(size: int) -> list[Run]:
        burn_in = int(round(5 * Lattice(size, 1).relaxation_time, -3))
        runs = grid("basic", COUNTS_1D[size], P_VALUES, size=size, dim=1, burn_in=burn_in)
        return [run | {"sweeps": _SWEEPS_1D[size][run["n_k"]]} for run in runs]

    long_runs = grid(
        "unlimited", OCCUPANCY_STAYS_BELOW, [OCCUPANCY_P], n_na=0, sweeps=OCCUPANCY_SWEEPS
    )
    return {
        "line 100": line(100),
        "unlimited": grid("unlimited", COUNTS, P_VALUES, n_na=0),
        # Replicate 0 has the seed of a point above.
        "occupancy": [run | {"replicate": n + 1} for run in long_runs for n in range(REPEATS)],
        "three places": grid("capacity(3)", [PHYSIOLOGICAL], [OCCUPANCY_P, 1.0], n_na=0),
        "basic": grid("basic", COUNTS, P_VALUES),
        "line 1000": line(1000),
    }


def _row(model: EventModel, keywords: Run) -> Run:
    """A row as `sweep` gives it, and whether the run warns about its own error bars."""
    result = vars(model.result())
    return (
        model.parameters.keywords()
        | {name: keywords[name] for name in ("rule", "sweeps", "burn_in")}
        | {"engine": model.engine}
        | {name: keywords[name] for name in ("base_seed", "replicate")}
        | {name: result[name] for name in RESULT_FIELDS if name not in SCHEME_RESULTS}
        | {"doubtful": bool(model.caveats())}
    )
