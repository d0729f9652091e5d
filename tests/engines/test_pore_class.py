"""A `Pore` subclass on every engine."""

import pickle
import warnings

import mesa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import ENGINES, QUANTITIES, Z_LIMIT, Mixed, measure, worst_z
from kchannel_abm import (
    Affinity,
    EventModel,
    InputError,
    Knock,
    NumpyModel,
    Pore,
    Release,
    RunWarning,
    Species,
    simulate,
)
from kchannel_abm.engines import choice
from kchannel_abm.theory import exact_chain

TINY = {"size": 2, "dim": 1, "n_k": 2, "n_na": 1, "rule": Mixed()}
GATE = {"p_low": 0.2, "low_dwell": 5}  # that `OwnGate` keeps for itself
GRIDLESS = pytest.mark.parametrize("engine", [NumpyModel, EventModel])


class OwnGate(Pore):
    """It ignores the model's gate."""

    leave = (0.05, 0.2)
    low = False

    def choose_affinity(self):
        if self.random.random() < self.leave[self.low]:
            self.low = not self.low
        return Affinity(self.low)


class ForgetfulGate(OwnGate):
    leave = (0.2, 0.8)


class OwnDice(Pore):
    """The rule's chances, but it throws the dice itself. The engines may skip its quiet sweeps."""

    def knock(self, ion):
        outcome = super().knock(ion).choose(self.random.random()).value
        return Knock() if outcome == "stay" else Knock(**{outcome: 1})

    def release(self, ion):
        outcome = super().release(ion).choose(self.random.random()).value
        return Release() if outcome == "stay" else Release(**{outcome: 1})


class Tired(Pore):
    rested_at = exits = 0

    def on_exit(self, ion):
        self.rested_at, self.exits = self.model.clock + 20, self.exits + 1

    def knock(self, ion):
        return Knock() if self.model.clock < self.rested_at else super().knock(ion)


class Counting(Pore):
    """Only `on_exit`, so even refused knocks may be skipped."""

    last = 0

    def on_exit(self, ion):
        self.last = self.model.clock + self.random.random()


def exact(**keywords):
    chain = exact_chain(**keywords)
    return {name: getattr(chain, name) for name in QUANTITIES}


@pytest.mark.parametrize("released_moves", [False, True])
def test_a_pore_with_its_own_gate_matches_the_exact_chain(engine, released_moves):
    cell = TINY | {"released_moves": released_moves}
    result = measure(engine, 20_000, **cell, p_low=0.9, pore_class=OwnGate)
    assert worst_z(result, exact(**cell, **GATE)) < Z_LIMIT


@GRIDLESS
def test_harness_rejects_a_gate_that_forgets(engine):
    cell = TINY | {"rule": "basic"}
    result = measure(engine, 20_000, **cell, pore_class=ForgetfulGate)
    assert worst_z(result, exact(**cell, **GATE)) > Z_LIMIT


@GRIDLESS
@pytest.mark.parametrize("pore_class", [OwnDice, Counting])
def test_skipping_quiet_sweeps_is_exact(engine, pore_class):
    cell = {"size": 3, "n_k": 2, "n_na": 1, **GATE}
    assert worst_z(measure(engine, 50_000, **cell, pore_class=pore_class), exact(**cell)) < Z_LIMIT


@GRIDLESS
def test_every_hook_is_called_when_it_should_be(engine):
    class Watchful(Pore):
        gates = releases = 0

        def choose_affinity(self):
            assert self.model.clock == self.gates
            self.gates += 1
            return super().choose_affinity()

    class Holding(Pore):
        releases = 0

        def release(self, ion):
            self.releases += 1
            return super().release(ion)

    watchful, holding = (engine(size=5, n_k=9, pore_class=c, rng=1) for c in (Watchful, Holding))
    for model in watchful, holding:
        model.advance(3000)
    assert watchful.pore.gates == 3000
    ended_full = round(3000 * holding.result().mean_occupancy)
    assert holding.pore.releases == ended_full - holding.pore.held > 1000


@GRIDLESS
def test_a_pore_remembers_by_the_clock(engine):
    model = engine(size=3, n_k=30, p_low=0.5, pore_class=Tired, burn_in=7, rng=1)
    trace = model.record(3000)[1:]
    sodium = trace["sweep"][trace["exits_na"] > 0]  # it never binds, so it leaves only at a knock
    assert sodium.diff().min() == 20
    assert model.pore.exits >= model.result().exits_k + model.result().exits_na > 50


