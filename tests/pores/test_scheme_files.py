"""Reading a scheme: as people save it, as they get it wrong, and as check-scheme explains it."""

import math
import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness import ROOT
from kchannel_abm import InputError, Scheme, Species
from kchannel_abm.analysis.scheme_check import explain
from kchannel_abm.pores.parameters import channel_of
from kchannel_abm.pores.schemes import matrix, scheme_file

DOOR = """\
description = "Ångström's door"
open = ["O"]

[parameters]
on = 8e8
off = 1e8

[pore]
"E + K_in <-> K" = ["on", "off * exp(-u / 2)"]
"K <-> E + K_out" = ["off * exp(u / 2)", "on"]

[gate]
"C <-> O" = ["200 * exp(V / 30)", 100]
"""
LEAK = {"P + K_in -> P + K_out": 1e8}


def test_a_file_and_the_constructor_agree():
    made = Scheme(
        pore={
            "E+K_in<->K": ["on", "off*exp(-u/2)"],
            "K <-> K_out + E": ("off * exp(u / 2)", "on"),
        },
        gate={"C <-> O": ["200 * exp(V / 30)", 100.0]},
        open=["O"],
        parameters={"on": 8e8, "off": np.float64(1e8)},
    )
    assert made.digest == Scheme.from_toml(DOOR).digest != made.with_parameters(on=1).digest
    assert pickle.loads(pickle.dumps(made)) == made


def test_the_sample_of_format_1_opens():
    scheme = Scheme.load(ROOT / "tests" / "formats" / "scheme-1.toml")
    assert (scheme.pore_states, scheme.gate_states) == (("E", "K", "Na"), ("C", "O"))
    assert (scheme.open, scheme.spacing, scheme.parameters["off"]) == (("O",), 1.5e-9, 1e8)
    assert scheme.holds("Na") == (Species.NA,)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_usual_encodings_and_line_endings(tmp_path, encoding, ending):
    (path := tmp_path / "door.toml").write_bytes(DOOR.replace("\n", ending).encode(encoding))
    assert Scheme.load(path) == Scheme.from_toml(DOOR, "door.toml")
    assert not encoding.startswith("utf") or Scheme.load(path).description == "Ångström's door"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('["O"]', '["0"]', "line 2: .*no state of the gate"),
        ('open = ["O"]', "", "List the open states of the gate"),
        ('open = ["O"]', "format = 3", "line 2: .*upgrade"),
        ("description", "descripton", "line 1: .*Did you mean 'description'"),
        ("on = 8e8", "on = 8 e8", "line 5: .*not valid TOML"),
        ("on = 8e8", 'on = "fast"', "line 5: .*plain number"),
        ("on = 8e8", "on = nan", "line 5: .*plain number"),
        ("on = 8e8", "V = 8e8", "line 5: .*Rename"),
        ("on = 8e8", "off = 8e8", "line 6: .*twice"),
        ("off = 1e8", "off = -1e8\nspacing = 1e-9", "line 7: Move 'spacing'"),
        ("E + K_in", "E + Ca_in", "line 9: 'Ca_in' is not an ion"),
        ("E + K_in", "E + K_in + K_in", "line 9: .*at most one"),
        ("K_in <-> K", "K_in <=> K", "line 9: .*one arrow"),
        ("K_in <-> K", "K_in -> K", "line 9: .*use <-> for two"),
        ('"E + K_in <-> K"', "E + K_in <-> K", "line 9: .*in quotes"),
        ('"E + K_in <-> K"', "“E + K_in <-> K”", "line 9: .*straight quotes"),
        ("E + K_out", "E", "line 10: .*two paths disagree"),
        ("off * exp(u", "of * exp(u", "line 10: .*Did you mean 'off'"),
        ("exp(u / 2)", "e^(u / 2)", r"line 10: .*10\*\*8"),
        ("exp(V", "expo(V", "line 13: .*'expo' is no function"),
        ("C <-> O", "C + K_in <-> O", r"line 13: .*Move .* to \[pore\]"),
        ("100]", "-100]", "line 13: .*0 or more"),
        ("100]", '"1 / 0"]', "line 13: .*divides by zero"),
        ("100]", '"9**9**9"]', "line 13: .*too large"),
        ("100]", "\"__import__('os')\"]", "line 13: .*no function"),
        ("100]", '"on.real"]', "line 13: .*plain arithmetic"),
        ("100]", f'"{"1+" * 300}1"]', "line 13: .*Shorten"),
        ("100]", f'"{"-" * 200}1"]', "line 13: .*nested"),
        ("100]", "100] #" + "x" * 5000, "line 13: .*too long"),
        ("100]", "100]" + "\n" * 10**6, "limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_gets_its_line_and_a_fix(right, wrong, message):
    assert DOOR.count(right) == 1
    with pytest.raises(InputError, match=message):
        Scheme.from_toml(DOOR.replace(right, wrong))


def ladder(name, states):
    return {f"{name}{n} <-> {name}{n + 1}": [1e3, 1e3] for n in range(states - 1)}


def test_the_limit_on_states():
    largest = Scheme(ladder("P", 20), ladder("G", 500), open=["G0"])
    assert len(channel_of({"scheme": largest}).kinetics.states) == 10_000
    with pytest.raises(InputError, match="make 10,500, and the limit is 10,240"):
        Scheme(ladder("P", 21), ladder("G", 500), open=["G0"])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scheme": "one_sight"}, "Did you mean 'one_site'"),
        ({"scheme": "one_site(On=1)"}, "Did you mean 'on'"),
        ({"scheme": "one_site(5e8)"}, "name each parameter"),
        ({"scheme": "missing.toml"}, "missing.toml"),
        ({"scheme": "one_site(on=2e9)"}, r"k_max = 1.18e\+09 .*spacing=1.7e-9"),
        ({"scheme": Scheme(LEAK | {"P <-> Q": [1e15, 1e15]})}, "loop"),
        ({"scheme": Scheme({"P -> Q": "10 + V"}), "voltage": -20}, "at -20 mV: .* is -10"),
    ],
)
def test_what_cannot_be_run(keywords, message):
    with pytest.raises(InputError, match=message):
        channel_of(keywords)


