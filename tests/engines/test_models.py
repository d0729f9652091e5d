"""What every engine promises, whatever the channel."""

import dataclasses
import gc
import math
import pickle
import signal
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import ENGINES, Mixed
from kchannel_abm import (
    AgentModel,
    EventModel,
    InputError,
    Ion,
    Knock,
    NumpyModel,
    Pore,
    Result,
    Species,
    simulate,
)

SMALL = {"size": 5, "n_k": 8, "p_low": 0.2}

channels = st.fixed_dictionaries(
    {
        "size": st.sampled_from([1, 3, 9]),
        "dim": st.sampled_from([1, 2, 3]),
        "n_k": st.integers(0, 24),
        "n_na": st.integers(0, 5),
        "p_low": st.sampled_from([0, 1e-300, 0.02, 0.5, 1]),
        "low_dwell": st.sampled_from([None, 1, 7.5]),
        "rule": st.sampled_from(["basic", "unlimited", "capacity(2)", Mixed()]),
        "released_moves": st.booleans(),
        "burn_in": st.sampled_from([0, 70]),
        "rng": st.integers(0, 10**15 - 1),
    }
)
cuts = st.lists(st.integers(0, 130), min_size=1, max_size=4)


@pytest.mark.parametrize("kind", ENGINES)
@given(channels, cuts)
def test_cutting_or_pickling_a_run_changes_nothing(kind, keywords, lengths):
    whole, cut = kind(**keywords), kind(**keywords)
    whole.advance(sum(lengths))
    for length in lengths:
        cut = pickle.loads(pickle.dumps(cut))
        cut.advance(length)
    assert cut.result() == whole.result()
    assert cut.bound == whole.bound
    if kind is not EventModel:
        assert np.array_equal(cut.positions(Species.K), whole.positions(Species.K))


@pytest.mark.parametrize("kind", ENGINES)
@given(channels, cuts)
def test_ions_are_conserved(kind, keywords, lengths):
    model = kind(**keywords)
    for length in lengths:
        model.advance(length)
        for species, count in (Species.K, keywords["n_k"]), (Species.NA, keywords["n_na"]):
            if kind is EventModel:
                free = [ion for ion in booked(model) if (ion >= keywords["n_k"]) == species]
                assert len(set(free)) == len(free)
            else:
                free = model.positions(species)
                assert free.shape[1] == keywords["dim"]
                assert ((free >= 0) & (free < keywords["size"])).all()
            assert len(free) + model.bound.count(species) == count


def booked(model):
    """The far ions, and those in the calendar."""
    calendar = model._pore.arrays.cytosol.calendar
    yield from np.flatnonzero(calendar.due < 0)
    for ion in calendar.first:
        while ion >= 0:
            assert calendar.due[ion] > model.clock
            yield ion
            ion = calendar.following[ion]


def test_run_steps_to_exactly_its_sweeps(engine):
    model = engine(**SMALL, sweeps=1050, rng=4)
    model.advance(7)
    assert model.result().partial
    result = model.run()
    rows = model.datacollector.get_model_vars_dataframe()
    assert (result.sweep, result.partial, model.running) == (1050, False, False)
    assert list(rows) == [field.name for field in dataclasses.fields(Result)] + ["in_force"]
    assert rows["sweep"].tolist() == [*range(18, 1050, 11), 1050]
    assert result == simulate(**SMALL, sweeps=1050.0, rng="4", engine=engine.engine)
    model.advance(10)
    assert model.result() == result


def test_a_pickled_model_steps_on(engine):
    model = engine(**SMALL, sweeps=500, rng=4)
    model.step()
    copy = pickle.loads(pickle.dumps(model))
    assert copy.run() == model.run()
    assert copy.steps == model.steps == 100


def test_burn_in_only_restarts_the_counters(engine):
    plain, burnt = engine(**SMALL, rng=2), engine(**SMALL, rng=2, burn_in=300)
    plain.advance(300)
    before = plain.result()
    plain.advance(500)
    burnt.advance(500)
    assert (burnt.sweep, burnt.clock) == (500, 800)
    assert burnt.result().exits_k == plain.result().exits_k - before.exits_k > 0


def test_edge_channels(engine):
    def run(**keywords):
        return simulate(**SMALL | keywords, engine=engine.engine, sweeps=2000, rng=1)

    shut, empty = run(p_low=0), run(n_k=0)
    assert (shut.exits_k, shut.exits_na, shut.max_occupancy) == (0, 0, 1)
    assert math.isnan(shut.selectivity) and math.isnan(shut.flux_k_err)
    assert (empty.flux_k, empty.flux_k_err, empty.mean_occupancy) == (0, 0, 0)
    assert run(p_low=1).max_occupancy == 0
    assert run(p_low=0, size=1, n_k=70, rule="unlimited").max_occupancy == 70
    assert math.isnan(engine(**SMALL).result().flux_k)


