"""Seeds, and `mesa.batch_run`."""

import mesa
import numpy as np
import pytest

from kchannel_abm import EventModel, NumpyModel, Result, simulate
from kchannel_abm.result import RESULT_FIELDS


def test_derived_seeds_never_change():
    assert EventModel(base_seed=42).seed == 629083721597376
    assert EventModel(base_seed=9, replicate=3, p_low=1, rule="capacity(4)").seed == 722615530587531


def test_a_derived_seed_depends_on_the_channel_alone():
    def seed(engine=EventModel, **keywords):
        return engine(base_seed=1, **keywords).seed

    assert seed() == seed(NumpyModel, size=101.0, n_na=100, rule="basic()", sweeps=5, burn_in=3)
    assert seed(p_low=1, n_k=7) == seed(p_low=1.0, n_k=np.int64(7), n_na=7)
    changes = {"size": 3, "dim": 1, "n_k": 1, "n_na": 1, "p_low": 0.5, "low_dwell": 2}
    changes |= {"released_moves": True, "rule": "unlimited", "replicate": 1}
    assert len({seed(), *(seed(**{name: value}) for name, value in changes.items())}) == 10


@pytest.mark.parametrize(
    "rng", [None, np.int64(7), "7", 10**30, np.random.default_rng(1), np.random.SeedSequence(1)]
)
def test_any_rng_gives_a_seed_that_replays(rng):
    result = simulate(size=3, sweeps=500, rng=rng)
    assert 0 <= result.seed < 10**15
    assert result == simulate(size=3, sweeps=500, rng=result.seed)


def test_batch_run(engine):
    fixed = {"size": 3, "n_k": 5, "sweeps": 1234}
    grid = fixed | {"p_low": [0.1, 0.5], "base_seed": 42, "replicate": range(2)}
    results = {}
    for processes in 1, 2:
        rows = mesa.batch_run(engine, grid, number_processes=processes, display_progress=False)
        results[processes] = {
            (row["p_low"], row["replicate"]): Result(**{name: row[name] for name in RESULT_FIELDS})
            for row in rows
        }
    assert results[1] == results[2]
    assert len({result.seed for result in results[1].values()}) == 4
    for (p_low, _), result in results[1].items():
        assert (result.sweep, result.partial) == (1234, False)
        assert result == simulate(**fixed, p_low=p_low, rng=result.seed, engine=engine.engine)


def test_batch_run_with_every_step_has_the_last_row():
    grid = {"size": 3, "sweeps": 250, "sweeps_per_step": 100}
    rows = mesa.batch_run(EventModel, grid, data_collection_period=1, display_progress=False)
    assert [row["sweep"] for row in rows] == [100, 200, 250]
