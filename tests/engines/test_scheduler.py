"""`SweepScheduler`, and ions that feel each other."""

import pickle
import runpy
from collections import defaultdict
from itertools import permutations, product

import mesa
import numpy as np
import pytest

from harness import ROOT, Z_LIMIT, measure, worst_z
from kchannel_abm import (
    AgentModel,
    EventModel,
    InputError,
    Ion,
    NumpyModel,
    RunWarning,
    Species,
    SweepScheduler,
    simulate,
    theory,
)
from kchannel_abm.experiments import summarize

CELL = {"size": 3, "n_k": 4, "p_low": 0.3}
EXCLUDING = runpy.run_path(str(ROOT / "models" / "excluding_ion.py"))


class Logged(SweepScheduler):
    def __init__(self, model):
        super().__init__(model)
        self.calls = []

    def gate(self):
        self.calls.append("gate")
        super().gate()

    def release(self):
        self.calls.append("release")
        super().release()

    def move(self):
        self.calls.append("move")
        self.knocking = super().move()
        return self.knocking

    def serve(self, knocking):
        assert knocking is self.knocking
        self.calls.append("serve")
        super().serve(knocking)


class ReleasesLast(SweepScheduler):
    def step(self):
        self.gate()
        self.serve(self.move())
        self.release()


class ToTheMouth(SweepScheduler):
    def reinject(self, ion):
        return (2, 1)


def test_every_sweep_calls_all_four_stages_and_watching_changes_nothing():
    model, plain = AgentModel(**CELL, scheduler_class=Logged, rng=1), AgentModel(**CELL, rng=1)
    for one in model, plain:
        one.advance(200)
    assert type(plain.scheduler) is SweepScheduler
    assert model.scheduler.calls == ["gate", "release", "move", "serve"] * 200
    assert model.result() == plain.result()


def test_the_numpy_engine_goes_by_the_same_order(monkeypatch):
    monkeypatch.setattr(SweepScheduler, "release", lambda scheduler: None)
    assert measure(NumpyModel, 1000, **CELL).mean_occupancy == 1


def test_a_reordered_sweep_is_counted_recorded_and_replayed():
    model = AgentModel(**CELL, scheduler_class=ReleasesLast, rng=2)
    trace = model.record(500)
    assert not trace["occupancy"][trace["low"]].any()  # it is emptied as a low sweep ends
    assert trace["exits_k"].sum() == model.result().exits_k > 0
    stepped = AgentModel(**CELL, scheduler_class=ReleasesLast, rng=2)
    for _ in range(250):
        stepped.scheduler.step()
    stepped = pickle.loads(pickle.dumps(stepped))
    for _ in range(250):
        stepped.scheduler.step()
    assert stepped.result() == model.result()


def test_reinject_says_where_an_ion_comes_back():
    """Sodium that comes back on the mouth knocks every R = 36 sweeps, and p / 2 of knocks pass."""
    result = measure(AgentModel, 20_000, **CELL, scheduler_class=ToTheMouth)
    assert worst_z(result, {"flux_na": 4 / 36 * 0.15}) < Z_LIMIT
    assert result != measure(AgentModel, 20_000, **CELL)


@pytest.mark.parametrize("site", [None, (3, 1), (0,), (0.5, 1), "ab"])
def test_reinject_must_give_a_site(site):
    nowhere = type("Nowhere", (SweepScheduler,), {"reinject": lambda self, ion: site})
    with pytest.raises(InputError, match=r"is not a site.*2 whole numbers from 0 to 2"):
        AgentModel(**CELL, scheduler_class=nowhere, rng=1).advance(1000)


def test_no_theory_is_shown_and_summaries_keep_schedulers_apart(kchannel):
    done = kchannel("run", "--size=3", "--sweeps=50", f"--scheduler-class={__file__}:ToTheMouth")
    assert done.status == 0 and "engine agents" in done.out and "theory" not in done.out
    grid = CELL | {"scheduler_class": [ToTheMouth, ReleasesLast], "sweeps": 100, "base_seed": 1}
    points = summarize(mesa.batch_run(AgentModel, grid, display_progress=False))
    assert points["own_classes"].tolist() == ["ToTheMouth", "ReleasesLast"]
    with pytest.raises(InputError, match="No theory describes scheduler_class"):
        theory.predict(**CELL, scheduler_class=ToTheMouth)


def test_a_scheduler_is_refused_with_the_reason():
    with pytest.raises(InputError, match="continuous time"):
        AgentModel(scheme="one_site", size=3, scheduler_class=Logged)
    with pytest.raises(InputError, match="Only AgentModel"):
        EventModel(scheduler_class=Logged)
    with pytest.raises(InputError, match="subclass of SweepScheduler"):
        simulate(scheduler_class=Ion)
    model = AgentModel(**CELL)
    with pytest.warns(RunWarning, match="scheduler_class"):
        model.scheduler = Logged(model)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", [AgentModel, NumpyModel, EventModel])
