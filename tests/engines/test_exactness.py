"""Every engine samples the same, right, dynamics."""

import itertools

import numpy as np
import pytest

from harness import (
    Z_LIMIT,
    Mixed,
    UserLeaky,
    case_id,
    mean_z,
    measure,
    reference,
    worst_z,
    z_score,
)
from kchannel_abm import AgentModel, EventModel, NumpyModel, Species
from kchannel_abm.engines.scheduler import SweepScheduler

TINY = reference("tiny_channels.csv")
TINY += [
    (kw | {"rule": UserLeaky(0.3)}, values) for kw, values in TINY if kw["rule"] == "leaky(0.3)"
]
FULL_SIZE = reference("full_size.csv")
SWEEPS = {"agents": 100_000, "numpy": 100_000, "events": 10_000_000}


def tiny_case(**wanted):
    return next(case for case in TINY if wanted.items() <= case[0].items())


@pytest.mark.parametrize("case", TINY, ids=case_id)
@pytest.mark.long
def test_tiny_channels(engine, case):
    keywords, exact = case
    assert worst_z(measure(engine, SWEEPS[engine.engine], **keywords), exact) < Z_LIMIT


@pytest.mark.parametrize("moves", [False, True])
def test_harness_rejects_the_other_reading_of_release(engine, moves):
    keywords, exact = tiny_case(size=4, rule="basic", released_moves=moves)
    wrong = measure(engine, SWEEPS[engine.engine], **keywords | {"released_moves": not moves})
    assert worst_z(wrong, exact) > Z_LIMIT


def test_harness_rejects_serving_potassium_first(monkeypatch):
    fair = SweepScheduler.serve

    def potassium_first(pore, knocking):
        for species in Species:
            fair(pore, [ion for ion in knocking if ion.species is species])

    monkeypatch.setattr(SweepScheduler, "serve", potassium_first)
    keywords, exact = tiny_case(rule="leaky(1.0)")
    assert worst_z(measure(AgentModel, SWEEPS["agents"], **keywords), exact) > Z_LIMIT


@pytest.mark.parametrize("case", FULL_SIZE, ids=case_id)
@pytest.mark.parametrize(("engine", "moves"), [(NumpyModel, 1e9), (EventModel, 5e11)])
@pytest.mark.long
def test_full_size(engine, moves, case):
    keywords, expected = case
    size, dim, ions, p = (keywords[name] for name in ("size", "dim", "n_k", "p_low"))
    to_return, to_arrive = (40804, 101277.392406) if dim == 2 else (200, 6767)
    expected = expected | {"flux_na": ions / (to_arrive + to_return * (2 / p - 1))}
    if dim == 1:
        moves /= 100 if engine is EventModel else 8  # knocks are 200 times as dense
    sweeps = int(moves / ions) if dim == 1 else int(moves / max(ions, 1000) * 2)
    result = measure(engine, sweeps, **keywords, burn_in=10 * size**2 // dim**2)
    assert worst_z(result, expected) < Z_LIMIT


@pytest.mark.long
def test_numpy_blocks_shorter_than_a_word(monkeypatch):
    monkeypatch.setattr("kchannel_abm.engines.numpy.blocks._KNOCKS_PER_BLOCK", 3)
    keywords, exact = tiny_case(size=4, rule="basic", released_moves=True)
    assert worst_z(measure(NumpyModel, 100_000, **keywords), exact) < Z_LIMIT


def early_exits(engine, keywords, runs, times):
    samples = []
    for replicate in range(runs):
        model = engine(**keywords, base_seed=ord(engine.engine[0]), replicate=replicate)
        row = []
        for time in times:
            model.advance(time - model.sweep)
            row += [model.result().exits_k, model.result().exits_na, len(model.bound)]
        samples.append(row)
    return np.array(samples)


def test_first_sweep_is_exact(engine):
    # One ion in 36 knocks. In low affinity half of them exit; in high, potassium binds.
    samples = early_exits(engine, {"size": 3, "n_k": 18, "p_low": 0.5}, 1500, [1])
    exits, held = 18 / 36 * 0.5 * 0.5, 0.5 * (1 - (35 / 36) ** 18)
    assert mean_z(samples, [exits, exits, held]) < Z_LIMIT
    assert mean_z(samples, [exits, exits, 1.5 * held]) > Z_LIMIT


@pytest.mark.parametrize(
    "keywords",
    [
        {"size": 7, "n_k": 20, "p_low": 0.3, "low_dwell": 8, "rule": Mixed()},
        {"size": 12, "dim": 1, "n_k": 10, "p_low": 0.5, "released_moves": True},
    ],
    ids=["2D", "1D"],
)
@pytest.mark.long
def test_engines_agree_from_the_start(keywords):
    runs, times = 400, [2, 5, 20, 70]
    samples = [early_exits(e, keywords, runs, times) for e in (AgentModel, NumpyModel, EventModel)]
    for one, other in itertools.combinations(samples, 2):
        assert mean_z(one - other, np.zeros(3 * len(times))) < Z_LIMIT


def test_a_gate_that_alternates_is_sampled_rightly_from_afar():
    # With memory −1 the event engine must keep the parity of the sweeps it never looked at.
    keywords = {"size": 3, "dim": 1, "n_k": 1, "n_na": 0, "p_low": 0.5, "low_dwell": 1}
    lazy, eager = measure(EventModel, 10**6, **keywords), measure(AgentModel, 200_000, **keywords)
    error = np.hypot(lazy.mean_occupancy_err, eager.mean_occupancy_err)
    assert z_score(lazy.mean_occupancy, eager.mean_occupancy, error) < Z_LIMIT
