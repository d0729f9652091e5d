"""The one runner: it does whichever of an experiment's runs its folder does not hold yet."""

import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import loky
import pandas as pd

from ..channel import seeds
from ..pores.rules.identity import two_behaviours
from ..signatures import ExperimentKeywords, Seed, shows_keywords
from ..support import checks
from ..support.errors import InputError, RunWarning
from ..support.progress import RunsBar
from .cluster import run_on_cluster
from .cost import seconds_for
from .design import Design
from .point import Point, describe, varying
from .processes import Reports, possible_workers, run_here, run_in_processes
from .sources import RuleSource, Source
from .store import load, open_store
from .worker import Report, Task

MAX_WORKERS = 1024


@dataclass
class Outcome:
    stored: int
    reused: int
    failed: int
    caveat: str  # empty if no new run has one


@shows_keywords
def sweep(
    experiment: Any,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    allow_code: bool = False,
    progress: bool = True,
    seed: int | None = None,
    rng: Seed = None,
    **defaults: Unpack[ExperimentKeywords],
) -> pd.DataFrame:
    """Run an experiment, and return a row for each run.

    A run that fails gives a `RunWarning` and no row, and the others go on. The keywords of
    the model fill in what the experiment leaves out.

    Args:
        experiment: A TOML, CSV or .xlsx file; a dict in which every list is swept; or a DataFrame
            or list of dicts with a row for each point.
        out: A folder for the results. Calling again with it runs only what is missing.
        workers: Local processes; by default one for each core.
        client: A Dask `Client` to run on instead.
        allow_code: Whether an experiment file may name a rule file, whose code then runs.
        progress: Whether a long experiment shows a progress bar.
        seed: Every run's seed derives from it. By default it is that of the runs in `out`, or else
            a fresh one.
        rng: The same as `seed` if it is an integer. From a NumPy generator a seed is drawn.

    Returns:
        A row for each run, with its keywords, its seed and the fields of its `Result`. If a pore is
        illustrative, `attrs["notes"]` says so.

    Raises:
        InputError: If any point is not valid, or `out` holds another experiment. Nothing has run.

    Example:
        >>> grid = {"p_low": [0.1, 1.0], "replicates": 2}
        >>> runs = sweep(grid, size=11, n_k=10, sweeps=10**6, seed=1, workers=1)
        >>> runs["p_low"].tolist()
        [0.1, 0.1, 1.0, 1.0]
        >>> selectivity = runs.groupby("p_low")["selectivity"].mean()
        >>> bool(selectivity[0.1] > selectivity[1.0])
        True
    """
    fallbacks = checks.given({**defaults, "seed": study_seed(seed, rng)})
    problems: list[str] = []
    workers, client = checks.none_if_missing(workers, client)
    with folder_for(out) as folder:
        design = Design(
            experiment, fallbacks, allow_code, None if checks.is_missing(out) else folder
        )
        outcome = run_design(design, folder, workers, client, progress, problems.append)
        runs = load(folder)
    if design.disclaimers:
        runs.attrs["notes"] = list(design.disclaimers)
    for problem in filter(None, [*problems, outcome.caveat]):
        warnings.warn(problem, RunWarning, stacklevel=2)
    return runs


@contextmanager
def folder_for(out: Any) -> Iterator[Path]:
    """The one that was asked for, or else one that is removed afterwards."""
    if not checks.is_missing(out):
        yield Path(out)
        return
    with tempfile.TemporaryDirectory(prefix="kchannel-") as folder:
        yield Path(folder)


def run_design(
    design: Design,
    folder: Path,
    workers: int | None,
    client: Any,
    progress: bool,
    on_failure: Callable[[str], None],
) -> Outcome:
    if client is not None and workers is not None:
        raise checks.refuse("workers", workers, "a Dask cluster has its own workers; leave it out")
    workers = possible_workers(min(checked_workers(workers), design.runs))
    if client is not None or workers > 1:
        for source in {design.given(point) for point in design.points}:
            source.packed  # noqa: B018 (refuses one that cannot travel, before anything is written)
    with open_store(folder, design) as store:
        reused, failed, warned, example = store.done, 0, 0, ""
        left, swept = design.runs - reused, varying(design.points)
        cost = sum(seconds_for(point) for point, _ in store.missing())
        with (
            RunsBar(left, cost, progress) as bar,
            closing(run_all(design, store.missing(), bar, min(workers, left), client)) as reports,
        ):
            for (point, replicate, *_), report in reports:
                _check_answers(design.named(point), report)
                result, remark, _ = report
                if result is None:
                    failed += 1
                    bar.clear()
                    on_failure(f"{describe(point, swept)}, replicate {replicate}, failed. {remark}")
                else:
                    store.add(point, replicate, result)
                    if remark:
                        warned += 1
                        example = example or f"{describe(point, swept)}: {remark}"
        caveat = example and f"{warned:,} of {left:,} new runs need care. {example}"
        store.finish()
        return Outcome(store.done, reused, failed, caveat)


def run_all(
    design: Design,
    runs: Iterable[tuple[Point, int]],
    bar: RunsBar,
    workers: int,
    client: Any = None,
    threads: bool = False,
) -> Reports:
    """Do these replicates of the design's points, and report each. Close it to stop.

    With `threads` the workers are threads, which need no time to start. That suits built-in pores
    on the event engine, which frees the GIL.
    """
    shares: dict[tuple[Point, int], float] = {}  # of the runs under way

    def count(task: Task, share: float) -> None:
        before = shares.pop((task.point, task.replicate), 0)
        if share < 1:
            shares[task.point, task.replicate] = share
        bar.advance((share - before) * seconds_for(task.point), runs=int(share == 1))

    here = client is None and (threads or workers <= 1)
    tasks = (_task(design, point, replicate, here) for point, replicate in runs)
    if client is None:
        yield from (run_here if here else run_in_processes)(tasks, workers, count)
        return
    with closing(run_on_cluster(tasks, client)) as reports:
        for task, report in reports:
            count(task, 1)
            yield task, report


def study_seed(seed: int | None, rng: Seed) -> int | None:
    """The seed that either keyword gives, or None if neither does."""
    has_seed, has_rng = (not checks.is_missing(value) for value in (seed, rng))
    if has_seed and has_rng:
        raise InputError("Give seed or rng, not both.", "rng")
    if has_rng:
        return seeds.seed_from(rng)
    return seeds.stored_seed(seed) if has_seed else None


def checked_workers(workers: Any) -> int:
    """None is one for each core."""
    return checks.whole(
        "workers", loky.cpu_count() if checks.is_missing(workers) else workers, 1, MAX_WORKERS
    )


def _task(design: Design, point: Point, replicate: int, here: bool) -> Task:
    source = design.given(point)
    trusted = source.trusted and design.named(point).trusted
    return Task(point, replicate, source.pore if here else source.packed, trusted)


def _check_answers(named: Source, report: Report) -> None:
    """No run is stored under a name that stands for another rule than the one that ran."""
    if not (report.result and report.answers and isinstance(named, RuleSource)):
        return
    if report.answers != named.answers.digest(report.result.max_occupancy):
        raise two_behaviours(named.name)
