"""Each engine beside its yardstick, on one core. It needs a C compiler.

Usage: bench_engines.py [FOLDER], where the folder holds the code of `RELEASE`. Without one, git
exports it.

The yardstick is `baseline.c` with as many ions, Mesa's bare `MultiGrid.move_agent` for the agents,
another model, or the release. A model and its yardstick take turns, in processor time, and the
median of the ratios is reported, so that a busy machine slows both alike.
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
from functools import partial
from pathlib import Path
from statistics import median

import mesa
from mesa.space import MultiGrid

from kchannel_abm import Affinity, AgentModel, ChannelModel, EventModel, NumpyModel, Pore, theory

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "2ecf949"
ROUNDS = 7
Timer = Callable[[], float]  # returns seconds per sweep

DENSE, SPARSE = {"n_k": 10_000}, {"n_k": 100}  # L = 101 and p = 0.01, unless a case says otherwise
LINE = {"n_k": 1000, "dim": 1, "size": 100, "p_low": 0.5}
ONE_SITE = {"scheme": "one_site", "k_in": 150, "k_out": 150, "voltage": 100}
CROWDED = {"scheme": "one_site", "dim": 1, "size": 100, "n_k": 1000}
MOSTLY_SHUT = CROWDED | {"scheme": "hodgkin_huxley", "voltage": -60}
SHUT = {"scheme": "hodgkin_huxley", "voltage": -120}
# Name, engine, keywords, sweeps in a round, and the targets against the yardstick and the release.
CASES = [
    ("20,000 ions", EventModel, DENSE, 2e7, 2500, 1),
    ("unlimited", EventModel, DENSE | {"rule": "unlimited"}, 1e7, 1300, 1),
    ("p = 1", EventModel, DENSE | {"p_low": 1}, 1e7, 1000, 1),
    ("200 ions", EventModel, SPARSE, 1e9, 1200, 1),
    ("a line, 2,000 ions", EventModel, LINE, 3e5, None, 1),
    ("a line of 1,000", EventModel, LINE | {"size": 1000, "p_low": 0.01}, 1e7, None, 1),
    ("a small square", EventModel, {"n_k": 1000, "size": 11}, 1e6, None, 1),
    ("one_site, a line", EventModel, CROWDED, 1e6, None, 1),
    ("one_site, a small cube", EventModel, CROWDED | {"dim": 3, "size": 3}, 1e6, None, 1),
    ("a line, mostly shut", EventModel, MOSTLY_SHUT, 1e9, None, 1),
    ("one_site, 100 mV", EventModel, ONE_SITE, 1e8, 5000, 1.5),
    ("one_site, -100 mV", EventModel, ONE_SITE | {"voltage": -100}, 1e8, None, 1),
    ("bk, 40 mV", EventModel, {"scheme": "bk", "voltage": 40}, 5e7, None, 1.5),
    ("a gate that is shut", EventModel, SHUT, 1e12, None, 1),
    ("20,000 ions", NumpyModel, DENSE, 4e4, 2.5, 1),
    ("200 ions", NumpyModel, SPARSE, 2e6, 1, 1),
    ("a line, 2,000 ions", NumpyModel, LINE, 3e4, 0.15, 1),
    ("one_site, 100 mV", NumpyModel, ONE_SITE, 2e4, None, 1),
    ("20,000 ions", AgentModel, DENSE, 10, 0.85, 1),
    ("200 ions", AgentModel, SPARSE, 1000, 0.85, 1),
]
COMMANDS = [  # name, the words after `kchannel run`, and whether it has to compile
    ("The first run", "--n-k 10000", True),
    ("The production point", "--n-k 10000", False),
    ("The first run of a scheme", "--scheme one_site --sweeps 1e6", True),
    ("20 ms of one_site", "--scheme one_site --voltage 100 --k-out 150 --duration 0.02", False),
    ("The largest cube", "--scheme one_site --size 201 --sweeps 1e6", False),
]
BOTH_SIDES = "--scheme one_site --size 201 --sweeps 1e6 --outside diffusing"

# The release runs in a process of its own. For each line that it reads, it prints a round's cost.
RELEASED_ROUNDS = """
import sys, time, kchannel_abm
for line in sys.stdin:
    engine, keywords, sweeps, is_new = eval(line)
    if is_new:
        model = getattr(kchannel_abm, engine)(rng=1, **keywords)
    started = time.process_time()
    model.advance(sweeps)
    print((time.process_time() - started) / sweeps, flush=True)
