"""The paper's simulations. They go on in the background, and each table waits for its own runs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..channel import seeds
from ..channel.lattice import Lattice
from ..engines.events import EventModel
from ..experiments.cost import seconds_for
from ..experiments.design import Design
from ..experiments.point import Point, describe
from ..experiments.rows import columns_for
from ..experiments.runner import checked_workers, run_all
from ..experiments.worker import Report, Task
from ..support.progress import RunsBar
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
_PICTURE_SECONDS = 0.4  # to draw and save one, on the scale of `seconds_for`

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

    def __init__(
        self,
        seed: int,
        quick: bool,
        stages: Mapping[str, Iterable[Run]],
        count_picture: Callable[[], None] = lambda: None,
    ) -> None:
        self.seed, self.quick, self.count_picture = seed, quick, count_picture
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
def under_way(
    seed: int | None, quick: bool, workers: int | None, progress: bool, pictures: int = 0
) -> Iterator[Campaign]:
    """The progress bar also allows for drawing so many `pictures`."""
    seed = seeds.seed_from(None) if seed is None else seeds.stored_seed(seed)
    workers = checked_workers(workers)
    design, stages = _experiment(seed, QUICK_DIVISOR if quick else 1)
    runs = [run for stage in stages.values() for run in stage]
    cost = sum(seconds_for(point) for point, _ in runs) + pictures * _PICTURE_SECONDS
    columns, rows = columns_for(design.points, []), dict[tuple[Point, int], Run]()

    def wait_for(run: tuple[Point, int]) -> Run:
        while run not in rows:
            task, report = next(reports)
            rows[task.point, task.replicate] = _row(task, report, columns)
        return rows[run]

    with (
        RunsBar(len(runs), cost, progress) as bar,
        closing(run_all(design, runs, bar, workers, threads=True)) as reports,
    ):
        waiting = {name: map(wait_for, stage) for name, stage in stages.items()}
        yield Campaign(seed, quick, waiting, lambda: bar.advance(_PICTURE_SECONDS))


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


def _experiment(seed: int, divisor: int) -> tuple[Design, dict[str, list[tuple[Point, int]]]]:
    """The plan as one experiment, and for each stage its points with their replicate numbers."""

    def setting(run: Run) -> tuple[tuple[str, Any], ...]:
        shortened = run | {"sweeps": run["sweeps"] // divisor}
        return tuple(sorted(item for item in shortened.items() if item[0] != "replicate"))

    stages = plan()
    settings = dict.fromkeys(setting(run) for runs in stages.values() for run in runs)
    design = Design(list(map(dict, settings)), {"seed": seed, "burn_in": 0})
    design.settle_seed(seed)
    points = dict(zip(settings, design.points, strict=True))
    return design, {
        name: [(points[setting(run)], run.get("replicate", 0)) for run in runs]
        for name, runs in stages.items()
    }


def _row(task: Task, report: Report, columns: Iterable[str]) -> Run:
    """A row as `sweep` gives it, and whether the run warns about its own error bars."""
    if report.result is None:
        raise RuntimeError(f"{describe(task.point)} failed. {report.remark}")
    values = task.point._asdict() | {"replicate": task.replicate} | vars(report.result)
    return {name: values[name] for name in columns} | {"doubtful": bool(report.remark)}