def test_advance_can_be_bounded_by_time(engine):
    model = engine(**SMALL, rng=3)
    model.advance(10**12, seconds=0)
    assert 0 < model.sweep < 10**12
    assert model.result() == simulate(**SMALL, rng=3, sweeps=model.sweep, engine=engine.engine)


def test_ctrl_c_leaves_a_model_that_runs_on():
    class Interrupted(Pore):
        def choose_affinity(self):
            if self.model.clock == 123:
                signal.raise_signal(signal.SIGINT)
            return super().choose_affinity()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    model = AgentModel(**SMALL, sweeps=1000, rng=1, pore_class=Interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.run()
    signal.signal(signal.SIGINT, usual)
    assert model.run() == AgentModel(**SMALL, sweeps=1000, rng=1).run()


def test_finished_models_are_freed(engine):
    model = engine(**SMALL, sweeps=100)
    model.run()
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def test_agents_sit_where_they_say():
    model = AgentModel(**SMALL | {"p_low": 0}, rng=1)
    model.advance(500)
    assert set(model.grid[5, 2]) == {model.pore, *model.pore.bound}
    assert model.pore.bound[0].site == (5, 2)
    assert sorted(agent.unique_id for agent in model.agents) == list(range(1, 18))


def test_subclasses_choose_the_agent_engine():
    class Homing(Ion):
        def choose_direction(self):
            return self.directions[0]

    class Open(Pore):
        def knock(self, ion):
            return Knock(exit=1)

    result = simulate(size=1, dim=1, n_k=3, sweeps=50, ion_class=Homing, pore_class=Open)
    assert (result.engine, result.flux_k, result.flux_na) == ("agents", 3, 3)
    assert simulate(sweeps=10).engine == "events"


def test_values_that_are_off_in_their_last_bits_are_taken():
    grid = np.geomspace(100, 6400, 7)
    assert [NumpyModel(n_k=n).parameters.n_k for n in grid] == [100 * 2**n for n in range(7)]
    assert NumpyModel(p_low=1 + 4e-16).parameters.p_low == 1
    assert NumpyModel(p_low=0.3 - 0.2 - 0.1).parameters.p_low == 0
    assert NumpyModel(p_low=0.1 + 0.2).parameters.p_low == 0.1 + 0.2  # a valid one stays as it is


def test_a_scenario_gives_its_seed_and_nothing_is_ignored(engine):
    assert engine(**SMALL, scenario={"rng": "5"}).seed == 5
    with pytest.raises(InputError, match="voltage"):
        engine(scenario={"voltage": 1})


def test_engines_refuse_what_they_cannot_honour():
    class Leaping(Ion):
        def choose_direction(self):
            return (2, 0)

    with pytest.raises(InputError, match="no positions"):
        EventModel().positions(Species.K)
    with pytest.raises(InputError, match="Only AgentModel"):
        NumpyModel(ion_class=Leaping)
    with pytest.raises(InputError, match="never end"):
        NumpyModel().run()
    with pytest.raises(InputError, match=r"returned \(2, 0\)"):
        AgentModel(ion_class=Leaping).step()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"size": 100}, "size=100 .* odd"),
        ({"size": 1003}, "size=1003 .* 1,001"),
        ({"dim": 4}, "dim=4"),
        ({"dim": 3, "size": 203}, "size=203 .* 201"),
        ({"dim": 3, "size": 4}, "odd"),
        ({"low_dwell": 0}, "low_dwell=0"),
        ({"p_low": 1.5}, "p_low=1.5 .* 0 to 1"),
        ({"p_low": math.inf}, "p_low=inf"),
        ({"p_low": "0.1"}, "p_low='0.1'"),
        ({"n_k": -1}, "n_k=-1"),
        ({"n_k": True}, "n_k=True"),
        ({"n_k": 10**5000}, "1,000,000"),
        ({"n_na": 2.5}, "n_na=2.5 .* whole"),
        ({"low_dwell": 0.5}, "low_dwell=0.5 .* at least 1"),
        ({"p_low": 0.9, "low_dwell": 2}, "at least 9"),
        ({"low_dwell": math.inf}, "low_dwell=inf"),
        ({"sweeps": 1e16}, "1,000,000,000,000,000"),
        ({"burn_in": -1}, "burn_in=-1"),
        ({"sweeps_per_step": 0}, "sweeps_per_step=0"),
        ({"released_moves": "no"}, "True or False"),
        ({"rng": -1}, "rng=-1"),
        ({"rng": 1, "base_seed": 1}, "not both"),
        ({"rng": 1, "replicate": 2}, "base_seed"),
        ({"seed": 1}, "rng="),
        ({"plow": 0.1}, "Did you mean 'p_low'"),
    ],
)
def test_bad_input_names_its_cause(engine, keywords, message):
    with pytest.raises(InputError, match=message):
        engine(**keywords)
