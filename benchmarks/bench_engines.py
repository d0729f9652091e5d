"""Each engine beside the plain compiled loop, on one core, at L = 101 and p = 0.01.

An engine and its yardstick take turns, and the median of the ratios is reported, so that a busy
machine slows both alike. It needs a C compiler.
"""

import gc
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import weakref
from collections.abc import Callable
from pathlib import Path
from statistics import median

import mesa
from mesa.space import MultiGrid

from kchannel_abm import AgentModel, ChannelModel, EventModel, NumpyModel, theory
from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.events.waits import new_waits

ROUNDS = 9
Timer = Callable[[], float]  # returns seconds per sweep


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def baseline(program: Path, n_k: int) -> Timer:
    def timer() -> float:
        sweeps = 2 * 10**8 // n_k
        words = [program, "101", str(n_k), "0.01", str(sweeps)]
        taken, exits_k, _ = map(float, subprocess.check_output(words).split())
        assert 0.7 < exits_k / sweeps / theory.potassium(0.01, n_k).flux < 1.3, "not the same model"
        return taken / sweeps

    return timer


def engine(kind: type[ChannelModel], n_k: int, sweeps: int) -> Timer:
    model = kind(n_k=n_k, rng=1)
    model.advance(sweeps)
    return lambda: seconds(lambda: model.advance(sweeps)) / sweeps


def bare_grid(ions: int) -> Timer:
    """Nothing but `move_agent`, to neighbouring cells chosen beforehand."""
    model, grid = mesa.Model(), MultiGrid(102, 101, torus=False)
    moves = []
    for _ in range(ions):
        agent, x, y = mesa.Agent(model), random.randrange(100), random.randrange(101)
        grid.place_agent(agent, (x, y))
        moves.append((agent, (x + 1, y), (x, y)))

    def there_and_back() -> None:
        for agent, there, _ in moves:
            grid.move_agent(agent, there)
        for agent, _, back in moves:
            grid.move_agent(agent, back)

    return lambda: median(seconds(there_and_back) for _ in range(5)) / 2


def compare(name: str, ours: Timer, yardstick: Timer, target: str) -> None:
    pairs = [(ours(), yardstick()) for _ in range(ROUNDS)]
    own, other = (median(times) * 1e9 for times in zip(*pairs, strict=True))
    ratio = median(theirs / mine for mine, theirs in pairs)
    print(f"{name:26}{own:14,.1f}{other:14,.1f}{ratio:10,.2f}   {target}")


def speeds(program: Path) -> None:
    print(f"{'':26}{'ns a sweep':>14}{'yardstick':>14}{'speed':>10}   target")
    dense, sparse = baseline(program, 10_000), baseline(program, 100)
    compare(
        "EventModel, 20,000 ions", engine(EventModel, 10_000, 4 * 10**7), dense, "1,000 to 3,000"
    )
    compare("EventModel, 200 ions", engine(EventModel, 100, 10**9), sparse, "")
    compare("NumpyModel, 20,000 ions", engine(NumpyModel, 10_000, 40_000), dense, "1")
    compare("NumpyModel, 200 ions", engine(NumpyModel, 100, 10**6), sparse, "0.25")
    compare("AgentModel, 20,000 ions", engine(AgentModel, 10_000, 10), bare_grid(20_000), "0.5")
    compare("AgentModel, 200 ions", engine(AgentModel, 100, 1000), bare_grid(200), "0.5")


def scaling(kind: type[ChannelModel], sweeps: int) -> None:
    def cost(n_k: int, length: int) -> float:
        model = kind(n_k=n_k, rng=1)
        return seconds(lambda: model.advance(length))

    rounds = [
        (cost(1000, sweeps), cost(10_000, sweeps), cost(1000, 10 * sweeps)) for _ in range(ROUNDS)
    ]
    more_ions, more_sweeps = (median(row[i] / row[0] for row in rounds) for i in (1, 2))
    tracemalloc.start()
    model, held = kind(n_k=1000, rng=1), []
    for length in sweeps, 9 * sweeps:
        model.advance(length)
        held.append(tracemalloc.get_traced_memory()[0] / 1e6)
    tracemalloc.stop()
    alive = weakref.ref(model)
    del model
    gc.collect()
    print(
        f"{kind.__name__}: 10 times the ions cost {more_ions:.1f} times, 10 times the sweeps "
        f"{more_sweeps:.1f}; memory {held[0]:.1f} then {held[1]:.1f} MB; freed: {alive() is None}"
    )


def production_point() -> None:
    command = [sys.executable, "-m", "kchannel_abm", "run", "--n-k", "10000"]
    times = [
        seconds(lambda: subprocess.run(command, capture_output=True, check=True)) for _ in range(5)
    ]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"The production point: {median(times):.1f} s (target 3), {peak:.0f} MB (target 400)")


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    production_point()
    for size, target in (101, 0.3), (1001, 10):
        taken = seconds(lambda size=size: new_waits(Lattice(size, 2)))
        print(f"First-passage set-up at L = {size}: {taken:.2f} s (target {target})")
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / "baseline", Path(__file__).with_name("baseline.c")
        subprocess.run(["cc", "-O2", "-funroll-loops", source, "-o", program], check=True)
        speeds(program)
    for kind, sweeps in (EventModel, 3 * 10**7), (NumpyModel, 50_000), (AgentModel, 20):
        scaling(kind, sweeps)