def test_a_subclass_keeps_the_names_that_it_already_uses(engine):
    class Mine(engine):
        def __init__(self, **keywords):
            self.scheduler = "mine"
            super().__init__(**keywords)
            self.scheduler_class, self.na_mobility, self.outside = "also mine", 0.68, []

    model, plain = Mine(**CELL, rng=1), engine(**CELL, rng=1)
    for one in model, plain:
        one.advance(100)
    assert (model.scheduler, model.result()) == ("mine", plain.result())


def test_ions_of_a_subclass_move_in_a_fresh_order():
    first = {}

    class Watched(Ion):
        def choose_direction(self):
            first.setdefault(self.model.clock, self.species)
            return super().choose_direction()

    AgentModel(size=5, n_k=4, p_low=1, ion_class=Watched, rng=1).advance(1600)
    share = np.mean([species is Species.K for species in first.values()])
    assert abs(share - 0.5) < Z_LIMIT * 0.5 / 40


def exact_exclusion(size):
    """One K and one Na that exclude each other on a line, always in low affinity.

    It gives their pairs of sites, the Markov chain of those, and the flux of either ion.
    """
    states = list(permutations(range(size), 2))
    chance, exits = np.zeros((len(states),) * 2), np.zeros(len(states))
    for (row, start), order, steps in product(
        enumerate(states), permutations(range(2)), product((1, -1), repeat=2)
    ):
        sites, knocker = list(start), None
        for ion in order:
            target = sites[ion] + steps[ion]
            if target == size:
                knocker = ion
            elif target >= 0 and target not in sites:
                sites[ion] = target
        ends = defaultdict(float, {tuple(sites): 1 if knocker is None else 1 / 2})
        if knocker is not None:
            exits[row] += 1 / 8 / 2
            for site in set(range(size)) - {sites[1 - knocker]}:
                ends[(site, sites[1]) if knocker == 0 else (sites[0], site)] += 1 / 2 / (size - 1)
        for end, share in ends.items():
            chance[row, states.index(end)] += share / 8
    return states, chance, np.linalg.matrix_power(chance, 2**16)[0] @ exits / 2


def worst_miss_of_exclusion(**classes):
    """Over both fluxes, and the chance of going from each pair of sites to each other."""
    states, chance, flux = exact_exclusion(3)
    model = AgentModel(size=3, dim=1, n_k=1, p_low=1, rng=1, **EXCLUDING["EXCLUSION"] | classes)
    path = []
    for _ in range(6000):
        path.append(states.index(tuple(ion.site[0] for ion in model.ions)))
        model.advance(1)
    counts = np.zeros_like(chance)
    np.add.at(counts, (path[:-1], path[1:]), 1)
    expected = counts.sum(axis=1, keepdims=True) * chance
    misses = abs(counts - expected) / np.sqrt(expected * (1 - chance)).clip(1e-9)
    return max(misses.max(), worst_z(model.result(), {"flux_k": flux, "flux_na": flux}))


def test_excluding_ions_match_their_exact_chain():
    assert worst_miss_of_exclusion() < Z_LIMIT


def test_harness_rejects_moving_potassium_first():
    class PotassiumFirst(EXCLUDING["ExcludingScheduler"]):
        def move(self):
            return super().move(self.model.ions)

    assert worst_miss_of_exclusion(scheduler_class=PotassiumFirst) > Z_LIMIT


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_excluding_ions_never_share_a_site(dim):
    model = AgentModel(size=3, dim=dim, n_k=3**dim // 2, p_low=0.3, **EXCLUDING["EXCLUSION"], rng=1)
    for _ in range(500):
        sites = [ion.site for ion in model.ions]
        assert len(set(sites)) == len(sites)
        model.step()
    assert model.result().exits_k > 0 and model.result().max_occupancy == 1


@pytest.mark.parametrize("asks_first", [True, False])
def test_the_grid_knows_its_empty_cells(asks_first):
    model = AgentModel(size=7, n_k=10, p_low=0.1, rng=1)
    grid = model.grid
    held = grid.empty_mask if asks_first else None
    model.advance(50)
    taken = {agent.pos for agent in model.agents}
    empty = set(product(range(8), range(7))) - taken
    assert {*map(tuple, np.argwhere(grid.empty_mask if held is None else held))} == empty
    assert set(grid.select_cells(only_empty=True)) == grid.empties == empty


def test_an_ion_cannot_leave_and_stay_bound():
    class Doubling(SweepScheduler):
        def release(self):
            for ion in self.pore.bound:
                self.exit(ion)

    with pytest.raises(InputError, match="still in the pore"):
        AgentModel(**CELL, scheduler_class=Doubling, rng=1).advance(1000)
