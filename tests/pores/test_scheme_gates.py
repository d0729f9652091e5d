"""Format 2: published gates, parts, the start, the ohmic pore, and what a run warns of."""

import math
import pickle
import re
from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm

from harness import ROOT, Z_LIMIT, python, z_score
from kchannel_abm import EventModel, InputError, RunWarning, Scheme, simulate, theory
from kchannel_abm.analysis.scheme_check import explain
from kchannel_abm.channel import units
from kchannel_abm.engines.caveats import about_the_cell
from kchannel_abm.pores.scheme_channel import SchemeChannel
from kchannel_abm.pores.schemes import matrix, scheme_file
from kchannel_abm.theory.scheme_closure import solve_scheme

SAMPLE = (ROOT / "tests" / "formats" / "scheme-2.toml").read_text()
BK = """\
conductance = 20
per = "s"

[parameters]
D = 17

[formulas]
push = "D ** (door.O / 2)"
up = "257 * exp(0.275 * u) * push"

[gate.sensor]
copies = 4
"rest <-> active" = ["up", "7129 * exp(-0.275 * u) / push"]

[gate.door]
open = ["O"]
"C <-> O" = ["[1, 17, 289, 4913, 83521][sensor.active] * exp(0.262 * u)", 1923]
"""
THERMAL = units.thermal_voltage(298.15)


def channel(scheme, **keywords):
    return SchemeChannel.of({"scheme": scheme, **keywords})


def gated(gate, open=None, **keywords):
    return Scheme(gate=gate, open=open, conductance=10, **keywords)


def open_share(scheme, **keywords):
    one = channel(scheme, **keywords)
    return one.gate_law @ one.gate_is_open


def warnings_of(one):
    return " ".join(caveat.text for caveat in about_the_cell(one))


@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("squid", {-40: 0.2120471, 0: 0.681923, 40: 0.8700582}),
        ("bk_horrigan", {-40: 2.543623e-6, 0: 1.172420e-5, 40: 9.536252e-5}),
        ("herg_beattie", {0: 0.0483282}),
        ("kv1_1", {-40: 0.1055159, 0: 0.05878479, 40: 0.005183838}),
        ("sk2(ca=0.003)", {0: 0.7025496}),
    ],
)
def test_published_open_probabilities(name, shares):
    assert {v: open_share(name, voltage=v) for v in shares} == approx(shares, rel=1e-6)


def test_kv1_1_after_a_step():
    rest, step = channel("kv1_1", voltage=-80), channel("kv1_1", voltage=40)
    rates = matrix.generator(step.gate_rates)
    shares = [rest.gate_law @ expm(rates * ms / 1000) @ step.gate_is_open for ms in (1, 3, 20)]
    assert shares == approx([0.700214, 0.739699, 0.738076], abs=1e-6)


def test_the_squid_at_its_own_temperature_is_the_gate_that_is_written_out():
    for voltage in -80, -55, 30:
        short = channel("squid", voltage=voltage, temperature="6.3 C")
        assert short.gate_rates == approx(channel("hodgkin_huxley", voltage=voltage).gate_rates)


def test_the_squid_runs_on_every_engine(engine):
    coarse = {"size": 3, "spacing": 1e-7, "diffusion": 2e-10, "n_k": 3, "k_out": 1e-4}
    model = engine(scheme="squid", voltage=40, conductance=0.002, **coarse, duration=0.2, rng=1)
    result = model.run()
    assert not model.caveats()
    assert z_score(result.open_probability, 0.8700582, result.open_probability_err) < Z_LIMIT
    assert result.current > Z_LIMIT * result.current_err


@pytest.mark.parametrize("name", scheme_file.BUILT_IN)
def test_no_built_in_warns_and_each_says_that_its_pore_is_illustrative(name):
    assert not warnings_of(one := channel(name))
    assert not warnings_of(one.replace(scheme=one.scheme.without_gate()))
    assert "illustrative" in one.notes()[-1]


def test_a_pore_of_ones_own_is_not_called_illustrative():
    for one in channel("herg", conductance=12), channel("one_site(on=1e8, off=2e7)"):
        assert not one.notes()
    assert not channel(Scheme.from_toml(BK)).notes()


