"""The runner's progress bar shows the share of the work, and not that of the runs."""

import re
import time

from pytest import approx

from kchannel_abm.experiments import runner, sweep
from kchannel_abm.experiments.cost import seconds_for
from kchannel_abm.experiments.design import Design
from kchannel_abm.support import progress


def costs(**grid):
    return [seconds_for(point) for point in Design(grid, {}).points]


def test_cost_follows_the_work():
    short, long = costs(sweeps=[1e10, 1e11])
    assert long == approx(10 * short, rel=0.01)
    few, many = costs(n_k=[100, 1000], sweeps=1e10)
    assert many == approx(10 * few, rel=0.01)
    rough, fine = costs(precision=[1e-3, 1e-4], sweeps=1e14)
    assert fine == approx(100 * rough, rel=0.02)
    events, numpy, agents = costs(engine=["events", "numpy", "agents"])
    assert events < numpy < agents


def test_a_sweep_counts_only_the_cost_that_is_left(tmp_path, monkeypatch):
    shares = []

    class Watched(progress.RunsBar):
        def advance(self, cost, runs=0):
            super().advance(cost, runs)
            if runs:
                shares.append(self._bar.n / self._bar.total)

    fixed = {"size": 3, "engine": "numpy", "seed": 1, "workers": 1}
    sweep({"sweeps": [3000]}, tmp_path, **fixed)
    monkeypatch.setattr(runner, "RunsBar", Watched)
    monkeypatch.setattr(runner, "seconds_for", lambda point: point.sweeps)
    sweep({"sweeps": [3000, 100, 900]}, tmp_path, **fixed)
    assert shares == approx([0.1, 1])


def test_the_clock_goes_on_during_a_long_run(capsys, monkeypatch):
    now, log = 0, ""
    monkeypatch.setattr("tqdm.std.time", lambda: now)
    monkeypatch.setattr(progress, "_TICK", 0.01)
    with progress.RunsBar(2, 10.0) as bar:
        bar.advance(1.0, runs=1)
        now, deadline = 6, time.monotonic() + 30
        while "\n" not in log and time.monotonic() < deadline:
            time.sleep(0.01)
            log += capsys.readouterr().err
    assert re.match(r"10%.* 1/2 runs \[00:06<00:54\]", log)
