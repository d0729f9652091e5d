"""Each engine beside its yardstick, on one core. It needs a C compiler.

A move is one ion's step in one sweep. The yardstick is `baseline.c` with as many ions, or for the
agents Mesa's bare `MultiGrid.move_agent`. An engine and its yardstick take turns, in processor
time, and the median of the ratios is reported, so that a busy machine slows both alike.
"""

import gc
import os
import random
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

ROUNDS = 7
Timer = Callable[[], float]  # returns seconds per move

DENSE, SPARSE = {"n_k": 10_000}, {"n_k": 100}  # L = 101 and p = 0.01, unless a case says otherwise
LINE = {"n_k": 1000, "dim": 1, "size": 100, "p_low": 0.5}
ONE_SITE = {"scheme": "one_site", "k_in": 150, "k_out": 150}
CASES = [  # name, engine, keywords, sweeps in a round, target
    ("20,000 ions", EventModel, DENSE, 4e7, 2500),
    ("unlimited", EventModel, DENSE | {"rule": "unlimited"}, 2e7, 1000),
    ("p = 1", EventModel, DENSE | {"p_low": 1}, 2e7, 1000),
    ("200 ions", EventModel, SPARSE, 1e9, 1000),
    ("one_site, 100 mV", EventModel, ONE_SITE | {"voltage": 100}, 2e8, 5000),
    ("one_site, -100 mV", EventModel, ONE_SITE | {"voltage": -100}, 2e8, None),
    ("a gate that is shut", EventModel, {"scheme": "hodgkin_huxley", "voltage": -120}, 1e12, None),
    ("20,000 ions", NumpyModel, DENSE, 4e4, 2.5),
    ("200 ions", NumpyModel, SPARSE, 2e6, 1),
    ("a line, 2,000 ions", NumpyModel, LINE, 3e4, 0.15),
    ("one_site, 100 mV", NumpyModel, ONE_SITE | {"voltage": 100}, 2e4, None),
    ("20,000 ions", AgentModel, DENSE, 10, 0.85),
    ("200 ions", AgentModel, SPARSE, 1000, 0.85),
]
COMMANDS = [  # name, the words after `kchannel run`, and whether it has to compile
    ("The first run", "--n-k 10000", True),
    ("The production point", "--n-k 10000", False),
    ("The first run of a scheme", "--scheme one_site --sweeps 1e6", True),
    ("20 ms of one_site", "--scheme one_site --voltage 100 --k-out 150 --duration 0.02", False),
    ("The largest cube", "--scheme one_site --size 201 --sweeps 1e6", False),
]


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def baseline(program: Path, ions: int) -> Timer:
    n_k, sweeps = ions // 2, 4 * 10**8 // ions

    def timer() -> float:
        words = [program, "101", str(n_k), "0.01", str(sweeps)]
        taken, exits_k, _ = map(float, subprocess.check_output(words).split())
        assert 0.7 < exits_k / sweeps / theory.potassium(0.01, n_k).flux < 1.3, "not the same model"
        return taken / (sweeps * 2 * n_k)

    return timer


def bare_grid(ions: int) -> Timer:
    """Nothing but `move_agent`, to neighbouring cells chosen beforehand."""
    model, grid = mesa.Model(), MultiGrid(102, 101, torus=False)
    moves = []
    for _ in range(ions):
        agent, x, y = mesa.Agent(model), random.randrange(100), random.randrange(101)
        grid.place_agent(agent, (x, y))
        moves.append((agent, (x + 1, y), (x, y)))

    def there_and_back() -> None:
        for _ in range(100_000 // ions):
            for agent, there, _ in moves:
                grid.move_agent(agent, there)
            for agent, _, back in moves:
                grid.move_agent(agent, back)

    return lambda: seconds(there_and_back) / 200_000


def speeds(program: Path) -> None:
    print(f"{'':30}{'ns a sweep':>14}{'yardstick':>14}{'speed':>14}   target")
    for name, engine, keywords, sweeps, target in CASES:
        model = engine(rng=1, **keywords)
        model.advance(sweeps)
        ions = model.parameters.ions
        yardstick = bare_grid(ions) if engine is AgentModel else baseline(program, ions)
        pairs = [
            (seconds(lambda m=model, n=sweeps: m.advance(n)) / sweeps, yardstick() * ions)
            for _ in range(ROUNDS)
        ]
        own, other = (median(times) * 1e9 for times in zip(*pairs, strict=True))
        ratio = median(theirs / ours for ours, theirs in pairs)
        print(f"{engine.engine:8}{name:22}{own:14.4g}{other:14.4g}{ratio:14,.2f}   {target or ''}")


def commands(cache: Path) -> None:
    """Whole commands, from Python's start. The imports of our dependencies are the yardstick."""

    def cost(*words: str) -> tuple[float, float]:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        child = subprocess.Popen([sys.executable, *words], env=environment, **quiet)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, words
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024

    imports = median(cost("-c", "import mesa, numba")[0] for _ in range(3))
    print(f"Importing Mesa and Numba: {imports:.1f} s")
    for name, words, compiles in COMMANDS:
        costs = [cost("-m", "kchannel_abm", "run", *words.split()) for _ in range(3 - 2 * compiles)]
        taken, megabytes = map(median, zip(*costs, strict=True))
        print(f"{name}: {taken:.1f} s ({taken / imports:.1f} times that), {megabytes:.0f} MB")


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


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        commands(Path(folder))  # first, since a child's memory starts from its parent's
        program, source = Path(folder) / "baseline", Path(__file__).with_name("baseline.c")
        subprocess.run(["cc", "-O2", "-funroll-loops", source, "-o", program], check=True)
        speeds(program)
    for kind, sweeps in (EventModel, 3 * 10**7), (NumpyModel, 50_000), (AgentModel, 20):
        scaling(kind, sweeps)