PART = st.tuples(
    st.integers(1, 3),  # copies
    st.lists(st.sampled_from([0, 0.4, 1]), min_size=2, max_size=3).filter(any),  # levels
    st.lists(st.integers(1, 9), min_size=4, max_size=4),  # rates
)


@settings(max_examples=25)
@given(st.lists(PART, min_size=1, max_size=2).filter(lambda p: sum(x[0] for x in p) <= 4))
def test_parts_give_the_same_gate_as_every_copy_written_out(parts):
    """Each copy goes up a ladder, faster for each copy of the last part that is on rung 1."""
    gate = {}
    for p, (copies, levels, rates) in enumerate(parts):
        opened = {f"s{n}": level for n, level in enumerate(levels) if level}
        gate[f"p{p}"] = {"copies": copies, "open": opened, "start": "s1"}
        for n in range(len(levels) - 1):
            gate[f"p{p}"][f"s{n} <-> s{n + 1}"] = [f"{rates[n]} * push", rates[n + 2]]
    short = channel(gated(gate, formulas={"push": f"2 ** p{len(parts) - 1}.s1"}))

    owners = [p for p, (copies, _, _) in enumerate(parts) for _ in range(copies)]
    states = list(product(*(range(len(parts[p][1])) for p in owners)))
    rates, level = np.zeros((len(states), len(states))), np.ones(len(states))
    for i, state in enumerate(states):
        push = 2 ** sum(p == len(parts) - 1 and n == 1 for p, n in zip(owners, state, strict=True))
        for copy, (p, n) in enumerate(zip(owners, state, strict=True)):
            _, levels, given = parts[p]
            level[i] *= levels[n]
            for after, rate in (n + 1, given[n] * push), (n - 1, given[(n + 1) % 4]):
                if 0 <= after < len(levels):
                    rates[i, states.index((*state[:copy], after, *state[copy + 1 :]))] = rate
    for time in 0.01, 0.2, 100:
        long = expm(matrix.generator(rates) * time)[states.index((1,) * len(owners))]
        law = short.gate_start @ expm(matrix.generator(short.gate_rates) * time)
        assert law @ short.gate_levels == approx(long @ level, abs=1e-10)
        assert law @ short.gate_is_open == approx(long @ (level > 0), abs=1e-10)


def test_only_rates_out_of_an_occupied_state_are_evaluated():
    n = {"copies": 2, "a <-> b": ["6 / n.a", "[4, 5][n.b - 1]"]}
    assert channel(gated({"n": n})).gate_rates == approx(
        np.array([[0, 6, 0], [4, 0, 6], [0, 10, 0]])
    )


@pytest.mark.long
def test_a_gate_of_70_states_runs_before_a_pore_of_8():
    subunit = {"copies": 4, "a <-> b": [3e5, 1e5], "b <-> c": [2e5, 2e5], "c <-> d": [1e5, 3e5]}
    door = {"open": ["O"], "C <-> O": ["1e5 * 2 ** s.d", "3e5"]}
    subunit["c <-> d"] = ["1e5 * 2 ** door.O", 3e5]
    pore = {f"P{n} <-> P{n + 1}": [1e7, 1e7] for n in range(7)}
    pore["P0 + K_in <-> P0 + K_out"] = ["2e8 / exprel(-u)", "2e8 / exprel(u)"]
    keywords = {"scheme": Scheme(pore, {"s": subunit, "door": door}), "size": 11, "voltage": 50}
    assert len(channel(**keywords).kinetics.states) == 560
    weights = np.array([(7 + 1) ** 4, (7 + 2) ** 4 / 3])  # a, b and c weigh 1, 3 and 3
    assert open_share(**keywords) == approx(share := weights[1] / weights.sum())
    result = simulate(**keywords, duration=0.01, rng=1)
    assert z_score(result.open_probability, share, result.open_probability_err) < Z_LIMIT
    current = theory.predict(**keywords).current.value
    assert z_score(result.current, current, result.current_err) < Z_LIMIT


def test_the_steady_state_is_the_one_reached_from_the_start():
    fork = {"C -> O": 1, "C -> I": 3, "O <-> F": [1, 1]}
    assert open_share(gated(fork, ["O"])) == approx(1 / 8)
    assert open_share(gated(fork, ["O"], start="F")) == approx(1 / 2)
    assert channel(gated(fork, ["O"], start="F")).gate_start.tolist() == [0, 0, 0, 1]
    cut_off = {"O <-> C": [100, 200], "O <-> I": ["5 * knob", "knob"]}
    assert open_share(gated(cut_off, ["O"], parameters={"knob": 0})) == approx(2 / 3)


