"""Any ion, diffusion on both sides, and sublevels, held to exact values."""

import csv
import functools
import math
import pickle

import numpy as np
import pytest

import harness
from harness import ROOT, Z_LIMIT, measure, reference_scheme, z_score
from kchannel_abm import AgentModel, EventModel, InputError, NumpyModel, Result, Scheme, Species
from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.events.scheme_state import NO_POOL
from kchannel_abm.engines.scheme_pore import SchemePore

SWEEPS = {
    AgentModel: 20_000,
    NumpyModel: 15_000,
    EventModel: 2_000_000,
}  # by engine, for a tiny channel
RESULTS = ("flux_k", "flux_rb", "flux_b", "flux_na", "mean_occupancy", "current")


def table(name):
    """Each row as (keywords, expected values)."""
    with (ROOT / "tests" / "reference" / name).open() as file:
        for row in csv.DictReader(file):
            keywords = {
                "scheme": reference_scheme(row.pop("scheme")),
                "outside": row.pop("outside"),
            }
            numbers = {key: float(value) for key, value in row.items() if value}
            expected = {
                k: numbers.pop(k) for k in [*numbers] if k.startswith((*RESULTS, "closure"))
            }
            yield keywords | numbers, expected


TINY = list(table("solutions_tiny.csv"))
FULL_SIZE = list(table("solutions_full_size.csv"))
KT = 25.692579  # mV at 298.15 K
RUBIDIUM = TINY[3][0] | {"size": 3}
each_engine = pytest.mark.parametrize("engine", SWEEPS, ids=lambda engine: engine.engine)
worst_z = functools.partial(harness.worst_z, names=RESULTS)


@each_engine
@pytest.mark.parametrize("row", range(len(TINY)))
def test_tiny_channels_match_their_exact_chains(engine, row):
    keywords, exact = TINY[row]
    assert worst_z(measure(engine, SWEEPS[engine], **keywords), exact) < Z_LIMIT


def test_harness_rejects_giving_ions_to_the_outside_without_moving_one_to_its_mouth(monkeypatch):
    set_rates = SchemePore.set_rates

    def forgetful(pore, channel):
        set_rates(pore, channel)
        pore.transitions = [
            one if one.exit is None else one._replace(to_mouth=None) for one in pore.transitions
        ]

    monkeypatch.setattr(SchemePore, "set_rates", forgetful)
    misses = (worst_z(measure(AgentModel, SWEEPS[AgentModel], **k), exact) for k, exact in TINY)
    assert any(miss > Z_LIMIT for miss in misses)


def test_harness_rejects_the_same_on_the_event_engine():
    keywords, exact = next(case for case in TINY if case[0]["outside"] == "diffusing")
    model = EventModel(**keywords, rng=1)
    events = model._pore.arrays.events
    events["to_mouth"][events["exit"] < len(model.parameters.species)] = NO_POOL
    model.advance(SWEEPS[EventModel])
    assert worst_z(model.result(), exact) > Z_LIMIT


@pytest.mark.parametrize("row", range(len(FULL_SIZE)))
@pytest.mark.parametrize(
    ("engine", "sweeps"),
    [(EventModel, 10**7), pytest.param(NumpyModel, 300_000, marks=pytest.mark.long)],
)
def test_full_size_matches_an_independent_simulation(engine, sweeps, row):
    keywords, expected = FULL_SIZE[row]
    assert worst_z(measure(engine, sweeps, **keywords, burn_in=10_000), expected) < Z_LIMIT


def test_swapping_the_solutions_and_the_voltage_turns_the_current_round():
    def miss(outside):
        cell = {"scheme": "one_site", "size": 21, "outside": outside, "burn_in": 10**5}
        one = measure(EventModel, 10**7, **cell, k_in=150, k_out=50, voltage=80)
        other = measure(EventModel, 10**7, **cell, k_in=50, k_out=150, voltage=-80, rng=2)
        return z_score(one.current, -other.current, math.hypot(one.current_err, other.current_err))

    assert miss("diffusing") < Z_LIMIT < miss("stirred")


def test_a_leak_and_its_two_mouths_are_resistances_in_series():
    mobility, q_in, q_out = 0.5, 0.9, 0.6
    rates = [f"{chance * mobility} * k_max" for chance in (q_in, q_out)]
    leak = Scheme({"P + K_in <-> P + K_out": rates}, ions={"K": {"mobility": mobility}})
    model = EventModel(scheme=leak, size=31, k_out=50, outside="diffusing", burn_in=10**6, rng=1)
    model.advance(10**8)
    result, channel = model.result(), model.parameters
    n_in, n_out = (pool.count for pool in channel.pools if pool.species == Species.K)
    drive, lattice = mobility * (q_in * n_in - q_out * n_out), channel.lattice
    mouth = lattice.arrival_time - lattice.return_time
    both, one = (drive / (lattice.return_time + q * mouth) for q in (q_in + q_out, q_in))
    assert z_score(result.flux_k, both, result.flux_k_err) < Z_LIMIT
    assert z_score(result.flux_k, one, result.flux_k_err) > Z_LIMIT


@pytest.mark.parametrize(("ion", "charge", "mobility"), [("Ca", 2, 0.4), ("Cl", -1, 1.04)])
@pytest.mark.parametrize("outside", ["stirred", "diffusing"])
def test_any_ion_reverses_at_its_nernst_potential(ion, charge, mobility, outside):
    pore = {
        f"E + {ion}_in <-> Full": [4e8, f"1e8 * exp({-charge} * u / 2)"],
        f"Full <-> E + {ion}_out": [f"1e8 * exp({charge} * u / 2)", 4e8],
    }
    scheme = Scheme(pore, ions={ion: {"charge": charge, "mobility": mobility}})
    name, millimolar = ion.lower(), 1 / (15**3 * 6.02214076e-4)  # of one ion in the cell
    cell = {"scheme": scheme, "size": 15, "outside": outside, "k_in": 0, "k_out": 0}
    cell |= {f"{name}_in": 400 * millimolar, f"{name}_out": 100 * millimolar}
    nernst = KT / charge * math.log(100 / 400)
    at, above = (measure(EventModel, 3 * 10**7, **cell, voltage=nernst + mv) for mv in (0, 2))
    assert abs(at.current) < Z_LIMIT * at.current_err
    assert above.current > Z_LIMIT * above.current_err


