"""What `mesa.Model` and `mesa.Agent` offer is honoured, or says why it is not."""

import copy
import inspect
import warnings

import mesa
import pytest

from harness import ROOT
from kchannel_abm import (
    AgentModel,
    EventModel,
    InputError,
    Ion,
    NumpyModel,
    Result,
    RunWarning,
    Species,
    simulate,
)

SMALL = {"size": 5, "n_k": 8, "p_low": 0.2}
PORES = [SMALL, {"scheme": "one_site(off=3e9)", "size": 3, "n_k": 8}]


@pytest.mark.parametrize("keywords", PORES, ids=["rule", "scheme"])
@pytest.mark.parametrize("method", ["reset_rng", "reset_randomizer"])
@pytest.mark.parametrize("before", [0, 100])
def test_reseeded_copies_go_their_own_ways(engine, keywords, method, before):
    original = engine(**keywords, rng=1)
    original.advance(before)

    def future(seed):
        model = copy.deepcopy(original)
        getattr(model, method)(seed)
        model.advance(1000)
        return model.result()

    first, again, other = future(2), future(2), future(3)
    assert first == again and first.seed == 2
    assert (first.exits_k, first.mean_occupancy) != (other.exits_k, other.mean_occupancy)


def test_the_event_engine_says_what_a_new_seed_leaves():
    model = EventModel(**SMALL, rng=1)
    model.advance(10)
    with pytest.warns(RunWarning, match="not independent"):
        model.reset_rng(2)


@pytest.mark.parametrize(
    ("name", "value", "cure"),
    [("p_low", 0.5, "new model"), ("seed", 5, "reset_rng"), ("voltage", 5, "set_voltage")],
)
def test_assigning_a_keyword_warns(engine, name, value, cure):
    with pytest.warns(RunWarning, match=cure):
        setattr(engine(**SMALL), name, value)


def test_assigning_an_argument_warns():
    with pytest.warns(RunWarning, match="new model"):
        EventModel(rule="capacity(2)").rule_n = 3
    with pytest.warns(RunWarning, match="new model"):
        EventModel(**PORES[1]).scheme_on = 3


@pytest.mark.parametrize("kind", [EventModel, NumpyModel])
def test_seeding_a_generator_that_the_ions_do_not_use_warns(kind):
    with warnings.catch_warnings(action="error"):
        model = copy.deepcopy(kind(**SMALL))
        model.reset_rng(1)
    with pytest.warns(RunWarning, match="reset_rng"):
        model.random.seed(5)


def test_what_the_agents_cannot_do_is_said():
    class Needy(Ion):
        def __init__(self, model, species, charge):
            super().__init__(model, species)

    with pytest.raises(InputError, match="charge"):
        AgentModel(ion_class=Needy)
    model = AgentModel(**SMALL)
    with pytest.warns(RunWarning, match="does nothing"):
        model.agents.shuffle_do("step")
    model.grid.remove_agent(model.ions[0])
    with pytest.raises(InputError, match="off the grid"):
        model.step()


def test_a_subclass_may_keep_its_own_copy(engine):
    class Mine(engine):
        def __init__(self, p_low):
            super().__init__(size=3, p_low=p_low)
            self.p_low = p_low

    with warnings.catch_warnings(action="error"):
        assert Mine(0.3).p_low == 0.3


def test_later_names_do_not_break_a_program_for_rules():
    model = EventModel(**SMALL, sweeps=100)
    model.scheme_state = "mine"
    assert dict(inspect.getmembers(model))["scheme_state"] == "mine"
    assert model.run() == Result(**model.datacollector.get_model_vars_dataframe().iloc[-1])


def test_running_and_sweeps_are_honoured(engine):
    class Impatient(engine):
        def step(self):
            super().step()
            self.running = self.running and self.sweep < 30

    model = Impatient(**SMALL, sweeps=1000)
    model.run_model()
    assert (model.sweep, model.steps, model.result().partial) == (30, 3, True)
    model = engine(**SMALL, sweeps=100)
    model.run()
    model.sweeps = 150
    assert model.run().sweep == 150


def test_ions_cannot_be_added_or_removed_in_silence():
    model = AgentModel(**SMALL)
    Ion(model, Species.K)
    with pytest.warns(RunWarning, match="takes no part"):
        model.step()
    model.ions[0].remove()
    with pytest.raises(InputError, match="was removed"):
        model.step()


def test_a_step_method_that_nobody_calls_is_pointed_out():
    class Stepping(Ion):
        def step(self):
            pass

    with pytest.warns(RunWarning, match="Override choose_direction"):
        AgentModel(**SMALL, ion_class=Stepping)


def test_the_grid_keeps_its_empty_cells():
    model = AgentModel(**SMALL, rng=1)
    for _ in range(3):
        model.advance(5)
        assert model.grid.empties == {pos for cell, pos in model.grid.coord_iter() if not cell}
        assert all(ion in model.grid[ion.pos] for ion in model.ions)


def test_model_reporters(engine):
    reporters = {"clock": "clock", "twice": lambda model: 2 * model.sweep}
    grid = SMALL | {"sweeps": 20, "sweeps_per_step": 10, "burn_in": 5}
    grid["model_reporters"] = [reporters]
    rows = mesa.batch_run(engine, grid, data_collection_period=1, display_progress=False)
    assert [(row["clock"], row["twice"], row["sweep"]) for row in rows] == [
        (15, 20, 10),
        (25, 40, 20),
    ]


def test_agent_reporters():
    model = AgentModel(**SMALL, sweeps=2, agent_reporters={"site": "site", "kind": "species"})
    model.run()
    last = model.datacollector.get_agent_vars_dataframe().loc[2]
    assert len(last) == 17
    assert [last.loc[ion.unique_id, "site"] for ion in model.ions] == [i.site for i in model.ions]


def test_reporters_that_would_be_lost_are_refused():
    with pytest.raises(InputError, match="Only AgentModel"):
        NumpyModel(agent_reporters={"site": "site"})
    with pytest.raises(InputError, match="rename"):
        NumpyModel(model_reporters={"flux_k": "clock"})
    with pytest.raises(InputError, match="collects no rows"):
        simulate(model_reporters={"clock": "clock"})


@pytest.mark.parametrize(
    ("flag", "text"),
    [("--pore-class", "inactivating_pore.py:InactivatingPore"),
     ("--ion-class", "drifting_ion.py:DriftingIon")],
)  # fmt: skip
def test_agents_from_a_file_run_with_no_theory(kchannel, flag, text):
    small = "run", "--size", 3, "--n-k", 2, "--sweeps", 300
    done = kchannel(*small, flag, ROOT / "models" / text)
    assert done.status == 0 and "engine agents" in done.out
    assert "theory" in kchannel(*small).out and "theory" not in done.out
    assert "write it like" in kchannel(*small, flag, "mine.py").err