def test_one_parts_start_is_a_start_for_all(engine):
    two_ways = {"a <-> b": [1, 1]}
    scheme = gated({"m": two_ways | {"copies": 2, "start": "b"}, "h": two_ways})
    assert {engine(scheme=scheme, size=1, rng=n).scheme_state.gate for n in range(4)} == {
        "m.b=2 h.a"
    }


def test_rates_read_the_conditions_as_they_were_asked_for():
    scheme = gated(
        {"C <-> O": ["k_in + 10 * rb_out", "temperature - celsius"]}, ["O"], ions={"Rb": {}}
    )
    rates = channel(scheme, size=5, k_in=100, rb_out=2, temperature=300).gate_rates
    assert rates == approx(np.array([[0, 120], [273.15, 0]]))


@pytest.mark.parametrize("outside", ["stirred", "diffusing"])
@pytest.mark.parametrize("voltage", [-120, -30, 0, 80])
def test_a_well_stirred_ohmic_pore_obeys_ohms_law(voltage, outside):
    one = channel(
        Scheme(conductance=12), voltage=voltage, size=21, k_in=130, k_out=4, outside=outside
    )
    nernst = THERMAL * math.log(one.millimolar(0, inside=False) / one.millimolar(0))
    assert solve_scheme(one, well_stirred=True).current == approx(12e-3 * (voltage - nernst))


def test_the_keyword_replaces_a_pore_and_can_be_taken_back():
    own = channel("herg(off=1e7)")
    ohmic = own.replace(conductance=12).replace(voltage=20, scheme_on=1e7)
    assert ohmic.scheme.pore_states == ohmic.scheme.without_gate().pore_states == ("P",)
    assert ohmic.scheme.used_parameters() == ()
    assert "No rate uses off, on" in warnings_of(ohmic)
    assert channel(**ohmic.settings()) == ohmic == pickle.loads(pickle.dumps(ohmic))
    assert ohmic.replace(conductance=None) == channel("herg(on=1e7, off=1e7)", voltage=20)
    assert ohmic.fingerprints(0) == ohmic.replace(conductance=None).fingerprints(0)
    assert Scheme.from_toml(ohmic.scheme.to_toml()).digest == ohmic.scheme.digest


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scheme": "squid", "k_out": 0}, "both sides.*k_out"),
        ({"scheme": "squid", "k_in": 0}, "both sides.*k_in"),
        ({"scheme": "collapsing_filter", "conductance": 10}, "open lists states of the pore"),
    ],
)
def test_where_there_can_be_no_ohmic_pore(keywords, message):
    with pytest.raises(InputError, match=message):
        channel(**keywords)


def test_too_large_a_conductance_names_a_spacing_that_will_do():
    with pytest.raises(InputError, match="Lower the conductance") as refusal:
        channel("squid", conductance=500, voltage=100)
    spacing = float(re.search(r"spacing=(\S+)", str(refusal.value))[1])
    chances = channel("squid", conductance=500, voltage=100, spacing=spacing).kinetics
    assert 0.97 < chances.pore_transitions[0].rate <= 1


def test_the_sample_of_format_2_opens():
    scheme = Scheme.from_toml(SAMPLE)
    assert scheme.digest == "fa58d44c4cde1afb460e24f9adbc2992157dfb85e50d51007bc8fa9874690165"
    assert Scheme.from_toml(scheme.to_toml()) == scheme == pickle.loads(pickle.dumps(scheme))
    assert (len(scheme.gate_states), scheme.start) == (9, "sensor.active=0 door.C")
    assert (scheme.used_parameters("pore"), scheme.used_parameters("gate")) == (
        ("on", "off"),
        ("D",),
    )
    assert scheme.without_gate().formulas == {} and scheme.without_gate().outside == "diffusing"
    assert "is passive" in (text := explain(scheme=scheme)) and "note " not in text


