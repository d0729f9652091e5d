"""What the runner costs: the gain from a second worker, its overhead, and how it scales."""

import io
import os
import tempfile
import time
import tracemalloc
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from kchannel_abm import RunWarning, simulate
from kchannel_abm.cli import main
from kchannel_abm.experiments import sweep

SHORT = {"size": 3, "n_k": 2, "sweeps": 100}


def cpu_time() -> float:
    """Of this process, and of the workers that have ended."""
    return sum(os.times()[:4])


def seconds(grid: dict, workers: int, clock=time.perf_counter) -> float:
    started = clock()
    sweep(grid, workers=workers, progress=False, seed=1)
    return clock() - started


def memory(runs: int) -> float:
    """The command's peak of Python allocations in MB, with 100 replicates of each point."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "grid.toml"
        file.write_text(
            f"size = 3\nsweeps = 100\nreplicates = 100\nn_k = {list(range(runs // 100))}"
        )
        tracemalloc.start()
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            main(["sweep", str(file), "--out", folder, "--workers", "2"])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    warnings.simplefilter("ignore", RunWarning)
    simulate(**SHORT)
    long = {"n_k": 10_000, "sweeps": 5e8, "replicates": 24}
    print(f"Two workers: {seconds(long, 1) / seconds(long, 2):.2f} times one (target 1.8)")

    started = cpu_time()
    for seed in range(1000):
        simulate(**SHORT, rng=seed)
    bare = cpu_time() - started
    for workers in 1, 2:
        few, many = (seconds(SHORT | {"replicates": n}, workers, cpu_time) for n in (1000, 10_000))
        each = (many - few) / 9  # ms of CPU time, without the start-up
        print(
            f"{workers} worker(s): {each:.2f} ms a run, of which {each - bare:.2f} is overhead "
            f"(target 5); 10,000 runs cost {many / few:.1f} times what 1,000 do (target 10)"
        )
    print(f"Peak memory: {memory(1000):.1f} MB for 1,000 runs, {memory(10_000):.1f} MB for 10,000")
