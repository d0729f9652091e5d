"""The pair closure, against exact values and against simulations that share no code with it."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from harness import QUANTITIES, Z_LIMIT, Mixed, case_id, measure, reference, reference_scheme
from kchannel_abm import EventModel, InputError, Scheme, theory
from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.pores.parameters import channel_of
from kchannel_abm.theory import closure, fixed_point
from kchannel_abm.theory.echo import few_modes
from kchannel_abm.theory.prediction import best_prediction
from kchannel_abm.theory.scheme_closure import solve_scheme

KT = 25.692579121  # mV at 298.15 K
BUILT_IN = "one_site sodium_block affinity_switch collapsing_filter hodgkin_huxley herg bk".split()  # noqa: SIM905
SITE = {
    "E + K_in <-> K": ["8e8", "1e8 * exp(-u / 2)"],
    "K <-> E + K_out": ["1e8 * exp(u / 2)", "8e8"],
}
CELLS = st.sampled_from([(1, 1), (100, 1), (3, 2), (101, 2), (5, 3), (51, 3)])
FULL_SIZE = reference("scheme_full_size.csv")


def channel_with(**keywords):
    return channel_of(keywords)


def solved(well_stirred=False, guess=None, **keywords):
    return solve_scheme(channel_of(keywords), well_stirred=well_stirred, guess=guess)


def closed(**keywords):
    """The prediction without the exact chain."""
    return best_prediction(channel_of(keywords), max_states=0)


def within(accuracy, value, measured, name):
    """The stated accuracy, and the simulation's own noise."""
    allowed = accuracy * abs(measured[name]) + Z_LIMIT * measured[f"{name}_err"]
    return abs(value - measured[name]) <= allowed


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@pytest.mark.parametrize("case", FULL_SIZE, ids=case_id)
def test_the_reference_closure(case, monkeypatch):
    """Its columns neglect one ion's own share of the knocks, as is right for many ions."""
    monkeypatch.setattr(closure, "_own_share", np.zeros_like)
    keywords, expected = case
    found = solved(**keywords)
    fluxes = expected["closure_flux_k"], expected["closure_flux_na"]
    assert (found.flux_k, found.flux_na) == approx(fluxes, rel=5e-6)  # they have six digits


@pytest.mark.parametrize("case", FULL_SIZE, ids=case_id)
def test_schemes_match_simulation(case):
    keywords, simulated = case
    found = solved(**keywords)
    for name in QUANTITIES:
        assert within(0.003, getattr(found, name), simulated, name)
    assert not within(0.003, solved(True, **keywords).flux_k, simulated, "flux_k")


@pytest.mark.parametrize("case", reference("full_size.csv"), ids=case_id)
def test_rules_match_simulation(case):
    keywords, simulated = case
    prediction = theory.predict(**keywords)
    for name in "flux_k", "mean_occupancy":
        estimate = getattr(prediction, name)
        assert estimate.kind == "approximate"
        assert ("rough" in estimate.method) == (keywords["dim"] == 1)
        assert within({1: 0.02, 2: 0.005}[keywords["dim"]], estimate.value, simulated, name)


@pytest.mark.parametrize(
    "keywords",
    [
        {"n_k": 2, "p_low": 1.5e-5},  # counting the free ions by their mean is 12% out
        {"n_k": 1000, "p_low": 0.003, "rule": "repulsion(0.5)"},
        {"n_k": 1000, "rule": "leaky(0.3)", "size": 21, "dim": 3},
        {"n_k": 1000, "rule": "knock_on(0.4)", "released_moves": True},
        {"n_k": 300, "rule": "unlimited", "low_dwell": 10},
        {"n_k": 30, "p_low": 0.3, "rule": Mixed()},
        # Treating one ion as one of many is 35% out here, and 15% in the bursts.
        {"scheme": "one_site", "voltage": -150, "n_k": 1, "size": 100, "dim": 1},
        {
            "scheme": Scheme(
                {"P + K_in <-> P + K_out": ["k_max", "1 / dt / 0.15"]},
                gate={"C <-> O": ["0.002 / dt", "0.02 / dt"]},
                open=["O"],
            ),
            "n_k": 16,
            "dim": 2,
        },
    ],
    ids=range(8),
)
@pytest.mark.long
def test_the_event_engine_agrees_within_one_percent(keywords):
    prediction = theory.predict(**keywords)
    crossings = abs(prediction.flux_k.value) + prediction.flux_na.value
    run = vars(measure(EventModel, int(1e6 / crossings), **keywords, burn_in=10**6))
    for name in QUANTITIES:
        assert within(0.01, getattr(prediction, name).value, run, name)