@pytest.mark.parametrize(("size", "dim", "mobility"), [(101, 2, 0.68), (21, 3, 0.05), (30, 1, 0.5)])
def test_slow_sodium_has_its_exact_flux_at_full_size(size, dim, mobility):
    lattice, ions, p = Lattice(size, dim), 1000, 0.1
    exact = mobility * ions / (lattice.arrival_time + lattice.return_time * (2 / p - 1))
    cell = {"size": size, "dim": dim, "n_k": 50, "n_na": ions, "p_low": p, "na_mobility": mobility}
    result = measure(EventModel, int(1e5 / exact), **cell, burn_in=10 * size**2)
    assert z_score(result.flux_na, exact, result.flux_na_err) < Z_LIMIT
    assert z_score(result.flux_na, 1.05 * exact, result.flux_na_err) > Z_LIMIT


@each_engine
def test_slow_sodium_has_its_exact_flux(engine):
    lattice, mobility, ions, p = Lattice(3, 2), 0.4, 8, 0.5
    exact = mobility * ions / (lattice.arrival_time + lattice.return_time * (2 / p - 1))
    cell = {"size": 3, "n_k": 1, "n_na": ions, "p_low": p}
    result = measure(engine, SWEEPS[engine], **cell, na_mobility=mobility)
    assert z_score(result.flux_na, exact, result.flux_na_err) < Z_LIMIT
    assert z_score(result.flux_na, exact / mobility, result.flux_na_err) > Z_LIMIT


@each_engine
def test_a_run_with_any_ion_replays_pickles_and_records(engine):
    whole, cut = engine(**RUBIDIUM, rng=3), engine(**RUBIDIUM, rng=3)
    whole.advance(600)
    cut.advance(1)
    trace = cut.record(299)
    assert trace["exits_rb"].sum() > 0
    cut = pickle.loads(pickle.dumps(cut))
    cut.advance(300)
    assert cut.result() == whole.result() == pickle.loads(pickle.dumps(whole.result()))
    assert whole.result().exits_rb > 0


@each_engine
def test_a_declared_ion_has_its_columns(engine):
    model = engine(**RUBIDIUM, sweeps=200, rng=1)
    result = model.run()
    row = model.datacollector.get_model_vars_dataframe().to_dict("records")[-1]
    assert Result(**row) == result
    assert result.flux_b == (result.exits_b - result.entries_b) / 200
    assert (model.parameters.rb_in, model.parameters.b_mobility) == (1660.539, None)


@pytest.mark.parametrize("engine", [AgentModel, NumpyModel])
def test_positions_give_either_side(engine):
    model = engine(**RUBIDIUM | {"k_out": 500}, rng=1)
    model.advance(50)
    assert [len(model.positions(Species.K, side)) for side in ("inside", "outside")] == [9, 3]
    sites = model.positions("Rb", "outside")
    assert sites.shape == (9, 2) and sites.min() >= 0 and sites.max() <= 2
    with pytest.raises(InputError, match="B does not walk inside"):
        model.positions("B")


def test_the_membrane_runs_down_the_middle_of_one_grid():
    assert AgentModel(scheme="one_site", size=5).grid.width == 6
    model = AgentModel(scheme="one_site", size=5, k_out=300, outside="diffusing", rng=1)
    model.advance(200)
    assert (model.grid.width, model.pore.pos) == (11, (5, 2))
    sides = np.sign([ion.pos[0] - 5 for ion in model.ions])
    assert [np.sum(sides == side) for side in (-1, 0, 1)] == [11, 0, 23]


def test_a_sublevel_shows_in_the_state_and_the_recording():
    model = NumpyModel(**TINY[5][0], rng=1)
    assert set(model.record(500)["level"]) == {0, 0.4, 1}
    gate, _, is_open, _ = model.scheme_state
    assert model.scheme_state.level == {"O": 1, "Sub": 0.4, "C": 0}[gate]
    assert is_open == (gate != "C")


def test_an_undeclared_ion_gets_the_line_to_add():
    with pytest.raises(InputError, match=r"\[ions\].*Rb = \{ charge = 1"):
        NumpyModel(scheme="one_site", rb_out=5)
    with pytest.raises(InputError, match=r"\[ions\].*NH4 = \{ charge = 1"):
        Scheme(pore={"E + NH4_in <-> N": [1e8, 1e8]})
    assert "NH4_in" in Scheme(pore={"E + K_in <-> NH4_in": [1e8, 1e8]}).pore_states


def test_what_is_not_asked_for_changes_no_derived_seed():
    cell = {"scheme": "one_site", "size": 3, "base_seed": 1}
    usual = NumpyModel(**cell).seed
    assert NumpyModel(**cell, outside="stirred", na_mobility=1).seed == usual
    assert NumpyModel(**cell, outside="diffusing").seed != usual


def test_a_blocker_that_seldom_crosses_raises_no_warning():
    model = NumpyModel(**TINY[4][0] | {"b_in": 1, "b_out": 1}, burn_in=200, rng=1)
    model.advance(5000)
    assert model.result().exits_b + model.result().entries_b < 50
    assert not [text for text in model.caveats() if "Too few" in text]
