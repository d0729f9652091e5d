"""The event engine keeps no calendar of the far ions, and that changes no law."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from test_first_passage import iterated, p_value

from harness import Z_LIMIT, mean_z, measure, reference, reference_scheme, worst_z, z_score
from kchannel_abm import EventModel, Knock, PoreRule, Release, Scheme
from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.events import scheme_state

pytestmark = pytest.mark.filterwarnings("ignore:The event engine has drawn")


def knocks_on(pore, sweeps, mobility=1, **cell):
    """The times at which one ion knocks on a pore that accepts every knock."""
    scheme = Scheme({pore: f"{mobility} * k_max"}, ions={"K": {"mobility": mobility}})
    model, logs = EventModel(scheme=scheme, n_k=1, k_out=0, rng=1, **cell), []
    model._pore.run(sweeps, logs.append)
    return np.concatenate(logs)


@pytest.mark.parametrize(("size", "dim", "mobility"), [(3, 2, 1), (3, 3, 0.3), (4, 1, 1)])
@pytest.mark.parametrize("from_mouth", [True, False])
def test_a_scheme_gets_its_knocks_by_the_exact_law(size, dim, mobility, from_mouth):
    lattice, pore = Lattice(size, dim), f"P + K_in -> P + K_{'in' if from_mouth else 'out'}"
    sweeps = int(3e5 * lattice.return_time / mobility)
    waits = np.diff(knocks_on(pore, sweeps, mobility, size=size, dim=dim)["sweep"])
    assert p_value(waits, iterated(lattice, mobility, from_mouth, 300)) > 1e-4
    assert p_value(waits, iterated(lattice, 0.95 * mobility, from_mouth, 300)) < 1e-4


def test_a_far_ion_knocks_at_a_uniform_instant():
    instants = knocks_on("P + K_in -> P + K_out", 10**6, size=1, dim=1)["instant"]
    assert stats.kstest(instants, "uniform").pvalue > 1e-4
    # A quarter of the knocks are called. The first call of a plain Poisson process comes early.
    assert stats.kstest(instants, lambda x: 0.75 * x + 0.5 * (1 - 0.5**x)).pvalue < 1e-4


class Bounce(PoreRule):
    """It holds an ion for one sweep."""

    def knock(self, species, pore):
        return Knock(bind=1)

    def release(self, species, pore):
        return Release(back=1)


@pytest.mark.parametrize("mobility", [1, 0.3])
def test_a_rule_gets_its_knocks_by_the_exact_law(mobility):
    cell = {"size": 3, "n_k": 0, "n_na": 1, "p_low": 0, "na_mobility": mobility}
    trace = EventModel(rule=Bounce(), **cell, rng=1).record(int(5e6 / mobility))
    waits = np.diff(trace["sweep"][trace["occupancy"] == 1])[:-1] - 1
    assert p_value(waits, iterated(Lattice(3, 2), mobility, True, 300)) > 1e-4
    assert p_value(waits, iterated(Lattice(3, 2), 0.95 * mobility, True, 300)) < 1e-4


@pytest.mark.long
def test_a_pore_that_wakes_finds_the_ions_as_if_they_had_been_followed(monkeypatch):
    # It opens for about a sweep, so what matters is the sweep in which it wakes, and the next two.
    scheme = Scheme(
        {"P + K_in -> P + K_out": "k_max", "P + Na_out -> P + Na_in": "0.4 * k_max"},
        ions={"Na": {"mobility": 0.5}},
        gate={"O <-> C": ["1 / dt", "0.002 / dt"]},
        open=["O"],
    )
    cell = {"scheme": scheme, "size": 1, "dim": 2, "n_k": 3, "na_out": 5000, "outside": "diffusing"}

    def per_time_open(mixing):
        monkeypatch.setattr(scheme_state, "MIXING", mixing)
        runs = [measure(EventModel, 300_000, **cell, rng=mixing + seed) for seed in range(30)]
        return np.array([np.divide([r.flux_k, r.flux_na], r.open_probability) for r in runs])

    asleep, awake = per_time_open(45), per_time_open(10**9)
    assert mean_z(asleep - awake, [0, 0]) < Z_LIMIT < mean_z(1.1 * asleep - awake, [0, 0])


@pytest.mark.parametrize("table", ["tiny_channels.csv", "scheme_tiny.csv"])
@pytest.mark.long
def test_new_seeds_at_every_turn_change_no_law(table):
    keywords, exact = next(c for c in reference(table) if c[0]["size"] > 1 and c[0]["dim"] == 2)
    model = EventModel(**keywords, rng=0)
    for seed in range(1, 3000):
        model.advance(20)
        model.reset_rng(seed)
    assert worst_z(model.result(), exact) < Z_LIMIT


@pytest.mark.parametrize(
    "pore", [{"p_low": 1, "n_k": 5000}, {"scheme": "one_site", "voltage": 100}], ids=str
)
def test_reseeded_copies_share_no_far_knocks(pore):
    original = EventModel(**pore, size=31, dim=3, rng=1)
    original.advance(10**5)

    def busy_sweeps(seed):
        model = copy.deepcopy(original)
        model.reset_rng(seed)
        trace = model.record(3000)
        return set(trace["sweep"][trace["exits_k"] > 0])

    one, other = busy_sweeps(2), busy_sweeps(3)
    assert len(one) > 20 and len(one & other) < len(one) / 4


def test_a_run_replays_though_the_rules_table_has_grown():
    cell = {"rule": "capacity(20)", "size": 3, "n_k": 30, "p_low": 0.01, "rng": 1}
    fresh, grown = EventModel(**cell), EventModel(**cell)
    grown.parameters.table.grow(64)
    grown.reset_rng(1)  # which starts it afresh
    for model in fresh, grown:
        model.advance(5000)
    assert fresh.result() == grown.result() and fresh.result().max_occupancy == 20


@settings(max_examples=12)
@given(
    st.sampled_from(["rubidium.toml", "blocked.toml"]),
    st.sampled_from(["stirred", "diffusing"]),
    st.sampled_from([(1, 2), (3, 1), (3, 3)]),
    st.lists(st.tuples(st.integers(1, 3000), st.booleans()), min_size=1, max_size=4),
)
def test_cutting_recording_or_pickling_pools_changes_nothing(name, outside, shape, cuts):
    cell = {"scheme": reference_scheme(name), "size": shape[0], "dim": shape[1], "outside": outside}
    whole, cut = (EventModel(**cell, k_in=2000, k_out=2000, rng=1) for _ in range(2))
    whole.advance(sum(length for length, _ in cuts))
    for length, watched in cuts:
        cut = pickle.loads(pickle.dumps(cut))
        (cut.record if watched else cut.advance)(length)
    assert (cut.result(), cut.scheme_state) == (whole.result(), whole.scheme_state)


@pytest.mark.long
def test_eight_ions_of_any_mobility_cross_ten_thousand_states():
    # Whatever its state, the pore accepts every knock from inside, so the pools are independent.
    ions = {"K": 5, "Na": 0.05, "Li": 0.2, "Rb": 0.5, "Cs": 1, "Tl": 2, "Ag": 3, "Fr": 4}
    pore = {
        f"P{n} + {ion}_in -> P{(n + 1) % 20} + {ion}_out": f"{mobility} * k_max"
        for n in range(20)
        for ion, mobility in ions.items()
    }
    gate = {f"G{n} <-> G{n + 1}": ["0.01 / dt"] * 2 for n in range(499)}
    declared = {ion: {"mobility": mobility} for ion, mobility in ions.items()}
    scheme = Scheme(pore, gate=gate, open=[f"G{n}" for n in range(500)], ions=declared)
    inside = {f"{ion.lower()}_in": 500 for ion in ions}
    model = EventModel(scheme=scheme, size=5, outside="diffusing", **inside, burn_in=10**5, rng=1)
    model.advance(3 * 10**7)
    result, channel = model.result(), model.parameters
    assert (len(channel.kinetics.states), channel.slowest_step) == (10_000, pytest.approx(0.01))
    for ion, mobility in ions.items():
        exact = mobility / 5 * channel.n_k / channel.lattice.arrival_time
        flux, error = (getattr(result, f"flux_{ion.lower()}{end}") for end in ("", "_err"))
        assert z_score(flux, exact, error) < Z_LIMIT < z_score(flux, 1.1 * exact, error)