"""


class OwnGate(Pore):
    """It may do anything in any sweep, so no engine can skip one."""

    def choose_affinity(self) -> Affinity:
        return super().choose_affinity()


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def rounds_of(model: ChannelModel, sweeps: float) -> Timer:
    model.advance(sweeps)
    return lambda: seconds(lambda: model.advance(sweeps)) / sweeps


def take_turns(*timers: Timer) -> list[float]:
    """The first one's nanoseconds, then how many times as long each of the others takes."""
    rounds = [[timer() for timer in timers] for _ in range(ROUNDS)]
    ratios = (median(times[n] / times[0] for times in rounds) for n in range(1, len(timers)))
    return [1e9 * median(times[0] for times in rounds), *ratios]


def exported(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE, "kchannel_abm"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def baseline(program: Path, ions: int) -> Timer:
    n_k, sweeps = ions // 2, 2 * 10**8 // ions

    def timer() -> float:
        words = [program, "101", str(n_k), "0.01", str(sweeps)]
        taken, exits_k, _ = map(float, subprocess.check_output(words).split())
        assert 0.7 < exits_k / sweeps / theory.potassium(0.01, n_k).flux < 1.3, "not the same model"
        return taken / sweeps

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

    return lambda: seconds(there_and_back) / 200_000 * ions


def speeds(program: Path, release: Path) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": release}
    print(f"{'':30}{'ns a sweep':>12}{'yardsticks':>18} target{'releases':>12} target")
    with subprocess.Popen([sys.executable, "-c", RELEASED_ROUNDS], **pipes) as child:

        def released(*case: object) -> float:
            print(case, file=child.stdin, flush=True)
            return float(child.stdout.readline())

        for name, engine, keywords, sweeps, target, released_target in CASES:
            model, case = engine(rng=1, **keywords), (engine.__name__, keywords, sweeps)
            ions = model.parameters.ions
            released(*case, True)
            own, ratio, gain = take_turns(
                rounds_of(model, sweeps),
                bare_grid(ions) if engine is AgentModel else baseline(program, ions),
                partial(released, *case, False),
            )
            figures = f"{own:12.4g}{ratio:18,.2f} {target or '':<6}{gain:12.2f} {released_target}"
            print(f"{engine.engine:8}{name:22}{figures}", flush=True)


def comparisons() -> None:
    """Of what the release cannot do."""
    one, both = (EventModel(**ONE_SITE, outside=side, rng=1) for side in ("stirred", "diffusing"))
    own, cost = take_turns(rounds_of(one, 1e8), rounds_of(both, 1e8))
    print(
        f"Both sides: {own * cost:.3g} ns a sweep, {cost:.2f} times one side (target 1.6 at most)"
    )
    events, agents = (kind(**DENSE, pore_class=OwnGate, rng=1) for kind in (EventModel, AgentModel))
    own, gain = take_turns(rounds_of(events, 5e4), rounds_of(agents, 10))
    print(f"A Pore subclass: {own:,.0f} ns a sweep, {gain:,.0f} times the agents (target 2,000)")


def commands(cache: Path, release: Path) -> None:
    """Whole commands, from Python's start."""

    def cost(code: Path, words: str, runs: int) -> list[float]:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        environment, costs = os.environ | {"NUMBA_CACHE_DIR": str(cache)}, []
        for _ in range(runs):
            command = [sys.executable, "-m", "kchannel_abm", "run", *words.split()]
            child = subprocess.Popen(command, cwd=code, env=environment, **quiet)
            _, status, usage = os.wait4(child.pid, 0)
            assert status == 0, words
            costs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
        return [median(column) for column in zip(*costs, strict=True)]

    for name, words, compiles in COMMANDS:
        runs = 1 if compiles else 3
        (taken, megabytes), (before, _) = cost(ROOT, words, runs), cost(release, words, runs)
        print(
            f"{name}: {taken:.1f} s, {megabytes:.0f} MB; {taken / before:.2f} of the release's time"
        )
    taken, megabytes = cost(ROOT, BOTH_SIDES, 1)
    print(f"With both sides: {taken:.1f} s, {megabytes:.0f} MB (target 10 s, 1,500 MB)")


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
        release = Path(sys.argv[1]) if sys.argv[1:] else exported(Path(folder))
        commands(
            Path(folder) / "cache", release
        )  # first, since a child's memory starts from its parent's
        program, source = Path(folder) / "baseline", Path(__file__).with_name("baseline.c")
        subprocess.run(["cc", "-O2", "-funroll-loops", source, "-o", program], check=True)
        speeds(program, release)
    comparisons()
    for kind, sweeps in (EventModel, 3 * 10**7), (NumpyModel, 50_000), (AgentModel, 20):
        scaling(kind, sweeps)
