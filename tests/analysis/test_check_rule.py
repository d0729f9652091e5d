import random

import pytest

from harness import ROOT, Mixed
from kchannel_abm import Affinity, Knock, PoreRule, Release, Species, check_rule
from kchannel_abm.pores.rules.table import RuleTable


class Dice(PoreRule):
    dice = random.Random(1)

    def knock(self, species, pore):
        return Knock(exit=1) if self.dice.random() < 0.02 else Knock()


class Tiring(PoreRule):
    calls = 0

    def release(self, species, pore):
        self.calls += 1
        return Release(exit=0.5 if self.calls < 100 else 0.1)


class Overfull(PoreRule):
    def knock(self, species, pore):
        return Knock(bind=1 - pore.held / 70.5)


class TrapsSodium(PoreRule):
    def knock(self, species, pore):
        return Knock(bind=pore.held < 2)

    def release(self, species, pore):
        return Release(exit=0.5) if species is Species.K else Release()


class Jams(PoreRule):
    def knock(self, species, pore):
        return Knock(bind=pore.held < 3)

    def release(self, species, pore):
        return Release(exit=0.5) if pore.held < 3 else Release()


class Slow(PoreRule):
    """Sound, but too slow for a short run to reach its steady state."""

    def release(self, species, pore):
        return Release(exit=1e-5) if pore.affinity is Affinity.LOW else Release()


@pytest.mark.parametrize("rule", [Mixed(), Slow()], ids=str)
def test_sound_rules_pass(rule):
    assert check_rule(rule).count("All three engines match") == 2


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (Dice(), r"knock\(\) is not pure"),
        (Tiring(), r"release\(\) is not pure"),
        (Overfull(), "held=71. bind=-0.007"),
        (TrapsSodium(), "binds Na but never releases it"),
        (Jams(), "never releases once it holds 3"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_faults_are_explained(rule, message):
    with pytest.raises(AssertionError, match=message):
        check_rule(rule)


def test_a_wrong_engine_is_caught(monkeypatch):
    monkeypatch.setattr(RuleTable, "releases", lambda *_: False)
    with pytest.raises(AssertionError, match="the numpy engine gives"):
        check_rule(Mixed())


def test_the_command(kchannel):
    sound = kchannel("check-rule", f"{ROOT / 'models' / 'my_rule.py'}:MyRule(places=2)")
    assert sound.status == 0
    assert "high 1 bind 0.5 stays stays -" in " ".join(sound.out.split())
    faulty = kchannel("check-rule", f"{__file__}:Jams")
    assert (faulty.status, "FAILED" in faulty.out) == (1, True)
