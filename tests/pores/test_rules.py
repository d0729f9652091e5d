import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from harness import UserLeaky, python
from kchannel_abm import Affinity, InputError, Knock, PoreRule, Release, simulate
from kchannel_abm.pores.rules.label import label
from kchannel_abm.pores.rules.text import as_rule

RULE_FILE = """
from dataclasses import dataclass
from kchannel_abm import Affinity
from kchannel_abm import Knock
from kchannel_abm import PoreRule
from kchannel_abm import Species

@dataclass(frozen=True)
class UserLeaky(PoreRule):
    na_binding: float

    def knock(self, species, pore):
        if pore.affinity is Affinity.HIGH and species is Species.NA and pore.held == 0:
            return Knock(bind=self.na_binding)
        return super().knock(species, pore)
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_rule_from_a_file_equals_the_object(engine, tmp_path, encoding):
    path = tmp_path / "my rule (1).py"
    path.write_text(RULE_FILE, encoding)
    keywords = {"size": 3, "n_k": 4, "p_low": 0.2, "sweeps": 900, "base_seed": 1}
    from_file = engine(rule=f"{path}:UserLeaky(na_binding=0.3)", **keywords).run()
    assert from_file == engine(rule=UserLeaky(0.3), **keywords).run()


def test_a_pickled_rule_opens_without_its_file(tmp_path):
    path, saved = tmp_path / "rule.py", tmp_path / "rule.pickle"
    path.write_text(RULE_FILE)
    saved.write_bytes(pickle.dumps(as_rule(f"{path}:UserLeaky(0.25)")))
    path.unlink()
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).na_binding)"
    assert python("-c", code, saved).stdout == "0.25\n"


class Filling(PoreRule):
    def __init__(self, places):
        self.places = places

    def knock(self, species, pore):
        return Knock(bind=1 - pore.held / self.places)

    def release(self, species, pore):
        return Release(exit=1e-9 / pore.held)


@pytest.mark.parametrize("places", [4, 40])
def test_a_rule_is_never_asked_about_a_pore_that_cannot_occur(engine, places):
    result = simulate(size=1, n_k=30, rule=Filling(places), sweeps=300, engine=engine.engine, rng=1)
    assert result.max_occupancy == places


@pytest.mark.parametrize("places", [4.5, 40.5])
def test_an_invalid_probability_is_reported_with_its_place(engine, places):
    with pytest.raises(InputError, match=rf"Filling.* knock\(\) .* held={places + 0.5:g}. bind=-0"):
        simulate(size=1, n_k=30, rule=Filling(places), sweeps=300, engine=engine.engine, rng=1)


def test_a_model_that_failed_in_mid_sweep_does_not_run_on(engine):
    model = engine(size=1, n_k=30, rule=Filling(40.5), rng=1)
    for message in "held=41", "Start afresh":
        with pytest.raises(InputError, match=message):
            model.advance(300)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: Knock(bind=0.7, exit=0.7), "add up to 1.4"),
        (lambda: Knock(push=float("nan")), "push=nan"),
        (lambda: None, "returned None; return a Knock"),
        (lambda: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_bad_answers(answer, message):
    class Bad(PoreRule):
        def knock(self, species, pore):
            return answer() if pore.affinity is Affinity.LOW else Knock()

    with pytest.raises(InputError, match=f"Bad .* low affinity .*{message}"):
        simulate(rule=Bad(), sweeps=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("capasity(4)", "Did you mean 'capacity'"),
        ("capacity", r"capacity\(n\): missing 1 required"),
        ("capacity(-1)", "n=-1"),
        ("capacity(2+2)", "literals"),
        ("capacity(print('ran'))", "literals"),
        ("capacity(1)(2)", "literals"),
        ("capacity(**{'n': 1})", "literals"),
        ("basic(3)", "takes 1 positional"),
        ("capacity 4", "Cannot read"),
        ("absent.py:Rule", "absent.py.*No such file"),
        ("x" * 5000, "limit"),
        (4, "give a PoreRule"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_rule_text(text, message):
    with pytest.raises(InputError, match=message):
        as_rule(text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (RULE_FILE, "It has: UserLeaky"),
        ("\nimport absent", "line 2.*absent"),
        ("def", "SyntaxError"),
    ],
    ids=["class", "import", "syntax"],
)
def test_bad_rule_files(tmp_path, source, message):
    (tmp_path / "rule.py").write_text(source)
    with pytest.raises(InputError, match=message):
        as_rule(f"{tmp_path / 'rule.py'}:Other")


def test_labels_are_normalised():
    @dataclass
    class Tuned(PoreRule):
        rates: object
        extra: float = 1

    assert {label(as_rule(text)) for text in ("capacity(4)", " capacity( n=4.0 )")} == {
        "capacity(4)"
    }
    assert label(Tuned(np.array([1.0, 0.5]), extra=1.0)) == "Tuned([1, 0.5])"
    assert label(Tuned(object(), extra=np.float64(2))) == "Tuned(object, extra=2)"
