"""Gates that are too large to solve in full, and gates that can be trapped."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from kchannel_abm import InputError, NumpyModel, RunWarning, Scheme, theory
from kchannel_abm.pores.parameters import channel_of
from kchannel_abm.theory import gate_chain, scheme_closure
from kchannel_abm.theory.gate_chain import OCCUPANCY_FACTOR
from kchannel_abm.theory.prediction import for_model
from kchannel_abm.theory.scheme_closure import LUMPING_ERROR, solve_scheme

SITE = {
    "E + K_in <-> K": ["8e8", "1e8 * exp(-u / 2)"],
    "K <-> E + K_out": ["1e8 * exp(u / 2)", "8e8"],
}


def ring(states):
    """A pore that carries one ion at a time through so many states."""
    inner = {f"P{n} <-> P{n + 1}": [2e9, 1e9] for n in range(1, states - 1)}
    return {"P0 + K_in <-> P1": [8e8, 1e8], **inner, f"P{states - 1} -> P0 + K_out": 1e9}


def ladder(pore, states, rate):
    """A row of equally likely gate states, of which the first five are open."""
    gate = {f"G{n} <-> G{n + 1}": [rate, rate] for n in range(states - 1)}
    return Scheme(pore, gate=gate, open=[f"G{n}" for n in range(5)])


def in_full(channel, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(scheme_closure, "FEW_STATES", math.inf)
        return solve_scheme(channel)


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(max_examples=30)
@given(
    st.data(),
    st.lists(st.sampled_from([0, 0.4, 1]), min_size=2, max_size=4),
    st.sampled_from([(21, 3), (41, 2), (50, 1)]),
    st.sampled_from(["stirred", "diffusing"]),
)
def test_lumping_keeps_within_its_bound(data, levels, cell, outside):
    def rate(low, high):
        return f"{data.draw(decades(low, high))} / dt"

    levels, fastest = [1, *levels], data.draw(st.integers(-6, 0))
    gate = {
        f"G{n} <-> G{(n + 1) % len(levels)}": [rate(fastest - 3, fastest) for _ in "ab"]
        for n in range(len(levels))
    }
    pore = {
        "E + K_in <-> K": ["0.6 * k_max", rate(-4, 0)],
        "K -> E + K_out": rate(-4, 0),
        "E + Na_in <-> N": ["0.01 * k_max", rate(-8, -2)],
    }
    scheme = Scheme(pore, gate=gate, open={f"G{n}": x for n, x in enumerate(levels) if x})
    channel = channel_of(
        {"scheme": scheme, "size": cell[0], "dim": cell[1], "na_in": 100, "outside": outside}
    )
    ((_, gate),) = gate_chain.closed_classes(channel)
    bound = gate_chain.lumping_error(channel, gate, harmless=0)
    assert bound <= gate_chain.lumping_error(channel, gate, harmless=math.inf) + 1e-9

    full = solve_scheme(channel)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheme_closure, "FEW_STATES", 0)
        patch.setattr(scheme_closure, "LUMPING_ERROR", 1e9)
        lumped = solve_scheme(channel)
    assert lumped.flux_k == approx(full.flux_k, rel=bound + 1e-8)
    assert lumped.mean_occupancy == approx(full.mean_occupancy, rel=OCCUPANCY_FACTOR * bound + 1e-8)


def test_a_gate_that_speeds_up_passes_smoothly_from_lumped_to_full(monkeypatch):
    def channel(rate):
        return channel_of({"scheme": ladder(SITE, 14, rate), "voltage": 100})

    def miss(rate):
        return solve_scheme(channel(rate)).current / in_full(channel(rate), monkeypatch).current - 1

    misses = abs(np.array([miss(rate) for rate in np.geomspace(7e5, 5e6, 16)]))
    assert misses[-1] == 0 < misses.max() < LUMPING_ERROR
    # A sudden switch would fall from the largest miss straight to none.
    assert np.count_nonzero(misses[misses.argmax() + 1 :]) >= 2


@pytest.mark.parametrize(("gate_states", "pore_states"), [(70, 8), (500, 20)])
def test_a_large_slow_gate_scales_the_open_current(gate_states, pore_states):
    scheme = ladder(ring(pore_states), gate_states, 1000)
    gated, opened = (theory.predict(scheme=one) for one in (scheme, scheme.without_gate()))
    assert gated.open_probability.value == approx(5 / gate_states)
    assert gated.current.value == approx(5 / gate_states * opened.current.value, rel=1e-5)
    assert gated.mean_occupancy.value == approx(opened.mean_occupancy.value, rel=1e-5)


def test_a_large_fast_gate_leaves_only_what_is_exact():
    channel = channel_of({"scheme": ladder(ring(8), 70, 1e9)})
    with pytest.raises(InputError, match=r"too fast.*560 states"):
        solve_scheme(channel)
    prediction = theory.predict(scheme=channel.scheme)
    assert prediction.current.kind == "unavailable"
    assert "too fast" in prediction.current.method
    assert prediction.open_probability.shown() == "0.0714286 (exact)"
    assert prediction.flux_na.shown() == "0 (exact)"
    # Without diffusion, a gate's speed does not matter.
    opened = solve_scheme(channel.replace(scheme=Scheme(ring(8))), well_stirred=True)
    assert solve_scheme(channel, well_stirred=True).current == approx(opened.current / 14)


def test_a_run_does_not_wait_for_a_large_pore():
    prediction = for_model(NumpyModel(scheme=Scheme(ring(300)), size=5))
    assert "needs 300 states" in prediction.current.method
    assert prediction.open_probability.shown() == "1 (exact)"


def test_several_absorbing_states_give_the_mean_of_many_channels():
    fork = Scheme(SITE, gate={"C -> O": 2, "C -> Dead": 1}, open=["O"])
    with pytest.warns(RunWarning):
        prediction = theory.predict(scheme=fork, voltage=50)
    opened = theory.predict(scheme=fork.without_gate(), voltage=50)
    assert prediction.open_probability.value == approx(2 / 3)
    assert prediction.current.value == approx(2 / 3 * opened.current.value)
    assert "mean over many channels" in prediction.current.method


def test_a_state_that_is_cut_off_does_not_count():
    gate = {"C <-> O": [200, 100], "O <-> Blocked": [0, 0]}
    found = solve_scheme(channel_of({"scheme": Scheme(SITE, gate=gate, open=["O"])}))
    assert found.open_probability == approx(2 / 3)


def test_the_occupancy_behind_a_gate_that_stays_shut():
    def predicted(gate):
        return theory.predict(scheme=Scheme(SITE, gate=gate, open=["O"]), voltage=50)

    shuts = predicted({"O -> Dead": 1, "O -> Gone": 1})
    assert (shuts.current.value, shuts.open_probability.value) == (0, 0)
    assert shuts.mean_occupancy.kind == "unavailable"
    assert predicted({"C <-> O": [0, 1]}).mean_occupancy.value == 0
