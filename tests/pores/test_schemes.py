"""What works for a rule works for a scheme: keywords, replay, recording, caveats and commands."""

import json
import math
import pickle
import re

import mesa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from harness import ENGINES, Z_LIMIT, measure, reference_scheme, z_score
from kchannel_abm import (
    AgentModel,
    EventModel,
    InputError,
    Ion,
    Pore,
    Result,
    Scheme,
    Species,
    analysis,
    simulate,
)
from kchannel_abm.channel.keywords import CHANNEL
from kchannel_abm.pores.parameters import channel_of

MIXED = {"scheme": reference_scheme("mixed.toml"), "size": 3, "n_k": 9, "n_na": 4, "na_out": 200}
# Its closures outlast the cell's memory, so the event engine scatters the ions afresh.
SLEEPY = Scheme(
    {"E + K_in <-> K": ["k_max", "0.1 / dt"], "K <-> E + K_out": ["0.2 / dt", "k_max"]},
    {"O <-> C": ["0.05 / dt", "0.01 / dt"]},
    open=["O"],
)


@pytest.mark.parametrize("kind", ENGINES)
@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {
            "scheme": st.sampled_from([MIXED["scheme"], SLEEPY]),
            "size": st.sampled_from([1, 3]),
            "dim": st.integers(1, 3),
            "n_k": st.integers(0, 12),
            "n_na": st.integers(0, 3),
            "burn_in": st.sampled_from([0, 70]),
            "rng": st.integers(0, 10**15 - 1),
        }
    ),
    st.lists(st.tuples(st.integers(0, 200), st.booleans()), min_size=1, max_size=4),
)
def test_cutting_pickling_or_recording_a_run_changes_nothing(kind, keywords, pieces):
    whole, cut = kind(**keywords), kind(**keywords)
    whole.advance(sum(length for length, _ in pieces))
    for length, recorded in pieces:
        cut = pickle.loads(pickle.dumps(cut))
        (cut.record if recorded else cut.advance)(length)
    assert (cut.result(), cut.scheme_state) == (whole.result(), whole.scheme_state)
    for species in Species if kind is not EventModel else ():
        assert np.array_equal(cut.positions(species), whole.positions(species))
        assert len(cut.positions(species)) == cut.parameters.counts[species]


def test_a_recording_adds_up_to_the_result(engine):
    model = engine(**MIXED, rng=1)
    trace, result = model.record(2000), model.result()
    for name in "exits_k", "exits_na", "entries_k", "entries_na":
        assert trace[name].sum() == getattr(result, name) > 0
    shares = analysis.occupancy_distribution(trace)
    assert shares @ shares.index == approx(result.mean_occupancy)


def test_set_voltage_keeps_the_cell_and_restarts_the_tallies(engine):
    cell = {"scheme": "one_site(off=2e9)", "size": 3, "k_in": 1000, "k_out": 1000}
    model = engine(**cell, voltage=-100, rng=1)
    model.advance(3000)
    before, state = model.result(), model.scheme_state
    model.set_voltage("0.1 V")
    assert (model.sweep, model.clock, model.scheme_state) == (0, 3000, state)
    model.advance(3000)
    after, fresh = model.result(), measure(EventModel, 10**6, **cell, voltage=100)
    assert z_score(after.current, fresh.current, after.current_err) < Z_LIMIT
    assert z_score(before.current, fresh.current, before.current_err) > Z_LIMIT
    with pytest.raises(InputError, match="voltage=5000"):
        model.set_voltage(5000)


def test_ions_of_ones_own_meet_a_scheme():
    class Homing(Ion):
        def choose_direction(self):
            return self.directions[0]

    leak = Scheme({"P + K_in -> P + K_out": "k_max"})
    result = simulate(scheme=leak, size=1, n_k=3, sweeps=50, ion_class=Homing)
    assert (result.engine, result.flux_k) == ("agents", 3)
    with pytest.raises(InputError, match="more states"):
        AgentModel(scheme=leak, size=1, pore_class=type("Mine", (Pore,), {}))


def test_the_default_cell():
    channel = channel_of({"scheme": "one_site"})
    assert (channel.size, channel.dim, channel.n_k, channel.n_na) == (51, 3, 11983, 0)
    assert channel.dt == approx(1e-18 / (6 * 1.96e-9))
    assert channel.conditions.k_max == approx(1.18034e9, rel=1e-5)
    assert channel_of({"scheme": "bk"}).spacing == 1.85e-9
    assert channel_of({"scheme": "one_site", "k_in": 0}).n_k == 1  # so that others can come in


def test_derived_seeds_never_change():
    def seed(**keywords):
        return EventModel(**{"scheme": "one_site", "size": 5} | keywords, base_seed=42).seed

    assert seed() == 1079925096510
    assert seed() == seed(scheme="one_site(on=8e8)", n_k=11, voltage="0 V", duration=1)
    assert seed(scheme="one_site(on=5e8)") == seed(scheme_on=5e8) != seed() != seed(voltage=1)


