"""Theory with any ion, on either side of the membrane."""

import csv
import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from harness import ROOT, Z_LIMIT, measure, reference_scheme, worst_z
from kchannel_abm import EventModel, NumpyModel, RunWarning, Scheme, theory
from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.pores.parameters import channel_of
from kchannel_abm.theory import closure
from kchannel_abm.theory.prediction import best_prediction
from kchannel_abm.theory.scheme_closure import solve_scheme

KT = 25.692579121  # mV at 298.15 K
CELLS = st.sampled_from([(40, 1), (21, 2), (11, 3)])
few_examples = settings(max_examples=15)


def full_size():
    """Each row as (keywords, the simulation's values, the reference closure's)."""
    with (ROOT / "tests" / "reference" / "solutions_full_size.csv").open() as file:
        for row in csv.DictReader(file):
            named = {"scheme": reference_scheme(row.pop("scheme")), "outside": row.pop("outside")}
            numbers = {key: float(value) for key, value in row.items() if value}
            closed = {k[8:]: numbers.pop(k) for k in [*numbers] if k.startswith("closure_")}
            run = {k: numbers.pop(k) for k in [*numbers] if k.startswith(("flux", "mean"))}
            yield named | numbers, run, closed


each_reference = pytest.mark.parametrize(("keywords", "simulated", "closed"), list(full_size()))


def solved(well_stirred=False, **keywords):
    return solve_scheme(channel_of(keywords), well_stirred=well_stirred)


@each_reference
def test_the_reference_closure(keywords, simulated, closed, monkeypatch):
    """Its columns neglect one ion's own share of the knocks, as is right for many ions."""
    monkeypatch.setattr(closure, "_own_share", np.zeros_like)
    found = solved(**keywords)
    assert {name: getattr(found, name) for name in closed} == approx(closed, rel=5e-6)


@each_reference
def test_the_reference_simulations(keywords, simulated, closed):
    def agrees(found):
        return all(
            abs(getattr(found, name) - simulated[name])
            <= 0.003 * abs(simulated[name]) + Z_LIMIT * simulated[f"{name}_err"] + 1e-12
            for name in (*closed, "mean_occupancy")
        )

    assert agrees(solved(**keywords))
    assert not agrees(solved(True, **keywords))


@few_examples
@given(CELLS, st.floats(-150, 150), st.floats(50, 500), st.floats(50, 500))
def test_a_symmetric_pore_is_its_own_mirror_image(cell, voltage, one, other):
    keywords = {"scheme": "one_site", "size": cell[0], "dim": cell[1], "outside": "diffusing"}
    there = solved(**keywords, voltage=voltage, k_in=one, k_out=other)
    back = solved(**keywords, voltage=-voltage, k_in=other, k_out=one)
    assert there.current == approx(-back.current, rel=1e-7, abs=1e-9)
    assert there.mean_occupancy == approx(back.mean_occupancy, rel=1e-7)


@pytest.mark.parametrize("mobility", [1, 0.4, 2.5])
def test_two_mouths_and_a_leak_are_resistances_in_series(mobility):
    """Läuger's law, which takes the ions to be many."""
    q_in, q_out = 0.8, 0.3
    rates = [f"{q * mobility} * k_max" for q in (q_in, q_out)]
    leak = Scheme({"P + K_in <-> P + K_out": rates}, outside="diffusing")
    channel = channel_of({"scheme": leak, "k_in": 500, "k_out": 300, "k_mobility": mobility})
    n_in, n_out = (pool.count for pool in channel.pools if str(pool.species) == "K")
    back, arrival = channel.lattice.return_time, channel.lattice.arrival_time
    flux = (q_in * n_in - q_out * n_out) / (back + (q_in + q_out) * (arrival - back))
    estimate = best_prediction(channel).flux_k
    assert estimate.value == approx(min(mobility, 1) * flux, rel=1e-4)
    assert estimate.kind == "approximate"
    assert best_prediction(channel).mean_occupancy.shown() == "0 (exact)"