def test_digests_of_format_1_never_change():
    digests = {
        "one_site": "7b80fc9047ec", "sodium_block": "436941e22da5", "herg": "b3d11ff6a7c6",
        "affinity_switch": "626ef646c0e6", "collapsing_filter": "b889f4daf5b8",
        "hodgkin_huxley": "6117c9bf67be", "bk": "5c760a5145cd",
        ROOT / "tests" / "formats" / "scheme-1.toml": "99a2e9f36ef5",
    }  # fmt: skip
    for name, digest in digests.items():
        scheme = Scheme.load(name)
        assert scheme.digest.startswith(digest) and scheme.to_toml().startswith("format = 1")


@pytest.mark.parametrize(
    ("right", "other"),
    [
        ("= 20", "= 21"),
        ('"s"', '"ms"'),
        ("O / 2", "O / 3"),
        ("copies = 4", "copies = 3"),
        ('["O"]', '["C"]'),
        ('["O"]', "{ O = 0.5 }"),
        ("copies = 4", 'copies = 4\nstart = "rest"'),
    ],
)
def test_whatever_changes_the_dynamics_changes_the_digest(right, other):
    assert Scheme.from_toml(BK.replace(right, other)).digest != Scheme.from_toml(BK).digest


@pytest.mark.parametrize("rate", ["abs(V)", "V > 0", "[1][0]", "k_out", "celsius"])
def test_new_syntax_is_written_as_format_2(rate):
    assert Scheme({"A <-> B": [rate, 1]}).to_toml().startswith("format = 2")


def test_names_that_were_the_users_stay_theirs():
    names = ["abs", "per", "start", "conductance", "outside", "copies", "formulas", "celsius"]
    parameters = dict.fromkeys([*names, "temperature", "k_out"], 1)
    pore = {"P + K_in <-> P + K_out": ["1e8 / exprel(-u)", "1e8 / exprel(u)"]}
    mine = Scheme(
        pore, {"start <-> per": ["+".join(parameters), 30]}, ["per"], parameters, name="sk2"
    )
    assert mine.to_toml().startswith("format = 1")
    assert open_share(mine) == open_share(Scheme.from_toml(mine.to_toml())) == approx(1 / 4)
    assert open_share(mine, scheme_conductance=21, conductance=5) == approx(1 / 2)
    assert not channel(mine).notes() and not warnings_of(channel(mine))


