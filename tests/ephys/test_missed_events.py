"""Apparent dwells and their likelihood, against published values and plain matrix exponentials."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from test_dwells import CH82, LEAK, gate

from harness import Z_LIMIT, mean_z, reference_scheme
from kchannel_abm import InputError, RunWarning, Scheme
from kchannel_abm.ephys import clamp, dwell_distribution, fit_dwells, plot_dwells
from kchannel_abm.ephys.gating.apparent_dwells import ApparentDwells
from kchannel_abm.ephys.gating.dwell_laws import SettledGate
from kchannel_abm.ephys.gating.trial_gates import FittedRecord, log_likelihoods, with_gradient
from kchannel_abm.ephys.request import scheme_channel
from kchannel_abm.pores.schemes.matrix import generator

# From SCALCS and HJCFIT: time constants in ms, areas, and the apparent mean in ms.
APPARENT = {
    (50, "open"): ([3.887432, 0.328116], [0.883683, 0.116299], 3.523417),
    (50, "shut"): ([3951.769, 0.485325, 0.0543309], [0.469416, 0.0130946, 0.515164], 1855.108),
    (100, "open"): ([6.137625, 0.328376], [0.849204, 0.150747], 5.361599),
    (100, "shut"): ([4105.674, 0.485889, 0.0585131], [0.683542, 0.0167311, 0.285815], 2806.526),
}
# Three like subunits, told apart, so that roots and modes come in equal pairs and triples.
CUBE = {
    f"S{state} <-> S{state | bit}": ["up", "down"]
    for state in range(8)
    for bit in (1, 2, 4)
    if not state & bit
}
FLIP = reference_scheme("flip.toml")
RATES = st.lists(st.floats(1, 4.5).map(lambda power: 10**power), min_size=6, max_size=6)


def cube(**changed):
    return Scheme(LEAK, CUBE | changed, ["S7"], {"up": 3000, "down": 2000})


def chain(rates):
    """Two open states and two shut ones."""
    steps = {"O2 <-> O1": ["a", "b"], "O1 <-> C1": ["c", "d"], "C1 <-> C2": ["e", "f"]}
    return Scheme(LEAK, steps, ["O1", "O2"], dict(zip("abcdef", rates, strict=True)))


def record(times, scheme, dead_time, gap=None, bursts=False):
    dwells = pd.DataFrame({"open": np.arange(len(times)) % 2 == 0, "duration": times})
    dwells = ApparentDwells.of(dwells, dead_time, gap, None)
    return FittedRecord("", dwells, scheme_channel({"scheme": scheme}), bursts)


def likelihood(*arguments):
    return log_likelihoods([record(*arguments)], {})[0]


@pytest.mark.parametrize(("microseconds", "state"), APPARENT)
def test_colquhoun_and_hawkes_apparent_components(microseconds, state):
    tau, area, mean = APPARENT[microseconds, state]
    law = dwell_distribution(state, dead_time=f"{microseconds} us", scheme=CH82)
    assert 1000 * law.tau.to_numpy() == pytest.approx(tau, rel=2e-6)
    assert law.area.to_numpy() == pytest.approx(area, rel=4e-6)
    assert 1000 * law.attrs["mean"] == pytest.approx(mean, rel=3e-7)


@pytest.mark.parametrize(
    ("times", "power"), [((0.15, 0.45, 0.35), 6.674283), ((1, 0.2, 5, 500, 2), 8.085819)]
)
def test_colquhoun_and_hawkes_likelihoods(times, power):
    dwells = pd.DataFrame({"open": np.arange(len(times)) % 2 == 0, "duration": times})
    found = fit_dwells(dwells.eval("duration = duration / 1000"), CH82, [], "100 us")
    assert found.log_likelihood / np.log(10) == pytest.approx(power, abs=5e-7)
    assert (found.values, found.aic) == ({}, -2 * found.log_likelihood)


@pytest.mark.parametrize("state", ["open", "shut"])
def test_a_vanishing_dead_time_gives_the_ideal_law(state):
    ideal, apparent = (dwell_distribution(state, dead_time=t, scheme="bk") for t in (None, 1e-13))
    assert apparent.to_numpy() == pytest.approx(ideal.to_numpy(), rel=1e-6, abs=1e-9)
    assert apparent.attrs["mean"] == pytest.approx(ideal.attrs["mean"])


def plain_likelihood(scheme, times, tau, gap=None):
    """With no eigenvalues. R(u) is an alternating sum over the resolved stays that fit into u."""
    channel = scheme_channel({"scheme": scheme})
    q, is_open = generator(channel.gate_rates), channel.gate_is_open
    sides = [(np.flatnonzero(own), np.flatnonzero(~own)) for own in (is_open, ~is_open)]

    def density(a, f, time):
        stay, n, survival = expm(q[np.ix_(f, f)] * tau), len(q), 0
        link = np.zeros_like(q)
        link[np.ix_(f, a)] = stay @ q[np.ix_(f, a)]
        for k in range(int(time / tau)):  # Van Loan's blocks give the k-fold convolution
            blocks = np.kron(np.eye(k + 1), q) + np.kron(np.eye(k + 1, k=1), link)
            survival += (-1) ** k * expm(blocks * (time - (k + 1) * tau))[:n, -n:][np.ix_(a, a)]
        return survival @ q[np.ix_(a, f)] @ stay

    def total(a, f):
        stay = expm(q[np.ix_(f, f)] * tau)
        missed = np.linalg.solve(q[np.ix_(f, f)], stay - np.eye(len(f)))
        w = -q[np.ix_(a, a)] - q[np.ix_(a, f)] @ missed @ q[np.ix_(f, a)]
        return np.linalg.solve(w, q[np.ix_(a, f)] @ stay)

    opening, shutting = (total(*side) for side in sides)
    values, vectors = np.linalg.eig((opening @ shutting).T)
    first = vectors[:, values.real.argmax()].real
    last = np.ones(len(sides[0][1]))
    if gap:
        nodes, weights = np.polynomial.legendre.leggauss(12)
        for start in tau * np.arange(1, round(gap / tau)):
            densities = [density(*sides[1], start + tau * (x + 1) / 2) for x in nodes]
            shutting = shutting - np.tensordot(weights * tau / 2, densities, 1)
        first, last = first @ opening @ shutting, shutting.sum(axis=1)
    product = first / first.sum()
    for number, time in enumerate(times):
        product = product @ density(*sides[number % 2], time)
    return np.log(product @ last)


@given(RATES, st.lists(st.floats(1.001, 2.999), min_size=5, max_size=5))
def test_brief_dwells_have_their_exact_likelihood(rates, times):
    times, scheme = 5e-5 * np.array(times), chain(rates)
    found = likelihood(times, scheme, 5e-5)
    assert found == pytest.approx(plain_likelihood(scheme, times, 5e-5), abs=1e-7)


@pytest.mark.parametrize("gap", [None, 4e-4])
@pytest.mark.parametrize("scheme", [CH82, cube(), "bk"], ids=["CH82", "equal roots", "rounded"])
def test_the_asymptote_and_bursts_agree_with_the_exact_sum(scheme, gap):
    times = 5e-5 * np.array([9.5, 1.2, 2.5, 7.3, 4.1, 2.2, 1.1])
    found = likelihood(times, scheme, 5e-5, gap, bool(gap))
    assert found == pytest.approx(plain_likelihood(scheme, times, 5e-5, gap), abs=1e-5)


@pytest.mark.parametrize("edge", list(CUBE)[:6])
def test_equal_roots_with_rounded_rates(edge):
    """Within 1% of detailed balance, where roots and modes can be complex."""
    scheme, times = cube(**{edge: ["1.009 * up", "down"]}), 5e-5 * np.array([9.5, 1.2, 2.5, 7, 4])
    found = likelihood(times, scheme, 5e-5)
    assert found == pytest.approx(plain_likelihood(scheme, times, 5e-5), abs=0.01)


@pytest.mark.parametrize(
    ("scheme", "dead_time", "gap"),
    [
        (FLIP, 3e-5, None),
        (FLIP.with_parameters(c=1e-5), 3e-5, 4e-3),
        (CH82, 0, None),
        (cube(**{"S3 <-> S7": ["up * up / 3000", "down * up / 3000"]}), 5e-5, 1e-3),
        (Scheme(LEAK, {"C <-> O": ["900 * exp(x / 20)", 700]}, ["O"], {"x": 1e-12}), 5e-5, None),
    ],
    ids=["flip", "bursts", "ideal", "equal roots that part", "a parameter near 0"],
)
def test_the_gradient_is_the_likelihoods_slope(scheme, dead_time, gap):
    times = dead_time + 10 ** np.random.default_rng(1).uniform(-6, -2.2, 201)
    fitted, values = record(times, scheme, dead_time, gap, bool(gap)), scheme.parameters
    value, gradient = with_gradient([fitted], values)
    assert value == pytest.approx(log_likelihoods([fitted], values)[0], abs=1e-8)
    for slope, (name, at) in zip(gradient, values.items(), strict=True):
        scale = 1 if name == "x" else at
        up, down = (
            log_likelihoods([fitted], {name: at + step * scale})[0] for step in (1e-4, -1e-4)
        )
        assert slope * scale == pytest.approx((up - down) / 2e-4, rel=1e-4, abs=1e-3)


@given(st.lists(st.floats(-3, 8).map(lambda power: 10**power), min_size=6, max_size=6))
def test_wild_rates_give_the_right_value_or_an_error(rates):
    times = 5e-5 * np.array([1.5, 2.5, 1.2])
    try:
        found = likelihood(times, chain(rates), 5e-5)
    except InputError as error:
        assert "calculate" in str(error)
    else:
        assert found == pytest.approx(plain_likelihood(chain(rates), times, 5e-5), abs=1e-3)


def test_a_dwell_of_a_million_time_constants_does_not_underflow():
    scheme = gate({"C <-> O": [1000, 1000]})
    assert likelihood([1e3], scheme, 0) == pytest.approx(np.log(1000) - 1e6)


DRIVEN = gate({"O <-> A": [3000, 9000], "A <-> B": [2000, 300], "B <-> O": [800, 200]})


@pytest.mark.parametrize("scheme", ["bk", DRIVEN], ids=["bk", "out of balance"])
@pytest.mark.parametrize(("assumed", "right"), [(1e-4, True), (0.8e-4, False)])
def test_apparent_dwells_of_simulated_records(scheme, assumed, right):
    dwells = clamp([(0, 5)], 32, 1, ions=False, scheme=scheme, seed=1).dwells
    table = ApparentDwells.of(dwells, 1e-4, None, None).table.query("not cut")
    laws, times = (
        SettledGate.of(scheme_channel({"scheme": scheme})).apparent(assumed),
        [1.5, 2.5, 8],
    )
    misses = []
    for law, is_open in zip(laws, (True, False), strict=True):
        segments = table[table.open == is_open].groupby("segment").duration
        found = [[one.mean(), *((one > 1e-4 * t).mean() for t in times)] for _, one in segments]
        misses.append(mean_z(found, [law.mean, *law.outlasting(1e-4 * np.array(times))]))
    assert (max(misses) < Z_LIMIT) == right


def test_a_one_way_loop_is_still_drawn():
    scheme = gate({"O -> A": 1000, "A -> B": 1500, "B -> O": 2000})
    dwells = clamp([(0, 2)], sample_rate=1, ions=False, scheme=scheme, seed=1).dwells
    with pytest.warns(RunWarning, match="detailed balance.*ideal one"):
        figure = plot_dwells(dwells, 1e-4, scheme=scheme)
    assert "predicted" in [line.get_label() for line in figure.axes[1].lines]
    assert "not corrected" in figure.get_supxlabel()
    with pytest.raises(InputError, match="detailed balance"):
        fit_dwells(dwells, scheme, [], 1e-4)