@pytest.mark.parametrize("outside", ["stirred", "diffusing"])
@pytest.mark.parametrize(
    "ion",
    [{"charge": 2, "mobility": 0.4}, {"charge": -1, "mobility": 1.04}, {"charge": 2}],
    ids=str,
)
def test_any_ion_reverses_at_its_nernst_potential(ion, outside):
    half = ion["charge"] / 2
    pore = {
        "E + X_in <-> Full": [3e8, f"1e7 * exp(-{half} * u)"],
        "Full <-> E + X_out": [f"1e7 * exp({half} * u)", 3e8],
    }
    keywords = {"scheme": Scheme(pore, ions={"X": ion}), "outside": outside}
    channel = channel_of(keywords | {"x_in": 10, "x_out": 70})
    species = channel.species[-1]
    ratio = channel.millimolar(species, False) / channel.millimolar(species, True)
    nernst = KT / ion["charge"] * math.log(ratio)
    below, at, above = (solve_scheme(channel.replace(voltage=nernst + v)) for v in (-1, 0, 1))
    assert below.current < 0 < above.current
    assert abs(at.current) < 1e-6 * above.current
    assert above.current == approx(1.602176634e-7 * ion["charge"] * above.flux_x / channel.dt)


@pytest.mark.parametrize(
    ("reaction", "keywords", "flux"),
    [
        ("P + K_in -> P + K_out", {"n_k": 40, "k_mobility": 0.5}, 1),
        ("P + K_in -> P + K_out", {"n_k": 40, "k_mobility": 0.5, "outside": "diffusing"}, 1),
        ("P + K_out -> P + K_in", {"k_mobility": 0.5, "outside": "diffusing"}, -1),
    ],
)
def test_a_one_way_leak_is_exact_from_either_side(reaction, keywords, flux):
    leak, lattice = Scheme({reaction: "0.25 * k_max"}), Lattice(9, 2)
    k_out = channel_of({"scheme": leak, "size": 9, "dim": 2, "n_k": 40}).k_in
    estimate = theory.predict(scheme=leak, size=9, dim=2, k_out=k_out, **keywords).flux_k
    exact = flux * 0.5 * 40 / (lattice.arrival_time + lattice.return_time)
    assert (estimate.value, estimate.kind) == (approx(exact, rel=1e-8), "exact")


def test_a_pore_that_takes_only_well_stirred_ions_is_exact():
    scheme = Scheme({"E + B_out -> Full": 1e8, "Full -> E + B_in": 3e6}, ions={"B": {"charge": 2}})
    prediction = theory.predict(scheme=scheme, b_out=10)
    assert prediction.mean_occupancy.value == approx(0.25)
    assert prediction.current.value == approx(-2 * 0.25 * 3e6 * 1.602176634e-7)
    assert {prediction.current.kind, prediction.flux_b.kind} == {"exact"}


def test_a_blocker_that_never_gets_through_has_no_flux():
    assert theory.predict(scheme="blocker", b_out=1, voltage=-50).flux_b.shown() == "0 (exact)"


def test_a_sublevel_carries_a_little_more_than_its_share():
    def current(level, well_stirred=False):
        pore = {"P + K_in -> P + K_out": "0.5 * k_max"}
        scheme = Scheme(pore, gate={"C <-> O": [1, 1]}, open={"O": level})
        return solved(well_stirred, scheme=scheme).current

    echo = Lattice(51, 3).arrival_time / Lattice(51, 3).return_time - 1
    assert current(0.4, True) / current(1, True) == approx(0.4)
    assert current(0.4) / current(1) == approx(0.4 * (1 + 0.5 * echo) / (1 + 0.2 * echo))


def test_the_current_is_smooth_in_the_spacing_with_unrounded_counts():
    keywords = {"scheme": "one_site", "size": 7, "voltage": 80, "outside": "diffusing"}
    channels = [channel_of(keywords | {"spacing": a}) for a in np.linspace(1e-9, 1.03e-9, 12)]

    def roughness(channels):
        steps = np.diff([solve_scheme(channel).current for channel in channels])
        return np.ptp(steps) / abs(steps.mean())

    unrounded = [replace(one, whole_counts=False) for one in channels]
    assert roughness(unrounded) < 0.2 < 1 < roughness(channels)