@pytest.mark.parametrize("rule", ["basic", "leaky(0.3)", "capacity(2)", "knock_on(0.4)", Mixed()])
@pytest.mark.parametrize("more", [{}, {"low_dwell": 30}, {"released_moves": True}], ids=str)
def test_rules_approach_the_exact_chain(rule, more):
    """Knocks that share a sweep are taken as Poisson, which errs by up to n/R: 2/40 here."""
    keywords = {"size": 20, "dim": 1, "n_k": 1, "n_na": 1, "p_low": 0.05, "rule": rule} | more
    exact, prediction = theory.exact_chain(**keywords), closed(**keywords)
    for name in QUANTITIES:
        assert getattr(prediction, name).value == approx(getattr(exact, name), rel=0.05)


@given(CELLS, st.floats(0.001, 0.9), decades(1, 14))
def test_ions_that_never_bind_are_exact_behind_any_gate(cell, p_low, low_dwell):
    keywords = {"size": min(cell[0], 3), "dim": cell[1], "p_low": p_low, "low_dwell": low_dwell}
    exact = theory.exact_chain(n_k=0, n_na=1, **keywords).flux_na
    assert closed(n_k=0, n_na=50, **keywords).flux_na.value == approx(50 * exact, rel=1e-8)


@given(CELLS, st.floats(1e-6, 1), st.integers(1, 10**5))
def test_a_leak_is_exact(cell, chance, ions):
    leak, lattice = Scheme({"P + K_in -> P + K_out": f"{chance} * k_max"}), Lattice(*cell)
    flux = theory.predict(scheme=leak, size=cell[0], dim=cell[1], n_k=ions).flux_k
    cycle = lattice.arrival_time + lattice.return_time * (1 / chance - 1)
    assert (flux.value, flux.kind) == (approx(ions / cycle, rel=1e-8), "exact")


@given(st.sampled_from(BUILT_IN), CELLS, st.integers(1, 1000), st.floats(-150, 150))
def test_a_passive_pore_reverses_at_the_nernst_potential(scheme, cell, ions, nernst):
    keywords = {"scheme": scheme, "size": cell[0], "dim": cell[1], "n_k": ions}
    keywords["n_k"] = min(ions, math.ceil(0.1 * cell[0] ** cell[1]))
    k_in = channel_of(keywords).k_in
    keywords["k_out"] = k_in * math.exp(min(nernst, KT * math.log(3000 / k_in)) / KT)
    nernst = KT * math.log(keywords["k_out"] / k_in)
    below, at, above = (solved(**keywords, voltage=nernst + step) for step in (-1, 0, 1))
    assert below.current < 0 < above.current
    assert abs(at.current) < 1e-6 * above.current
    stirred = solved(True, **keywords, voltage=nernst)
    assert at.mean_occupancy == approx(stirred.mean_occupancy, rel=1e-7)


def test_no_current_is_shown_as_none_and_not_as_rounding_error():
    k_in = channel_with(scheme="bk", n_k=5000).k_in
    assert theory.predict(scheme="bk", n_k=5000, k_out=k_in).current.value == 0


def test_a_well_stirred_site_has_its_textbook_current():
    channel = channel_with(scheme="one_site", voltage=60, n_k=8000, k_out=20)
    inward, outward = 8e8 * channel.k_in / 1000, 8e8 * 0.02
    out, back = 1e8 * math.exp(30 / KT), 1e8 * math.exp(-30 / KT)
    per_second = (inward * out - outward * back) / (inward + outward + out + back)
    assert solve_scheme(channel, well_stirred=True).current == approx(1.602176634e-7 * per_second)