def test_a_parameter_that_hides_a_condition_warns_if_the_keyword_disagrees():
    scheme = gated({"C <-> O": ["k_out", "celsius"]}, ["O"], parameters={"k_out": 4, "celsius": 37})
    assert not warnings_of(channel(scheme).replace(voltage=10))
    assert not warnings_of(channel(scheme, k_out=4, temperature="37 C"))
    assert "own k_out = 4, and not the 150" in warnings_of(
        channel(scheme, k_out=150).replace(dim=3)
    )
    assert "own celsius = 37" in warnings_of(channel(scheme).replace(temperature=300))
    assert open_share(scheme, k_out=140) == approx(4 / 41)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("D ** (door", "up ** (door", "line [89]: .*circle: (push > up > push|up > push > up)"),
        ("D ** (door", "push ** (door", "line 8: .*circle: push > push"),
        ("D ** (door", "d ** (door", "line 8: .*Did you mean 'D'"),
        ("door.O", "door.o", "line 8: .*Did you mean 'door.O'"),
        ("push =", "D =", "line 8: .*Rename"),
        ("push =", "V =", "line 8: .*Rename"),
        ('"D ** (door.O / 2)"', "[1, 2]", "line 8: .*not valid"),
        (", 83521]", "]", "line 17, with sensor.active = 4: .*item 4 of a list of 4"),
        ("[sensor.active]", "[sensor.active / 2]", "line 17, .*whole number"),
        ("copies = 4", "copies = 1000000", "line 12: .*from 1 to 500"),
        ("copies = 4", "copies = 0", "line 12: .*from 1 to 500"),
        ("copies = 4", "copies = 2.5", "line 12: .*whole number"),
        ("copies = 4", "copies = 300", "line 15: .*602 states"),
        ("copies = 4", 'copies = 500\n"a -> b" = 1\n"c -> d" = 1', "line 12: .*over a billion"),
        ("copies = 4", "copy = 4", "line 12: .*Did you mean 'copies'"),
        ("copies = 4", 'per = "ms"', "line 12: .*Move it above"),
        ("copies = 4", 'start = "Rest"', "line 12: .*Did you mean 'rest'"),
        ('["O"]', '["active"]', "line 16: .*no state of the part door"),
        ('["O"]', "{ O = 2 }", "line 16: .*up to 1"),
        ('per = "s"', 'open = ["O"]', "line 2: .*has parts"),
        ('per = "s"', 'per = "min"', "line 2: .*unit of time"),
        ("D = 17", 'D = 17\nper = "ms"', "line 6: Move 'per'"),
        ("[gate.sensor]\ncopies = 4", "[gate]\n", "line 13: .*has parts"),
        ("[gate.sensor]", '[gate."a b"]', "line 11: .*as a name"),
        ("[gate.sensor]", "[gate.empty]\n[gate.sensor]", "line 11: .*needs a reaction"),
        ("rest <->", "rest + K_in <->", "line 13: .*no ions"),
        ("conductance = 20", "conductance = -1", "line 1: .*conductance=-1"),
        ("conductance = 20", "", "There is no pore"),
        ('per = "s"', '[pore]\n"A -> B" = 1', "line 1: .*Keep one"),
        ('conductance = 20\nper = "s"', '[pore]\n"A -> B" = "up"', "line 2: .*may read door.O"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_in_format_2_gets_its_line_and_a_fix(right, wrong, message):
    assert BK.count(right) == 1
    with pytest.raises(InputError, match=message):
        Scheme.from_toml(BK.replace(right, wrong))


def test_a_chain_of_formulas_has_a_limit():
    def chain(length):
        formulas = {f"f{n}": f"f{n + 1} + f{n + 1}" for n in range(length)} | {f"f{length}": 1}
        return gated({"C <-> O": ["f0 / f0", 1]}, ["O"], formulas=formulas)

    assert open_share(chain(90)) == 0.5  # each is evaluated once, and not 2 ** 90 times
    with pytest.raises(InputError, match="too long a chain"):
        chain(900)


PIECES = st.sampled_from(
    [*"[]\"=,.\n{}<0", "copies", "start", "open", "per", "conductance", " if ", " else ", " and ",
     "door.O", "[gate]", "[gate.x]", "[[gate.y]]", "[formulas]", "[pore]", "1e6", "true", "abs("]
)  # fmt: skip


@settings(max_examples=250)
@given(
    st.sampled_from([BK, SAMPLE]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), PIECES), min_size=1, max_size=2),
)
def test_a_damaged_file_of_format_2_is_read_whole_or_refused(text, edits):
    for place, length, piece in edits:
        start = int(place * len(text))
        text = text[:start] + piece + text[start + length :]
    try:
        scheme = Scheme.from_toml(text)
    except InputError as error:
        assert str(error).startswith("scheme.toml")
    else:
        assert Scheme.from_toml(scheme.to_toml()) == scheme
        with suppress(InputError):
            assert explain(scheme=scheme).startswith("Scheme scheme.toml")


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["a", "ms", "n.a"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["a", "copies", "a -> b", 1]), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=200)
@given(
    st.sampled_from(["formulas", "conductance", "per", "start", "gate", "open", "copies"]),
    st.booleans(),
    VALUES,
)
def test_any_new_argument_is_taken_or_refused(name, in_the_part, value):
    part, top = {"a <-> b": [1, 1]}, {"conductance": 10}
    (part if in_the_part or name == "copies" else top)[name] = value
    with suppress(InputError):
        scheme = Scheme(**{"gate": {"n": part}} | top)
        assert Scheme.from_toml(scheme.to_toml()).digest == scheme.digest


@pytest.mark.parametrize(
    ("right", "wrong", "warning"),
    [
        ("1923]", '1923]\n"O -> I" = 5', "door.I cannot be left"),
        ("1923]", '1923]\n"O -> I" = 5', "can never open"),
        ("1923]", '1923]\n"I -> O" = 5', "door.I cannot be reached from door.C"),
        ("1923]", '1923]\n"O <-> C" = [0, 0]', "O -> C is given more than once"),
        ("1923]", '1923]\n"O <-> c" = [1, 1]', "C, c are different states"),
        ("D = 17", "D = 17\nspare = 1", "No rate uses spare"),
        ("4913", "9413", "gate breaks detailed balance"),
        ('conductance = 20\nper = "s"', '[pore]\n"P + K_in -> P + K_out" = 1', "it is a pump"),
        ('conductance = 20\nper = "s"', '[pore]\n"P + K_in <-> K" = [1, 1]', "No loop carries"),
    ],
)
def test_a_likely_slip_reaches_a_run(right, wrong, warning):
    assert not warnings_of(channel(Scheme.from_toml(BK)))
    model = EventModel(scheme=Scheme.from_toml(BK.replace(right, wrong)), size=11)
    assert warning in " ".join(model.caveats())