def test_batch_run_over_a_voltage_and_a_parameter():
    fixed = {"scheme": "one_site", "size": 5, "duration": 1e-6}
    grid = fixed | {"voltage": [-50, 50], "scheme_off": [1e8, 2e8], "base_seed": 1}
    rows = mesa.batch_run(EventModel, grid, display_progress=False)
    assert len({row["seed"] for row in rows}) == 4
    for row in rows:
        point = {"voltage": row["voltage"], "scheme_off": row["scheme_off"], "rng": row["seed"]}
        assert row["current"] == simulate(**fixed, **point).current


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"scheme": "hodgkin_huxley", "size": 5, "n_k": 1, "duration": 1e-3}, "too short"),
        ({"scheme": "hodgkin_huxley", "size": 5, "voltage": -80, "duration": 1}, "few openings"),
        ({"scheme": "one_site(off=1e3)", "size": 5, "duration": 0.01}, "few K crossings"),
    ],
)
def test_a_poor_run_is_named_and_its_fix_works(keywords, complaint):
    def complaints(**changes):
        model = EventModel(**keywords | changes, rng=1)
        model.run()
        return [caveat for caveat in model.caveats() if complaint in caveat]

    (message,) = complaints()
    assert not complaints(duration=float(re.search(r"duration=(\S+)", message)[1]))


def test_a_gate_that_has_not_opened_is_the_only_complaint():
    model = EventModel(scheme="herg", voltage=-120, duration=100, rng=1)
    assert model.run().exits_k == 0
    assert ["few openings" in caveat for caveat in model.caveats()] == [True]


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"scheme": "one_site", "size": 5}, "rounded to 11 ions, which is 146 mM"),
        ({"scheme": "one_site", "size": 11, "k_in": 0}, "too small"),
        ({"scheme": Scheme({"A <-> B": [1e-9, 1e-9]})}, "No run within the limit"),
        ({"scheme": Scheme({"A -> B": 1e9, "A -> C": 1e9})}, "several absorbing states"),
    ],
)
def test_caveats_about_the_cell(keywords, complaint):
    assert complaint in " ".join(EventModel(**keywords).caveats())


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("voltage", "-80mV", -80),
        ("voltage", "−0.08 V", -80),
        ("k_in", "0.15 M", 150),
        ("k_out", "500 µM", 0.5),
        ("spacing", "1 nm", 1e-9),
        ("spacing", "18.5 Å", 1.85e-9),
        ("diffusion", "1.96e-5 cm^2/s", 1.96e-9),
        ("temperature", "25 C", 298.15),
    ],
)
def test_a_unit_gives_exactly_the_plain_number(name, text, value):
    assert CHANNEL[name].checked(text) == value


@given(st.sampled_from(list(CHANNEL)), st.text("0123456789.e-+ mnMVK", max_size=8) | st.floats())
def test_any_value_is_in_range_or_refused(name, value):
    try:
        checked = getattr(channel_of({"scheme": "one_site"} | {name: value}), name)
    except InputError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert CHANNEL[name].least <= checked <= CHANNEL[name].most


@pytest.mark.parametrize("voltage", ["-80", "-80mV", "-80 mV", "-8e1", "-.08V"])
def test_the_command_takes_units_and_its_json_replays(kchannel, voltage):
    flags = f"--scheme one_site --size 11 --voltage {voltage} --duration 10 us --seed 1 --json"
    printed = json.loads(kchannel("run", *flags.split()).out)
    result = simulate(**printed["parameters"], duration=1e-5, rng=1)
    assert (printed["parameters"]["voltage"], printed["sweep"]) == (-80, 117_600)
    assert printed["current"] == result.current < 0


def test_the_command_prints_a_current_beside_theory(kchannel):
    flags = "--scheme one_site --voltage 100 --k-in 150 --k-out 150 --duration 0.002 --seed 1"
    done = kchannel("run", *flags.split())
    row = re.search(r"current \(pA\) +(\S+) ± (\S+) +(\S+)", done.out)
    current, error, predicted = map(float, row.groups())
    assert z_score(current, predicted, error) < Z_LIMIT


def test_a_rule_has_no_current():
    result = simulate(size=3, sweeps=100)
    assert math.isnan(result.current) and math.isnan(result.open_probability)
    assert (result.entries_k, result.entries_na) == (0, 0)


def test_a_parameter_may_be_typed_with_leading_zeros():
    assert Scheme.load("one_site(on=05, off = 007.5)").parameters == {"on": 5, "off": 7.5}


def test_a_result_from_an_illustrative_pore_says_so(kchannel, tmp_path):
    cell = {"scheme": "herg", "size": 3, "sweeps": 100, "seed": 1}
    result = simulate(**cell)
    assert "illustrative" in str(result) and "illustrative" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)) == Result(**vars(result)) == result
    assert "illustrative" not in str(simulate(**cell, conductance=12))
    (tmp_path / "a.toml").write_text('scheme = "herg"\nsize = 3\nsweeps = 100\n')
    assert "illustrative" in kchannel("sweep", tmp_path / "a.toml", "--out", tmp_path).err
