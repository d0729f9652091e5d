import doctest
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from harness import QUANTITIES, Z_LIMIT, Mixed, case_id, mean_z, reference
from kchannel_abm import Affinity, InputError, Knock, NumpyModel, PoreRule, Species, theory
from kchannel_abm.analysis import ion_count, ions_per_second, picoamperes
from kchannel_abm.pores.parameters import channel_of
from kchannel_abm.theory import chain, prediction, renewal
from kchannel_abm.theory.prediction import best_prediction

P = np.array([0.001, 0.03, 0.3, 0.9])


@pytest.mark.parametrize("case", reference("tiny_channels.csv"), ids=case_id)
def test_chain_reproduces_the_reference(case):
    keywords, exact = case
    solved = theory.exact_chain(**keywords)
    assert {name: getattr(solved, name) for name in exact} == approx(exact, rel=1e-9, abs=1e-15)
    assert np.dot(solved.occupancy, range(len(solved.occupancy))) == approx(solved.mean_occupancy)


def test_chain_knows_the_true_error():
    # One ion on one site exits with probability 1/4 in each sweep, independently.
    solved = theory.exact_chain(size=1, dim=1, n_k=0, n_na=1, p_low=1)
    assert solved.error("flux_na", 100) == approx(math.sqrt(0.25 * 0.75 / 100))


def test_chain_keeps_its_digits_beside_a_very_slow_pore():
    def flux(p_low):
        return theory.exact_chain(size=3, dim=1, n_k=1, p_low=p_low, rule="leaky(0.3)").flux_k

    assert flux(1e-14) * 1e14 == approx(flux(1e-10) * 1e10, rel=1e-8)


def test_chain_refusals():
    for keywords in {}, {"size": 1001, "n_k": 1}, {"size": 1, "n_k": 10**6}:
        with pytest.raises(InputError, match="too large"):
            theory.exact_chain(**keywords)
    with pytest.raises(InputError, match="no single steady state"):
        theory.exact_chain(size=1, n_k=1, p_low=0, rule="leaky(0.5)")
    assert theory.exact_chain(size=3, n_k=1, p_low=0).occupancy == approx((0, 1))


@given(
    st.sampled_from([(1, 1), (2, 1), (4, 1), (1, 2), (3, 2)]),
    st.sampled_from([0, 1e-4, 0.3, 1]),
    st.sampled_from(["basic", "unlimited", "capacity(0)", "capacity(2)", "biased(0.8)", Mixed()]),
    st.sampled_from([None, 4]),
    st.booleans(),
)
def test_every_exact_formula_agrees_with_the_chain(shape, p_low, rule, low_dwell, released_moves):
    keywords = {"size": shape[0], "dim": shape[1], "n_k": 2 if shape != (3, 2) else 1, "n_na": 1}
    keywords |= {"p_low": p_low, "rule": rule, "low_dwell": low_dwell}
    keywords |= {"released_moves": released_moves}
    by_formula = best_prediction(channel_of(keywords), max_states=0)
    solved = theory.exact_chain(**keywords)
    for name in QUANTITIES:
        estimate = getattr(by_formula, name)
        if estimate.kind == "exact":
            assert estimate.value == approx(getattr(solved, name), rel=1e-9, abs=1e-14)


def test_sodium_at_the_papers_size():
    density = 3000 / 101**2
    assert theory.sodium(P, 3000).flux == approx(density * P / (8 + 5.928183 * P), rel=1e-7)
    assert theory.sodium(P[:, None], [1, 2], size=[3, 5]).flux.shape == (4, 2)


def test_one_dimension_is_the_papers_appendix():
    size, n, i = 100, 300, np.arange(100)[::-1]
    q = 1 / (size + (2 * size**2 - 3 * size + 1) * P / 12)
    rise = (2 * i * size - i * (i + 1)) / (4 * size)
    assert theory.sodium(P, n, size=size, dim=1).flux == approx(n * q * P / 4)
    assert theory.sodium_density(P, size=size, dim=1) == approx(q[:, None] + np.outer(P * q, rise))

    a = (2 * size**2 - 3 * size + 1) / 3
    b, c = 2 * P / (1 - P) * (size + a * P / 4), 1 + P * a / 2
    r = (n + b + c - np.sqrt((n + b + c) ** 2 - 4 * n * c)) / (2 * c)
    q = 2 * P / ((1 - P) * (1 - r)) * r / n
    state = theory.potassium(P, n, size=size, dim=1)
    assert np.array([state.r, state.q]) == approx(np.array([r, q]))
    assert state.flux == approx(n * q * P / 4 + P * r / 2)
    profile = q[:, None] + np.outer(P * (q + 2 * r / n), rise)
    assert theory.potassium_density(P, n, size=size, dim=1) == approx(profile)


def test_mean_field_is_as_printed():
    v, n, c = 101**2, 3000, (1 - P) / 4
    sodium = [
        np.full(4, 1 / v),
        1 / (v + P * (v - 1) ** 2 / (6 * v)),
        12 / 23 / (1 + 12 * (1 + 6 * P / 25) * (v - 23 / 12) / 23),
    ]
    for order, q in enumerate(sodium):
        assert theory.mean_field_na(P, n, order=order).flux == approx(n * q * P / 8)
    assert theory.mean_field_k(P, n, order=0).r == approx(n / v * c / (P + n / v * c))
    a1, a2 = 3 / 4 / (v - 1), 25 / 48 / (v - 23 / 12)
    for order, a, b in (1, a1, a1 + 1 - P / 8), (2, a2, 23 / 12 * a2 + 37 / 48 - P / 8):
        ad = a * c * n
        r = (ad + b * P - np.sqrt((ad + b * P) ** 2 - 4 * ad * c * P)) / (2 * c * P)
        state = theory.mean_field_k(P, n, order=order)
        assert state.flux == approx(n * a / (b - c * r) * P / 8 + P * r / 2)
    excess = [theory.mean_field_k(1, n, order=o).flux / theory.sodium(1, n).flux for o in range(3)]
    # The fluxes go as 1/8, 1/(8 + 4/3) and 1/(8 + 48/25), and the exact one as 1/13.928.
    assert excess == approx([1.741, 1.492, 1.404], abs=0.001)