@pytest.mark.parametrize("name", scheme_file.BUILT_IN)
def test_built_ins_are_passive_and_can_be_written_out(name):
    scheme = Scheme.load(name)
    assert Scheme.from_toml(scheme.to_toml()).digest == scheme.digest
    text = explain(scheme=scheme, voltage=40)
    assert "note " not in text
    assert ("The scheme is passive" in text) == (name != "bk_horrigan")  # as it is published


@pytest.mark.parametrize(
    ("name", "share"),  # hERG's two gates are independent
    [("hodgkin_huxley", 0.681923), ("herg", 0.226 / (0.226 + 0.0345) * 5.15 / (5.15 + 87.3))],
)
def test_published_gates(name, share):
    channel = channel_of({"scheme": name})
    law = matrix.stationary(channel.kinetics.gate_rates())
    assert f"{law @ np.isin(channel.scheme.gate_states, channel.scheme.open):.6}" == f"{share:.6}"


def test_a_gate_from_a_matrix_by_rows_or_by_columns():
    q = np.array([[-2, 2, 0], [1, -4, 3], [0, 5, -5]])
    gate = {"C <-> B": [2000, 1000], "B <-> O": [3000, 5000]}
    assert Scheme.gate_from_matrix(q * 1000, "CBO") == gate
    assert Scheme.gate_from_matrix(q.T, "CBO", per="ms") == gate
    assert Scheme(LEAK, gate, open=["O"]).gate_states == ("C", "B", "O")
    with pytest.raises(InputError, match="source='row'"):
        Scheme.gate_from_matrix(q.clip(0))


def test_check_scheme(kchannel, tmp_path):
    assert all(name in kchannel("check-scheme").out for name in scheme_file.BUILT_IN)
    (path := tmp_path / "door.toml").write_text(DOOR, encoding="utf-8")
    text = kchannel("check-scheme", path, "--voltage", "-30mV").out
    assert "1 K" in text and f"{200 / math.e:.4g} /s" in text and "is passive" in text
    copied = kchannel("check-scheme", "bk(ca=0.1)", "--toml").out
    assert Scheme.from_toml(copied).digest == Scheme.load("bk(ca=0.1)").digest


@pytest.mark.parametrize(
    ("right", "wrong", "finding"),
    [
        ("exp(u / 2)", "exp(u / 3)", "PUMP  scheme.toml, line 10"),  # it does not show at 0 mV
        ('"on"]', '"2 * on"]', "carries 1 K in, is 2 times too fast"),
        ("100]", '100]\n"O -> I" = 5', "I cannot be left"),
        ("100]", '100]\n"I -> O" = 5', "I cannot be reached"),
        ("100]", '100]\n"O <-> I" = [5, 5]\n"I -> C" = 1', "turns one way only"),
        ("E + K_out", "e + K_out", "E, e are different states"),
        ("E + K_out", "Empty + K_out", "No loop carries an ion across"),
        ("off = 1e8", "off = 1e8\nspare = 1", "No rate uses spare"),
    ],
)
def test_check_scheme_finds_slips(right, wrong, finding):
    assert finding not in explain(scheme=Scheme.from_toml(DOOR))
    assert finding in explain(scheme=Scheme.from_toml(DOOR.replace(right, wrong)))


@given(st.lists(st.floats(-5, 5), min_size=11, max_size=11), st.integers(0, 5))
def test_rates_from_energies_balance_and_one_slip_shows(energies, spoilt):
    wells, barriers = energies[:4], energies[4:10]
    pairs = [(a, b) for a in range(4) for b in range(a)]
    gate = {
        f"S{a} <-> S{b}": [math.exp(wells[a] - top), math.exp(wells[b] - top)]
        for (a, b), top in zip(pairs, barriers, strict=True)
    }
    assert "is passive" in explain(scheme=Scheme({"P <-> Q": [1, 1]}, gate, open=["S0"]))
    list(gate.values())[spoilt][0] *= 1.02
    assert "PUMP" in explain(scheme=Scheme({"P <-> Q": [1, 1]}, gate, open=["S0"]))


PIECES = st.sampled_from(
    [*"[]\"'=,#\n\\{}()+-*/.\0", "<->", "->", "**", "K_in", "Na_out", "1e999", "inf", "true", "0",
     "[gate]", "[[pore]]", "open", "format", "spacing", "exprel(", "1979-05-27", "'''", "dt", "é"]
) | st.text(max_size=3)  # fmt: skip


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(DOOR)), st.integers(0, 12), PIECES), max_size=3))
def test_a_damaged_file_is_read_whole_or_refused(edits):
    text = DOOR
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        scheme = Scheme.from_toml(text)
    except InputError as error:
        assert str(error).startswith("scheme.toml")
    else:
        again = Scheme.from_toml(scheme.to_toml())
        assert (again.digest, again.description) == (scheme.digest, scheme.description)
        with suppress(InputError):
            assert explain(scheme=scheme).startswith("Scheme scheme.toml")


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | PIECES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(PIECES, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=150)
@given(st.sampled_from(["pore", "gate", "open", "parameters", "description", "spacing"]), VALUES)
def test_any_argument_is_taken_or_refused(name, value):
    with suppress(InputError):
        scheme = Scheme(**{"pore": LEAK} | {name: value})
        assert Scheme.from_toml(scheme.to_toml()).digest == scheme.digest
