"""Error bars mean what they say, and say when they do not."""

import math
import re

import numpy as np
import pytest

from harness import QUANTITIES, Z_LIMIT, mean_z
from kchannel_abm import EventModel, RunWarning, simulate, theory

SEEDS = 600  # a true coverage of 94% then lies four standard errors inside 90–98%


def runs(seeds, sweeps, **keywords):
    for replicate in range(seeds):
        model = EventModel(**keywords, base_seed=1, replicate=replicate)
        model.advance(sweeps)
        yield model


def coverage(results, name, exact, error=None):
    error = error or (lambda result: getattr(result, f"{name}_err"))
    return np.mean([abs(getattr(r, name) - exact) < 1.96 * error(r) for r in results])


@pytest.mark.parametrize("p_low", [0.01, 0.8])
@pytest.mark.parametrize(("size", "dim"), [(20, 1), (11, 2)])
@pytest.mark.long
def test_intervals_cover_the_exact_value(size, dim, p_low):
    channel = {"size": size, "dim": dim, "n_k": 40, "p_low": p_low, "rule": "unlimited"}
    results = [model.result() for model in runs(SEEDS, 100_000, **channel, burn_in=2000)]
    exact = theory.predict(**channel)
    for name in *QUANTITIES, "selectivity":
        assert 0.90 <= coverage(results, name, getattr(exact, name).value) <= 0.98


def test_the_ratio_allows_for_the_shared_gate_and_naive_errors_fail():
    channel = {"size": 1, "dim": 1, "n_k": 3, "p_low": 0.3, "low_dwell": 60}
    results = [model.result() for model in runs(SEEDS, 100_000, **channel)]
    exact = theory.predict(**channel)

    def as_if_independent(r):
        return r.selectivity * math.hypot(r.flux_k_err / r.flux_k, r.flux_na_err / r.flux_na)

    def poisson(r):
        return math.sqrt(r.exits_na) / r.sweep

    assert 0.90 <= coverage(results, "selectivity", exact.selectivity.value) <= 0.98
    assert coverage(results, "selectivity", exact.selectivity.value, as_if_independent) > 0.98
    assert coverage(results, "flux_na", exact.flux_na.value, poisson) < 0.90
    true_error = theory.exact_chain(**channel).error("flux_na", 100_000)
    assert np.mean([r.flux_na_err for r in results]) == pytest.approx(true_error, rel=0.05)


def test_the_predicted_bias_of_the_uniform_start_is_real():
    channel, sweeps = {"size": 100, "dim": 1, "n_k": 0, "n_na": 1000, "p_low": 1}, 40_000
    models = list(runs(100, sweeps, **channel))
    flux = theory.sodium(1, 1000, size=100, dim=1).flux
    gained = 1000 * models[0].parameters.lattice.mode_sum(2) * (flux / 1000) ** 2
    exits = [model.result().exits_na for model in models]
    assert mean_z(exits, flux * sweeps + gained) < Z_LIMIT < mean_z(exits, flux * sweeps)


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"n_k": 10_000, "p_low": 0.5, "sweeps": 20_000}, "too short"),
        ({"size": 5, "low_dwell": 1000, "p_low": 0.5, "sweeps": 10_000}, "too short"),
        ({"p_low": 0.001, "sweeps": 10**7}, "Too few Na exits"),
        ({"size": 100, "dim": 1, "n_k": 3000, "p_low": 1, "sweeps": 500_000}, "uniform start"),
    ],
)
def test_a_poor_run_is_named_and_its_cure_works(keywords, complaint):
    with pytest.warns(RunWarning) as warned:
        simulate(**keywords, rng=1)
    (message,) = [str(w.message) for w in warned if complaint in str(w.message)]
    name, value = re.search(r"(sweeps|burn_in)=(\d+)", message).groups()
    cured = EventModel(**keywords | {name: int(value)}, rng=1)
    cured.run()
    assert not [caveat for caveat in cured.caveats() if complaint in caveat]


def test_a_sound_run_has_no_caveats():
    (model,) = runs(1, 10**7, n_k=1000)
    assert model.caveats() == []


def test_blocks_take_bounded_memory():
    model = EventModel(n_k=1)
    for power in range(11):
        model.advance(10**power)
        assert len(model._tally._marks) <= 65
