"""Running until a precision is reached."""

import json
import pickle

import numpy as np
import pytest

from kchannel_abm import EventModel, InputError, RunWarning, simulate, theory

SMALL = {"size": 3, "n_k": 5, "p_low": 0.3, "burn_in": 100}


def test_a_run_stops_at_its_precision_however_it_is_cut(engine):
    whole = simulate(**SMALL, precision=0.05, rng=1, engine=engine.engine)
    assert 0.025 < whole.flux_k_err / whole.flux_k <= 0.05 and not whole.partial
    model = engine(**SMALL, precision=0.05, rng=1)
    while model.running:
        model = pickle.loads(pickle.dumps(model))
        model.advance(777)
    assert model.result() == whole == engine(**SMALL, precision=0.05, rng=1).run()
    assert whole == simulate(**SMALL, sweeps=whole.sweep, rng=1, engine=engine.engine)


def test_the_field_is_the_current_for_a_scheme_or_as_named(kchannel):
    done = kchannel("run", "--scheme", "one_site", "--voltage", 50, "--precision", 0.01, "--json")
    printed = json.loads(done.out)
    assert (done.status, printed["partial"]) == (0, False)
    assert printed["current_err"] <= 0.01 * printed["current"]
    named = simulate(**SMALL, precision=0.01, precision_of="flux_na", rng=1)
    assert named.flux_na_err <= 0.01 * named.flux_na


def test_it_does_not_stop_while_a_caveat_stands():
    model = EventModel(n_k=10_000, p_low=0.5, precision=0.1, rng=1)
    result = model.run()
    assert result.flux_k_err < 0.01 * result.flux_k and model.caveats() == []


def test_it_does_not_stop_on_a_pore_that_is_still_filling():
    shut = {"size": 7, "n_k": 20, "p_low": 0, "rule": "unlimited"}
    assert (
        simulate(**shut, precision=0.1, precision_of="mean_occupancy", rng=1).mean_occupancy > 19.8
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {"p_low": 0, "precision": 0.01},
        {"n_k": 0, "n_na": 5, "precision": 0.01},
        {"precision": 1e-8},
        {"precision": 1e-3, "sweeps": 10**8},
        {"scheme": "one_site", "precision": 1e-3, "duration": 0.1},  # no current at 0 mV
    ],
)
def test_it_gives_up_early_on_what_the_cap_forbids(keywords):
    with pytest.warns(RunWarning) as warned:
        result = simulate(**keywords, rng=1)
    assert "Gave up" in str(warned[0].message)
    assert result.partial and result.sweep < 10**8


def test_a_run_that_ends_at_its_cap_says_so():
    model = EventModel(precision=0.001, sweeps=10**5, rng=1)
    assert model.run().sweep == 10**5
    assert "ended at its cap" in model.caveats()[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"precision": 0}, "precision=0"),
        ({"precision": 5}, "precision=5"),
        ({"precision": 0.1, "precision_of": "current"}, "choose from flux_k"),
        ({"precision_of": "flux_k"}, "needs a precision"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        simulate(**keywords)


@pytest.mark.long
@pytest.mark.parametrize(
    ("channel", "precision"),
    [
        ({"size": 3, "n_k": 2, "n_na": 1, "p_low": 0.2, "low_dwell": 10}, 0.03),
        ({"size": 11, "n_k": 40, "p_low": 0.01, "rule": "unlimited"}, 0.02),
    ],
)
def test_stopping_keeps_the_coverage(channel, precision):
    # A true coverage of 94.5% lies four standard errors inside the limits.
    runs = [simulate(**channel, precision=precision, burn_in=2000, rng=n) for n in range(1400)]
    exact = theory.predict(**channel).flux_k.value
    misses = np.array([abs(run.flux_k - exact) / run.flux_k_err for run in runs])
    assert 0.92 <= np.mean(misses < 1.96) <= 0.98
    assert np.mean(misses < 1.96 * 0.8) < 0.92  # errors a fifth too small would be noticed