def test_what_is_clearly_meant_is_no_slip():
    assert not warnings_of(channel("bk(ca=0)"))
    assert not warnings_of(channel(gated({"C <-> O": [2, 1], "O -> I": 1}, ["O"], start="C")))


def test_check_scheme_names_the_reaction_that_unbalanced_loops_share():
    text = explain(scheme=Scheme.from_toml(BK.replace("289", "578")))
    assert "line 17" in text and "C <-> O of door with sensor.active = 2" in text
    assert "2 times too large" in text and "part sensor, 4 copies" in text
    written_out = Scheme.load("bk").to_toml().replace('"40 * exp', '"80 * exp')
    assert "accounts for that: C2 <-> O2" in explain(scheme=Scheme.from_toml(written_out))


def test_check_scheme_says_where_a_rate_has_no_value():
    text = explain(scheme=gated({"C <-> O": ["V", 1]}, ["O"]), voltage=20)
    assert "not checked at -100 mV" in text and "at 20, 0, 100 mV" in text


@pytest.mark.parametrize("charge", [2, 0, -1])
def test_detailed_balance_counts_charge(charge):
    def pore(power):
        rates = {"P + X_in <-> P + X_out": [f"1e7 * exp({power} * u)", 1e7]}
        return Scheme(rates, ions={"X": {"charge": charge}})

    assert "is passive" in (text := explain(scheme=pore(charge))) and "note " not in text
    assert "carries 1 X" in explain(scheme=pore(1))


def test_a_mixture_carries_less_than_either_ion():
    def current(share):
        mixture = {"k_in": 150 * (1 - share), "rb_in": 150 * share}
        mixture |= {"k_out": mixture["k_in"], "rb_out": mixture["rb_in"]}
        keywords = {"scheme": "mole_fraction", "voltage": 50, "size": 21, **mixture}
        result = simulate(**keywords, duration=1e-3, rng=1)
        predicted = theory.predict(**keywords).current.value
        assert z_score(result.current, predicted, result.current_err) < Z_LIMIT
        return result.current

    assert current(0.1) < 0.5 * min(current(0), current(1))


@pytest.mark.parametrize("voltage", [-60, 40])
def test_the_blocker_follows_woodhulls_formula(voltage):
    unblocked = 1 / (1 + 2 / math.exp(0.5 * voltage / THERMAL))  # 2 mM, with a kd of 1 mM at 0 mV
    keywords = {"scheme": "blocker", "voltage": voltage, "size": 21}
    result = simulate(**keywords, b_out=2, duration=0.02, rng=1)
    assert z_score(result.open_probability, unblocked, result.open_probability_err) < Z_LIMIT
    # The current falls by the same share only if diffusion has no part in it.
    blocked, free = (solve_scheme(channel(**keywords, b_out=b), well_stirred=True) for b in (2, 0))
    assert blocked.current / free.current == approx(unblocked)


@pytest.mark.long
@pytest.mark.parametrize(("name", "rows"), [("mole_fraction", 8), ("blocker", 27)])
def test_the_scripts_of_the_two_pores(tmp_path, name, rows):
    python(ROOT / "batch_runs" / f"{name}.py", "1e-4", cwd=tmp_path, check=True)
    assert len((tmp_path / "results" / f"{name}.csv").read_text().splitlines()) == rows + 1
    assert (tmp_path / "results" / f"{name}.png").stat().st_size > 5000


def test_a_gate_that_never_shuts_is_a_likely_slip():
    scheme = Scheme(gate={"n": {"copies": 4, "down <-> up": [100, 100]}}, conductance="0.02 nS")
    assert scheme.conductance == 20
    with pytest.warns(RunWarning, match="never shuts"):
        theory.predict(scheme=scheme)