@pytest.mark.parametrize("n", [0, 1, 100, 10**6])
def test_formulas_are_finite_and_continuous_at_both_ends(n):
    p = [0, 1e-22, 1 - 1e-15, 1]
    states = [
        f(p, n, order=o) for f in (theory.mean_field_k, theory.mean_field_na) for o in (0, 1, 2)
    ]
    for formula in theory.sodium, theory.potassium, theory.unlimited_potassium:
        states += [formula(p, n, dim=dim) for dim in (1, 2)]
    for state in states:
        for values in state.flux, state.q, state.r:
            assert np.isfinite(values).all()
            assert values[[0, 3]] == approx(values[[1, 2]], rel=1e-6, abs=1e-8)
        assert (state.flux[0], state.r[3]) == (0, 0)


def test_renewal_is_within_its_stated_accuracy():
    accuracy = {1: 0.03, 2: 0.10}
    for keywords, simulated in reference("full_size.csv"):
        if keywords["rule"] == "basic":
            p, n, size, dim = (keywords[name] for name in ("p_low", "n_k", "size", "dim"))
            flux = theory.potassium(p, n, size=size, dim=dim).flux
            assert flux == approx(simulated["flux_k"], rel=accuracy[dim])


def test_sodium_density_matches_the_walkers():
    exact = theory.sodium_density(0.8, size=5)
    assert (exact.sum(), exact[4, 2]) == approx((1, theory.sodium(0.8, 1, size=5).q))
    samples = []
    for replicate in range(60):
        model = NumpyModel(size=5, n_k=0, n_na=600, p_low=0.8, base_seed=1, replicate=replicate)
        model.advance(60)  # six relaxation times
        samples.append(np.bincount(model.positions(Species.NA) @ [5, 1], minlength=25) / 600)
    assert mean_z(samples, exact) < Z_LIMIT < mean_z(samples, np.full(25, 1 / 25))


class LetsSodiumPastACrowd(PoreRule):
    def knock(self, species, pore):
        if pore.affinity is Affinity.HIGH and species is Species.K:
            return Knock(bind=1)
        return Knock(exit=1) if pore.held > 50 else super().knock(species, pore)


@pytest.mark.parametrize(
    ("keywords", "kinds"),
    [
        ({"sweeps": 5, "rng": 1}, "approximate exact"),
        ({"p_low": 1, "low_dwell": 9}, "exact exact"),
        ({"p_low": 0.5, "low_dwell": 2}, "approximate exact"),
        ({"rule": "unlimited", "n_k": 10**6}, "exact exact"),
        ({"rule": "capacity(1)"}, "approximate exact"),
        ({"rule": "capacity(40)"}, "approximate exact"),
        ({"rule": "capacity(400)", "n_k": 10**4, "p_low": 0.001}, "unavailable exact"),
        ({"released_moves": True}, "approximate exact"),
        ({"low_dwell": 5}, "approximate approximate"),
        ({"rule": "leaky(0.1)"}, "approximate approximate"),
        ({"rule": LetsSodiumPastACrowd()}, "approximate approximate"),
        ({"rule": "leaky(0.1)", "size": 3, "n_k": 1}, "exact exact"),
    ],
    ids=str,
)
def test_predictions_say_what_they_are(keywords, kinds):
    found = theory.predict(**keywords)
    assert f"{found.flux_k.kind} {found.flux_na.kind}" == kinds
    assert all(math.isnan(e.value) == (e.kind == "unavailable") for e in vars(found).values())


def test_the_commands_show_theory(kchannel):
    crowded = "--rule", "capacity(400)", "--n-k", 10**4, "--p-low", 0.001
    printed = json.loads(kchannel("theory", *crowded, "--json").out)
    assert printed["flux_na"] == approx(theory.sodium(0.001, 10**4).flux)
    assert (printed["flux_k"], printed["flux_na_kind"]) == (None, "exact")
    assert "the pair closure" in kchannel("theory", "--low-dwell", 5).out
    assert "1.21636e-05 (exact)" in kchannel("run").out
    assert "unavailable (see kchannel theory)" in kchannel("run", *crowded, "--sweeps", 100).out
    assert "unavailable" not in kchannel("run", "--n-na", 0, "--sweeps", 100).out


def test_formulas_refuse_bad_input():
    with pytest.raises(InputError, match=r"p_low=1\.2"):
        theory.sodium([0.1, 1.2], 5)
    with pytest.raises(InputError, match="order=3"):
        theory.mean_field_k(0.1, 5, order=3)


def test_units():
    assert ion_count([150, 300], site_capacity=2) == approx([2 * 25.88, 4 * 25.88], rel=1e-4)
    # A sweep lasts (1 nm)² / (4 · 1e-9 m²/s) = 0.25 ns.
    assert ions_per_second(0.001, spacing=1e-9, diffusion=1e-9) == approx(4e6)
    assert picoamperes(0.001, spacing=1e-9, diffusion=1e-9, dim=1) == approx(0.320435, rel=1e-5)
    with pytest.raises(InputError, match="spacing=0"):
        picoamperes(0.001, spacing=0)


@pytest.mark.parametrize("module", [chain, prediction, renewal], ids=lambda module: module.__name__)
def test_the_examples_in_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > outcome.failed == 0
