"""A name stands for one rule, and ordinary classes reach the workers."""

import functools
import threading
import typing
from dataclasses import dataclass

import mesa
import pandas as pd
import pytest

from harness import UserLeaky, python
from kchannel_abm import Affinity, EventModel, InputError, Knock, PoreRule, Species
from kchannel_abm.experiments import load, summarize, sweep
from kchannel_abm.pores.rules.variants import Capacity

CELL = {"size": 1, "n_k": 40, "p_low": 0.01, "sweeps": 2000}
PLACES = 1


class Roomy(PoreRule):
    """Its name shows nothing of what `places()` returns."""

    def __init__(self, places=lambda: PLACES):
        self.places = places

    def knock(self, species, pore):
        if pore.affinity is Affinity.HIGH and species is Species.K and pore.held < self.places():
            return Knock(bind=1)
        return super().knock(species, pore)


def with_room(places):
    return Roomy(functools.partial(int, places))


def run(grid, out=None, **options):
    return sweep(grid, out, **CELL | {"workers": 1, "seed": 1} | options)


@pytest.mark.parametrize("places", [(1, 5), (20, 30), (30, 20)])  # beyond 16, only runs can tell
def test_one_name_with_two_behaviours_is_refused(places, tmp_path):
    rules = list(map(with_room, places))
    with pytest.raises(InputError, match="two rules that answer differently"):
        run([{"rule": rules[0]}, {"rule": rules[1], "n_k": 41}], tmp_path)
    if (tmp_path / "runs.csv").exists():
        assert load(tmp_path)["max_occupancy"].tolist() == [places[0]]
    with pytest.raises(InputError, match="two rules that answer differently"):
        summarize(mesa.batch_run(EventModel, CELL | {"rule": rules}, display_progress=False))
    with pytest.raises(InputError, match="two rules that answer differently"):
        summarize(pd.concat(run({"rule": rule}, seed=n) for n, rule in enumerate(rules)))


def test_rules_that_answer_alike_as_far_as_they_ran_are_one():
    runs = run([{"rule": with_room(20), "n_k": 3}, {"rule": with_room(30), "n_k": 4}])
    assert runs["max_occupancy"].tolist() == [3, 4]


def test_different_names_never_merge():
    runs = run({"rule": ["basic", "capacity(1)", Roomy()]})
    assert runs["seed"].nunique() == len(summarize(runs)) == 3


@pytest.mark.parametrize(("before", "after"), [(1, 5), (20, 30), (30, 20)])
def test_an_edited_rule_is_not_answered_with_the_old_runs(tmp_path, monkeypatch, before, after):
    monkeypatch.setitem(globals(), "PLACES", before)
    assert run({"rule": Roomy()}, tmp_path)["max_occupancy"][0] == before
    monkeypatch.setitem(globals(), "PLACES", after)
    with pytest.raises(InputError, match="Roomy has changed"):
        run({"rule": Roomy()}, tmp_path)


@pytest.mark.parametrize(("before", "after"), [(1, 5), (20, 30), (30, 20)])
def test_batch_run_s_rows_know_an_edited_rule(monkeypatch, before, after):
    def rows(seed):
        grid = CELL | {"rule": Roomy(), "base_seed": seed}
        return pd.DataFrame(mesa.batch_run(EventModel, grid, display_progress=False))

    monkeypatch.setitem(globals(), "PLACES", before)
    old, swept = rows(2), run({"rule": Roomy()})
    assert summarize(pd.concat([old, rows(3), swept]))["replicates"].tolist() == [3]
    monkeypatch.setitem(globals(), "PLACES", after)
    for earlier in old, swept:
        with pytest.raises(InputError, match="two rules that answer differently"):
            summarize(pd.concat([earlier, rows(3)]))


def test_an_edit_that_no_run_could_notice_keeps_the_runs(tmp_path, monkeypatch):
    monkeypatch.setitem(globals(), "PLACES", 20)
    first = run({"rule": Roomy(), "n_k": 3}, tmp_path)
    monkeypatch.setitem(globals(), "PLACES", 30)
    assert run({"rule": Roomy(), "n_k": 3}, tmp_path).equals(first)


@pytest.mark.parametrize(
    ("rule", "change"),
    [(Capacity(2), {"n": 3}), (Capacity(20), {"n": 30}), (UserLeaky(0.1), {"na_binding": 0.9})],
)
def test_a_rule_altered_after_it_was_named_is_refused(rule, change):
    vars(rule).update(change)
    with pytest.raises(InputError, match="two rules that answer differently"):
        run({"rule": rule})


def test_a_class_may_not_pass_for_a_built_in_rule():
    with pytest.raises(InputError, match="name of the built-in rule"):
        run({"rule": type("basic", (PoreRule,), {})()})


class Cached(PoreRule):
    @functools.cache  # noqa: B019
    def knock(self, species, pore):
        return super().knock(species, pore) if self.basic else Knock()

    @functools.cached_property
    def basic(self):
        return True


class Typed(UserLeaky, typing.Generic[typing.TypeVar("T")]):
    pass


@dataclass(frozen=True, slots=True)
class Frozen(PoreRule):
    chance: float

    def knock(self, species, pore):
        return Knock(exit=self.chance)


def test_ordinary_classes_reach_the_workers():
    rules = [Cached(), Typed(0.5), Frozen(0.3), Roomy(), with_room(3)]
    grid = {"rule": rules, "engine": "numpy", "sweeps": 200}
    here = run(grid)
    assert len(here) == 5
    assert run(grid, workers=2).equals(here)


def test_a_rule_that_cannot_travel_is_refused_before_anything_is_written(tmp_path):
    rule = UserLeaky(0.1)
    rule.lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to workers.*one worker"):
        run({"rule": rule}, tmp_path / "out", workers=2, replicates=2)
    assert not (tmp_path / "out").exists()


NOTEBOOK = """
import mesa
from kchannel_abm import *
from kchannel_abm.experiments import summarize

class Mine(PoreRule):
    def __init__(self, chance=0.5):
        self.chance = chance
    def knock(self, species, pore):
        return Knock(exit=self.chance)

class Own(AgentModel):
    pass

class Lazy(Ion):
    pass

grid = dict(rule=RULES, size=1, n_k=3, sweeps=100, base_seed=1)
tables = [
    summarize(mesa.batch_run(Own, grid, number_processes=n, display_progress=False))
    for n in (1, 2)
]
print(len(tables[0]), tables[0].equals(tables[1].sort_values("rule", ignore_index=True)))
"""


@pytest.mark.long
@pytest.mark.parametrize(
    "rules", ["[Mine(0.1), Mine(0.9)]", "[Mine], rule_chance=[0.1, 0.9], ion_class=[Lazy]"]
)
def test_batch_run_takes_classes_that_have_no_file(rules):
    assert python("-c", NOTEBOOK.replace("RULES", rules)).stdout == "2 True\n"
