"""Recordings, and their statistics against the gate's known laws."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from harness import ENGINES, Z_LIMIT, Mixed, mean_z, worst_z, z_score
from kchannel_abm import EventModel, InputError, RunWarning, Species, analysis, theory

CHANNEL = {"size": 3, "n_k": 2, "n_na": 1, "p_low": 0.2, "low_dwell": 5}
BY_HAND = pd.DataFrame(
    [
        (10, True, 0, 1, 0),
        (13, False, 1, 0, 0),
        (17, True, 0, 2, 0),
        (18, False, 0, 0, 1),
        (20, False, 0, 0, 0),
    ],
    columns=["sweep", "low", "occupancy", "exits_k", "exits_na"],
)


def test_a_trace_small_enough_to_check_by_hand():
    assert analysis.occupancy_distribution(BY_HAND).tolist() == approx([0.6, 0.4])
    assert analysis.exit_times(BY_HAND).tolist() == [17, 17, 18]
    assert analysis.waiting_times(BY_HAND, Species.K).tolist() == [0]
    assert analysis.current_trace(BY_HAND, 4).to_dict("list") == {
        "flux_k": [0, 0.5, 0],
        "flux_na": [0, 0.25, 0],
    }
    assert analysis.fano_factor(BY_HAND, lengths=[5])["fano"][5] == approx(4.5 / 1.5)
    high = analysis.dwell_times(BY_HAND, "high")
    assert high.to_dict("list") == {
        "length": [4, 3],
        "cut_start": [False, False],
        "cut_end": [False, True],
    }
    assert analysis.fit_geometric(high).mean == 4 + 2
    assert analysis.dwell_times(BY_HAND, "low")["length"].tolist() == [2, 1]


@pytest.mark.parametrize("kind", ENGINES)
@given(st.integers(0, 99), st.sampled_from([0, 0.05, 1]), st.integers(0, 50), st.integers(1, 200))
def test_a_recording_adds_up_to_the_result(kind, seed, p_low, first, second):
    keywords = {"size": 3, "n_k": 12, "p_low": p_low, "rule": Mixed(), "burn_in": 7, "rng": seed}
    model, cut = kind(**keywords), kind(**keywords)
    trace = model.record(first + second)
    result = model.result()
    assert (trace["sweep"].iloc[[0, -1]] == [0, first + second]).all()
    assert (np.diff(trace["sweep"]) > 0).all()
    assert (trace["exits_k"].sum(), trace["exits_na"].sum()) == (result.exits_k, result.exits_na)
    shares = analysis.occupancy_distribution(trace)
    assert shares @ shares.index == approx(result.mean_occupancy)
    assert shares.index[-1] == result.max_occupancy
    cut.record(first)
    later = cut.record(second)
    assert later[1:].to_numpy().tolist() == trace[trace["sweep"] > first].to_numpy().tolist()
    unrecorded = kind(**keywords)
    unrecorded.advance(first + second)
    assert unrecorded.result() == result


@pytest.mark.parametrize("kind", ENGINES)
@given(st.integers(0, 99), st.sampled_from([None, 1, 30]), st.integers(0, 2), st.integers(0, 300))
def test_any_window_shows_the_same_gate(kind, seed, low_dwell, n_k, start):
    keywords = {"size": 5, "n_k": n_k, "p_low": 0.4, "low_dwell": low_dwell, "rng": seed}
    whole, late = kind(**keywords).record(400), kind(**keywords)
    late.advance(start)
    assert late.affinity == whole["low"][whole["sweep"] <= start].iloc[-1]
    window = late.record(400 - start)
    assert window[1:].to_numpy().tolist() == whole[whole["sweep"] > start].to_numpy().tolist()


def test_recording_keeps_the_statistics_and_the_gates_laws(engine):
    model = engine(**CHANNEL, rng=1)
    trace = model.record(2_000_000 if engine is EventModel else 150_000)
    exact = theory.exact_chain(**CHANNEL)
    assert worst_z(model.result(), vars(exact)) < Z_LIMIT
    for state, mean in ("low", 5), ("high", 20):
        dwells = analysis.dwell_times(trace, state)
        fit, bins = analysis.fit_geometric(dwells), analysis.dwell_histogram(dwells)
        assert z_score(fit.mean, mean, fit.mean_err) < Z_LIMIT
        as_exponential = -1 / math.log(1 - 1 / fit.mean)
        assert state == "high" or z_score(as_exponential, mean, fit.mean_err) > Z_LIMIT
        law = (1 - 1 / mean) ** (bins["shortest"] - 1) - (1 - 1 / mean) ** bins["longest"]
        misses = abs(bins["probability"] - law) / np.sqrt(law / fit.dwells)
        assert misses[law * fit.dwells > 20].max() < Z_LIMIT
        assert bins["geometric"].to_numpy() == approx(law.to_numpy(), abs=0.02)


@pytest.mark.parametrize(("n_na", "low_dwell"), [(1, None), (1, 1.1), (1, 40), (0, 50_000)])
def test_the_flips_that_the_event_engine_skipped_obey_the_gates_laws(n_na, low_dwell):
    """The gate is seldom looked at, so nearly every flip is filled in between two looks."""
    channel = {"size": 5, "n_k": 0, "n_na": n_na, "p_low": 0.3, "low_dwell": low_dwell}
    mean_low = low_dwell or 1 / 0.7
    trace = EventModel(**channel, rng=1).record(round(mean_low * (4e5 if n_na else 1e4)))
    assert trace["low"][trace["exits_na"] > 0].all()
    for state, mean in ("low", mean_low), ("high", mean_low * 0.7 / 0.3):
        fit = analysis.fit_geometric(analysis.dwell_times(trace, state))
        assert z_score(fit.mean, mean, fit.mean_err) < Z_LIMIT


def test_dwells_cut_by_the_window_do_not_bias_the_fit():
    model = EventModel(n_k=0, p_low=0.5, low_dwell=40, rng=1)
    dwells = pd.concat(analysis.dwell_times(model.record(60), "low") for _ in range(1500))
    fit = analysis.fit_geometric(dwells)
    whole = analysis.fit_geometric(dwells[~dwells["cut_start"] & ~dwells["cut_end"]])
    assert z_score(fit.mean, 40, fit.mean_err) < Z_LIMIT < z_score(whole.mean, 40, whole.mean_err)

    short = analysis.dwell_histogram(dwells, 1).iloc[0]  # stays of 1 to 9 sweeps
    law, begun = 1 - (39 / 40) ** 9, (~dwells["cut_start"]).sum()
    error = math.sqrt(law * (1 - law) / (begun * 50 / 60))  # those begun in time to last 9 sweeps
    assert z_score(short["probability"], law, error) < Z_LIMIT
    assert z_score(short["count"] / whole.dwells, law, error) > Z_LIMIT


def test_exits_of_one_ion_on_one_site_are_a_coin_toss():
    trace = EventModel(size=1, dim=1, n_k=0, n_na=1, p_low=1, rng=1).record(400_000)
    assert mean_z(analysis.waiting_times(trace, Species.NA), 4) < Z_LIMIT
    fano = analysis.fano_factor(trace, Species.NA, [1, 30, 1000])
    assert (abs(fano["fano"] - 0.75) < Z_LIMIT * fano["fano_err"]).all()
    assert (abs(fano["fano"] - 1) > Z_LIMIT * fano["fano_err"])[[1, 30]].all()


def test_fano_factor_reaches_the_chains_variance():
    exact, model = theory.exact_chain(**CHANNEL), EventModel(**CHANNEL, rng=2)
    fano, error = analysis.fano_factor(model.record(4_000_000), Species.K, [2000]).loc[2000]
    assert z_score(fano, exact.error("flux_k", 1) ** 2 / exact.flux_k, error) < Z_LIMIT


def test_a_full_recording_closes_early_and_says_so(engine):
    model, whole = engine(**CHANNEL, rng=1), engine(**CHANNEL, rng=1).record(3000)
    with pytest.warns(RunWarning, match="filled its 50 rows"):
        trace = model.record(3000, max_rows=50)
    assert trace.equals(whole[:50])
    assert model.sweep == 3000


@pytest.mark.parametrize("keywords", [CHANNEL, {"n_k": 0, "p_low": 0}])
def test_the_figure_has_six_labelled_panels(keywords, tmp_path):
    figure = analysis.plot_recording(EventModel(**keywords, rng=1).record(5000))
    figure.savefig(tmp_path / "recording.png")
    assert [bool(axes.get_xlabel() and axes.get_ylabel()) for axes in figure.axes] == [True] * 6


def test_bad_requests():
    for call, message in (
        (lambda: analysis.dwell_times(BY_HAND, "lwo"), "Did you mean 'low'"),
        (lambda: analysis.exit_times(BY_HAND, "Rb"), "Species.K"),
        (lambda: analysis.current_trace(BY_HAND, 0), "bin_sweeps=0"),
        (lambda: analysis.occupancy_distribution(BY_HAND[:1]), "no sweeps"),
        (lambda: analysis.fano_factor(pd.DataFrame()), "model.record"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_a_filtered_recording_is_noticed_and_a_slice_is_not():
    trace = EventModel(size=7, n_k=20, p_low=0.1, rng=1).record(2000)
    with pytest.warns(RunWarning, match="Rows were dropped"):
        analysis.occupancy_distribution(trace[trace["exits_k"] > 0])
    with warnings.catch_warnings(action="error"):
        assert analysis.occupancy_distribution(trace.iloc[5:50]).sum() == pytest.approx(1)


def test_joined_recordings_are_read_rightly_or_refused():
    model = EventModel(size=7, n_k=20, p_low=0.1, rng=1)
    first, second, third = (model.record(500) for _ in range(3))
    whole = EventModel(size=7, n_k=20, p_low=0.1, rng=1).record(1000)
    joined = analysis.occupancy_distribution(pd.concat([first, second]))
    assert joined.equals(analysis.occupancy_distribution(whole))
    for pair in (first, third), (second, first), (first, first):
        with pytest.raises(InputError, match="not one recording"):
            analysis.occupancy_distribution(pd.concat(pair))