@GRIDLESS
@given(
    pore_class=st.sampled_from([OwnGate, OwnDice, Tired, Counting]),
    cuts=st.lists(st.tuples(st.integers(0, 200), st.booleans()), max_size=5),
    moves=st.booleans(),
)
def test_a_run_replays_however_it_is_cut_recorded_or_pickled(engine, pore_class, cuts, moves):
    keywords = {"size": 3, "n_k": 3, "released_moves": moves, "pore_class": pore_class, **GATE}
    whole, cut = (engine(**keywords, sweeps=1000, rng=5) for _ in range(2))
    whole.advance(1000)
    for sweeps, recorded in cuts:
        (cut.record if recorded else cut.advance)(sweeps)
    cut = pickle.loads(pickle.dumps(cut))
    cut.advance(1000)
    assert cut.result() == whole.result()
    assert cut.random.random() == whole.random.random()


@GRIDLESS
def test_reseeding_before_the_start_keeps_the_one_pore(engine):
    models = [engine(size=3, pore_class=Tired, rng=1) for _ in range(2)]
    models[1].reset_rng(2)
    for model in models:
        model.advance(2000)
    assert list(models[1].agents) == [models[1].pore]
    assert models[0].result().mean_occupancy != models[1].result().mean_occupancy


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_batch_run_sweeps_pore_classes(engine):
    grid = {"size": 3, "n_k": 9, "p_low": 0.5, "pore_class": [Pore, Tired], "sweeps": 2000}
    plain, tired = mesa.batch_run(engine, grid | {"base_seed": 1}, display_progress=False)
    assert tired["flux_k"] < plain["flux_k"] / 2
    assert '"own_classes": "Tired"' in tired["in_force"]


@GRIDLESS
@pytest.mark.parametrize(
    "reach",
    [
        lambda pore, ion: pore.model.grid,
        lambda pore, ion: pore.model.ions,
        lambda pore, ion: len(pore.model.agents),
        lambda pore, ion: pore.model.agents_by_type,
        lambda pore, ion: pore.site,
        lambda pore, ion: pore.pos,
        lambda pore, ion: ion.pos,
        lambda pore, ion: ion.unique_id,
        lambda pore, ion: setattr(ion, "visits", 1),
    ],
)
def test_reaching_for_the_grid_names_the_agent_engine(engine, reach):
    class Reaching(Pore):
        def knock(self, ion):
            assert ion.species in Species
            reach(self, ion)
            return Knock()

    model = engine(size=3, pore_class=Reaching, rng=1)
    assert not hasattr(model, "grid")
    with pytest.raises(InputError, match="Only the agent engine"):
        model.advance(100)


def test_auto_picks_the_agents_and_a_long_run_names_a_faster_engine(monkeypatch, kchannel):
    def advice(**keywords):
        with warnings.catch_warnings(record=True, action="always", category=RunWarning) as caught:
            assert simulate(size=3, n_k=5, pore_class=Tired, **keywords).engine == "agents"
        return [one for one in caught if "engine='events'" in str(one.message)]

    monkeypatch.setattr(choice, "_MANY_STEPS", 1000)
    assert advice(sweeps=100) and not advice(sweeps=99) and not advice(sweeps=100, engine="agents")
    done = kchannel("run", "--size=3", "--sweeps=10", f"--pore-class={__file__}:Tired")
    assert "--engine events" in done.err
    done = kchannel("run", "--sweeps=1e4", f"--pore-class={__file__}:Tired", "--engine=events")
    assert "engine events" in done.out and "theory" not in done.out


def test_a_pore_knows_an_ion_again(engine):
    class Second(Pore):
        last = None

        def knock(self, ion):
            same, self.last = ion is self.last, ion
            return Knock(exit=same)

    assert measure(engine, 300, size=3, n_k=3, pore_class=Second).exits_k > 0


def test_a_pore_that_loses_ions_or_skips_its_base_is_refused(engine):
    class Losing(Pore):
        def choose_affinity(self):
            self.bound.clear()
            return Affinity.HIGH

    class Unmade(Pore):
        def __init__(self, model):
            self.exits = 0

    with pytest.raises(InputError, match="Losing has changed its list"):
        measure(engine, 300, size=3, n_k=3, pore_class=Losing)
    with pytest.raises(InputError, match=r"Unmade.__init__ must call super"):
        engine(size=3, pore_class=Unmade)