@pytest.mark.parametrize("slowness", [1e9, 1e12, 1e18])
@pytest.mark.parametrize("odds", [1, 1e-15])
@pytest.mark.parametrize(("size", "dim"), [(51, 3), (101, 2), (30, 1)])
def test_a_slow_gate_only_scales_the_open_current(slowness, odds, size, dim):
    keywords = {"voltage": 100, "k_out": 5, "size": size, "dim": dim}
    gate = {"C <-> O": [odds * 1e8 / slowness, 1e8 / slowness]}
    gated = solved(scheme=Scheme(SITE, gate=gate, open=["O"]), **keywords)
    share = odds / (1 + odds)
    assert gated.open_probability == approx(share, rel=1e-9, abs=0)
    opened = solved(scheme=Scheme(SITE), **keywords).current
    assert gated.current == approx(share * opened, rel=1e3 / slowness + 1e-8, abs=0)


@pytest.mark.parametrize("rule", ["basic", "capacity(4)"])
def test_a_rules_slow_gate_leaves_only_the_leak_of_low_affinity(rule):
    keywords = {"n_k": 10**6, "size": 1000, "dim": 1, "released_moves": True, "rule": rule}
    flux = closed(**keywords, p_low=0.001, low_dwell=1e12).flux_k.value
    leak = theory.sodium(1, 10**6, size=1000, dim=1).flux
    assert flux == approx(0.001 * leak, rel=1e-5)


@pytest.mark.parametrize(("scheme", "share"), [("hodgkin_huxley", 0.681923), ("herg", 0.0483283)])
def test_published_open_probabilities(scheme, share):
    estimate = theory.predict(scheme=scheme).open_probability
    assert (estimate.value, estimate.kind) == (approx(share, rel=2e-6), "exact")


@pytest.mark.parametrize(
    ("scheme", "k", "claimed"), [("hodgkin_huxley", 100, 20), ("herg", 150, 12), ("bk", 150, 270)]
)
def test_open_conductances_are_about_what_the_files_say(scheme, k, claimed):
    found = solved(scheme=scheme, voltage=2, k_in=k, k_out=k)
    assert 1000 * found.current / found.open_probability / 2 == approx(claimed, rel=0.1)


@pytest.mark.parametrize("scheme", BUILT_IN)
@pytest.mark.parametrize(("k_in", "k_out"), [(150, 150), (150, 0), (0, 150), (1, 5), (1000, 0.01)])
def test_built_ins_over_voltages_and_concentrations(scheme, k_in, k_out):
    for voltage in -200, -120, -30, 45, 200:
        keywords = {"scheme": scheme, "voltage": voltage, "k_in": k_in, "k_out": k_out, "na_in": 10}
        channel = channel_of(keywords)
        found, stirred = solve_scheme(channel), solve_scheme(channel, well_stirred=True)
        drive = channel.n_k / channel_with(scheme=scheme, k_in=1000).n_k * 1000
        assert np.sign(found.flux_k) == np.sign(drive * math.exp(voltage / KT) - k_out)
        assert 0.5 < found.flux_k / stirred.flux_k < 1  # diffusion only ever hinders
        assert found.flux_k < channel.n_k / channel.lattice.arrival_time
        assert 0 < found.open_probability <= 1


@given(st.data(), CELLS, st.integers(1, 3000), st.integers(1, 300))
def test_any_rates_converge_to_one_answer_under_the_diffusion_limit(data, cell, n_k, n_na):
    def knock():
        return f"{data.draw(decades(-6, -0.31))} * k_max"

    def rate():
        return f"{data.draw(decades(-12, 2))} / dt"

    pore = {
        "E + K_in <-> K": [knock(), rate()],
        "K + K_in <-> KK": [knock(), rate()],
        "KK <-> K + K_out": [rate(), rate()],
        "K <-> E + K_out": [rate(), rate()],
        "E + Na_in <-> Na": [knock(), rate()],
    }
    scheme = Scheme(pore, gate={"C <-> O": [rate(), rate()]}, open=["O"])
    keywords = {"scheme": scheme, "size": cell[0], "dim": cell[1], "n_k": n_k, "n_na": n_na}
    found = solved(**keywords)
    assert found.flux_k < n_k / Lattice(*cell).arrival_time
    assert found.flux_na == 0 <= found.mean_occupancy <= 2
    resumed = solved(**keywords, guess=solved(**keywords, k_out=1))
    assert resumed.mean_occupancy == approx(found.mean_occupancy, rel=1e-6)
    assert resumed.flux_k == approx(found.flux_k, rel=1e-6)