def test_a_declared_ion_has_its_flux_everywhere(kchannel):
    path = ROOT / "tests" / "reference" / "schemes" / "rubidium.toml"
    prediction = theory.predict(scheme=path, rb_in=50, voltage=60)
    assert prediction.flux_rb.value > 0
    assert prediction.flux_b.shown() == "0 (exact)"
    assert pickle.loads(pickle.dumps(prediction)).flux_rb == prediction.flux_rb
    assert "Rb flux" in prediction._repr_html_()
    flags = "theory", "--scheme", path, "--rb-in", 50, "--voltage", 60
    assert json.loads(kchannel(*flags, "--json").out)["flux_rb"] == prediction.flux_rb.value
    assert prediction.flux_rb.shown() in kchannel(*flags).out


def test_predict_warns_about_the_cell():
    with pytest.warns(RunWarning, match="k_out=3 mM is rounded") as caught:
        theory.predict(scheme="one_site", size=11, k_out=3, outside="diffusing")
    assert caught[0].filename == __file__


@few_examples
@given(st.sampled_from([(1, 1), (4, 1), (3, 2)]), st.floats(0.01, 1), st.floats(0.05, 1))
def test_slow_sodium_by_formula_and_by_chain(cell, p_low, mobility):
    keywords = {"size": cell[0], "dim": cell[1], "p_low": p_low, "na_mobility": mobility}
    lattice = Lattice(*cell)
    flux = mobility / (lattice.arrival_time + lattice.return_time * (2 / p_low - 1))
    assert theory.sodium(n=1, **keywords).flux == approx(flux)
    assert theory.exact_chain(n_k=1, **keywords).flux_na == approx(flux)
    estimate = theory.predict(n_k=500, **keywords).flux_na
    assert (estimate.value, estimate.kind) == (approx(500 * flux), "exact")


@pytest.mark.parametrize("more", [{}, {"released_moves": True}], ids=str)
def test_slow_sodium_that_binds(more):
    keywords = {"n_k": 1, "p_low": 0.3, "rule": "leaky(0.8)", "na_mobility": 0.4} | more
    tiny = keywords | {"size": 2, "dim": 1}
    run = measure(NumpyModel, 15_000, **tiny)
    assert worst_z(run, vars(theory.exact_chain(**tiny))) < Z_LIMIT
    assert worst_z(run, vars(theory.exact_chain(**tiny | {"na_mobility": 1}))) > Z_LIMIT

    # Knocks that share a sweep are taken as Poisson, which errs by up to n/R: 2/40 here.
    line = keywords | {"size": 20, "dim": 1}
    exact, closed = theory.exact_chain(**line), best_prediction(channel_of(line), 0)
    for name in "flux_k", "flux_na", "mean_occupancy":
        assert getattr(closed, name).value == approx(getattr(exact, name), rel=0.05)


def test_slow_sodium_is_exact_behind_a_gate_with_memory():
    keywords = {"size": 3, "n_k": 0, "p_low": 0.2, "low_dwell": 30, "na_mobility": 0.3}
    closed = best_prediction(channel_of(keywords | {"n_na": 50}), 0).flux_na.value
    assert closed == approx(50 * theory.exact_chain(n_na=1, **keywords).flux_na, rel=1e-8)


@pytest.mark.long
def test_slow_sodium_at_full_size():
    keywords = {"n_k": 1000, "rule": "leaky(0.3)", "na_mobility": 0.3}
    prediction, run = theory.predict(**keywords), measure(EventModel, 2 * 10**8, **keywords)
    for name in "flux_k", "flux_na", "mean_occupancy":
        measured, error = getattr(run, name), getattr(run, f"{name}_err")
        assert abs(getattr(prediction, name).value - measured) < 0.01 * measured + Z_LIMIT * error