@given(
    st.sampled_from(["basic", "capacity(3)", "leaky(0.3)", "biased(1)", "knock_on(0.4)"]),
    CELLS,
    st.sampled_from([2, 30, 10**6]),
    decades(-12, 0),
    st.booleans(),
)
def test_bounded_rules_converge_under_the_diffusion_limit(rule, cell, ions, p_low, released_moves):
    keywords = {"rule": rule, "size": cell[0], "dim": cell[1], "n_k": ions, "p_low": p_low}
    prediction = closed(**keywords, released_moves=released_moves)
    assert 0 < prediction.flux_k.value <= ions / Lattice(*cell).arrival_time * (1 + 1e-9)
    assert 0 <= prediction.mean_occupancy.value <= 3 + 1e-12


def test_equal_rates_are_no_special_case():
    def current(second):
        cycle = {"E + K_in -> A": 1e8, "A -> B": 1e7, "B -> C": second, "C -> E + K_out": 1e7}
        return solved(scheme=Scheme(cycle)).current

    assert current(1e7) == approx(current(1e7 + 1), rel=1e-7)


@pytest.mark.parametrize("lattice", [Lattice(1000, 1), Lattice(101, 2), Lattice(51, 3)], ids=str)
def test_a_few_modes_stand_for_all(lattice):
    z = 1 - np.append(np.geomspace(1e-9, 1, 30), 0)[:, None]
    few, every = (
        (weight / (1 - z + z * gap)).sum(axis=1)
        for gap, weight in (few_modes(lattice), [part[1:] for part in lattice.spectrum()])
    )
    assert few == approx(every, abs=1e-5 * every[-1])
    assert few[-1] == approx(lattice.arrival_time / lattice.return_time - 1)


def test_a_failure_to_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(fixed_point, "_MOST_STEPS", 1)
    with pytest.raises(InputError, match="does not converge"):
        solved(scheme="one_site", voltage=100)
    for keywords in {"scheme": "one_site", "voltage": 100}, {}:
        flux = theory.predict(**keywords).flux_k
        assert math.isnan(flux.value)
        assert "does not converge" in flux.method


def test_a_pore_with_several_absorbing_states_has_no_flux():
    fork = {"E -> P": 1, "E -> Dead": 1, "P + K_in -> P + K_out": 1e8}
    assert "no single steady state" in theory.predict(scheme=Scheme(fork)).current.method


def test_the_exact_chain_refuses_a_scheme():
    with pytest.raises(InputError, match=r"is for rules.*theory\.predict"):
        theory.exact_chain(scheme=reference_scheme("one_site.toml"), size=1, n_k=1)


def test_the_command_predicts_a_current(kchannel):
    flags = "theory", "--scheme", "hodgkin_huxley", "--voltage", -20, "--k-out", 5
    current = theory.predict(scheme="hodgkin_huxley", voltage=-20, k_out=5).current.value
    printed = json.loads(kchannel(*flags, "--json").out)
    assert (printed["current"], printed["open_probability_kind"]) == (current, "exact")
    assert f"{current:.4g} (approximate)" in kchannel(*flags).out


def test_a_prediction_is_a_table_in_notebooks():
    page = theory.predict(scheme="one_site", voltage=100)._repr_html_()
    assert page.count("<tr>") == 7
    assert ">current (pA)</td>" in page
    assert ">11.7 (approximate)</td>" in page
    assert "current" not in theory.predict()._repr_html_()
