"""Channels from Myokit and CellML files. Every model here is written for these tests."""

import builtins
import math
import sys
import textwrap
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kchannel_abm import InputError, RunWarning, Scheme
from kchannel_abm.pores.scheme_channel import SchemeChannel

myokit = pytest.importorskip("myokit")
from_myokit = Scheme.from_myokit

CELL = """\
[[model]]
membrane.V = -80
pool.ca = 0.002
{initial}

[engine]
time = 0 bind time
    in [ms]

[membrane]
dot(V) = -ik.I
    in [mV]
    label membrane_potential

[pool]
dot(ca) = -0.01 * ca - 1e-6 * ik.I
    in [mM]

[ik]
use membrane.V
{equations}
"""


def cell(equations, **initial):
    lines = [
        f"{name.replace('__', '.') if '__' in name else 'ik.' + name} = {value}"
        for name, value in initial.items()
    ]
    return CELL.format(initial="\n".join(lines), equations=equations)


def one_gate(up="2", current="x * (V + 90)"):
    return cell(f"dot(x) = ({up}) * (1 - x) - 3 * x\nI = {current}", x=0)


SQUID = cell(
    """
dot(n) = alpha * (1 - n) - beta * n
    alpha = 0.01 * (V + 55) / (1 - exp(-(V + 55) / 10))
    beta = b0 * exp(-(V + 65) / 80)
b0 = 0.125
I = 36 * n^4 * (V + 77)
""",
    n=0.3,
)
KV1_1 = cell(
    """
dot(m) = (inf - m) / tau
    inf = 1 / (1 + exp((V + 30.5) / -11.3943))
    tau = 30 / (1 + exp((V + 76.56) / 26.1479))
dot(h) = (inf - h) / tau
    inf = 1 / (1 + exp((V + 30) / 27.3943))
    tau = 15000 / (1 + exp((V + 160.56) / -100))
g = 0.1 * m * h * h
I = g * (V + 90)
""",
    m=0,
    h=1,
)
BLOCKED = cell(
    """
k1 = 0.2 * exp(V / 30)
k2 = 0.1
on = 4
drug = 0
off = 0
dot(B) = on * drug * O - off * B
dot(O) = k1 * C + off * B - (k2 + on * drug) * O
dot(C) = -k1 * C + O * k2
I = O * (V + 90)
""",
    B=0,
    O=0.1,
    C=0.9,
)


@pytest.fixture
def read(tmp_path):
    def scheme_of(text, component="ik", conductance=10, **keywords):
        (path := tmp_path / "cell.mmt").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(action="error", category=RunWarning):
            return from_myokit(path, component, conductance, **keywords)

    return scheme_of


def warned(tmp_path, text, match):
    (path := tmp_path / "cell.mmt").write_text(text, encoding="utf-8")
    with pytest.warns(RunWarning, match=match) as caught:
        scheme = from_myokit(path, "ik", 10)
    assert all(str(warning.message) in scheme.description for warning in caught)
    return scheme


def channel(scheme, voltage=0):
    return SchemeChannel.of({"scheme": scheme, "voltage": voltage})


def p_open(scheme, voltage=0):
    held = channel(scheme, voltage)
    return held.gate_law @ held.gate_levels


def test_alpha_and_beta_with_a_power_as_copies(read):
    scheme = read(SQUID)
    found = [p_open(scheme, voltage) for voltage in (-40, 0, 40)]
    assert found == pytest.approx([0.2120471, 0.681923, 0.8700582], rel=1e-6)
    assert channel(scheme, -55).gate_rates[0, 1] == pytest.approx(4 * 100)  # at its 0/0, in 1/s
    assert scheme.parameters == {"b0": 0.125}
    assert 'copies = 4\nopen = ["up"]\n"down <-> up" = ["alpha", "beta"]' in scheme.to_toml()
    assert Scheme.from_toml(scheme.to_toml()).digest == scheme.digest


def test_a_file_pasted_from_a_page(read):
    assert read(SQUID.replace(" ", "\N{NO-BREAK SPACE}")).digest == read(SQUID).digest


def test_inf_and_tau(read):
    scheme = read(KV1_1)
    found = [p_open(scheme, voltage) for voltage in (-40, 0, 40)]
    assert found == pytest.approx([0.1055159, 0.05878479, 0.005183838], rel=1e-6)
    assert '["m_inf / m_tau", "(1 - m_inf) / m_tau"]' in scheme.to_toml()


def test_a_markov_model_keeps_rates_that_are_0_and_starts_in_its_fullest_state(read):
    scheme = read(BLOCKED)
    assert '"C <-> O" = ["k1", "k2"]\n"B <-> O" = ["off", "on * drug"]' in scheme.to_toml()
    assert p_open(scheme) == pytest.approx(2 / 3)
    assert p_open(scheme.with_parameters(drug=0.5, off=1)) == pytest.approx(2 / 7)


def test_a_state_without_an_equation_and_terms_that_cancel_unseen(read):
    equations = """
C = 1 - O - J
leaving = 2 + 5
dot(O) = C - leaving * O + 3 * J
dot(J) = 5 * O - 3 * J
I = (O + 0.25 * J) * (V + 90)
"""
    scheme = read(
        cell(equations.replace("2 + 5", "2 + k\nk = 5").replace("5 * O", "k * O"), O=0, J=0)
    )
    assert scheme.gate_states == ("C", "O", "J")
    assert scheme.levels == {"O": 1, "J": 0.25}
    assert channel(scheme).gate_law == pytest.approx(np.array([6, 3, 5]) / 14)
    assert len(scheme.gate) == 4


@settings(max_examples=15)
@given(st.lists(st.integers(1, 99), min_size=12, max_size=12), st.booleans())
def test_any_rate_matrix_comes_back(tmp_path_factory, numbers, eliminated):
    rates = np.zeros((4, 4))
    rates[~np.eye(4, dtype=bool)] = numbers
    lines = [
        f"dot(s{j}) = "
        + " + ".join(f"{rates[i, j]} * s{i} - s{j} * {rates[j, i]}" for i in range(4))
        for j in range(4)
    ]
    initial = {"s0": 1, "s1": 0, "s2": 0, "s3": 0}
    if eliminated:
        lines[3] = "s3 = 1 - (s0 + s1 + s2)"
        del initial["s3"]
    path = tmp_path_factory.mktemp("matrix") / "cell.mmt"
    path.write_text(cell("\n".join([*lines, "I = s3 * (V + 90)"]), **initial))
    scheme = from_myokit(path, "ik", 10)
    order = np.argsort(scheme.gate_states)
    found = channel(scheme).gate_rates[np.ix_(order, order)]
    assert found[rates > 0] == pytest.approx(1000 * rates[rates > 0])
    assert scheme.open == ("s3",)


@pytest.mark.parametrize(
    ("rate", "at_20_mv"),
    [
        ("2 ^ 3 ^ 2", 64),
        ("30 - -V ^ 2 / (4 * 5)", 50),
        ("100 - (V - 5)", 85),
        ("log(8, 2) + log10(100) + sqrt(abs(-V - 5))", 10),
        ("if(V > 10 and not (V >= 30), 7, 1)", 7),
        ("piecewise(V < 0, 1, V == 20 or V <= 5, 2, 3)", 2),
    ],
)
def test_arithmetic(read, rate, at_20_mv):
    assert channel(read(one_gate(rate)), 20).gate_rates[0, 1] == pytest.approx(1000 * at_20_mv)


def test_a_choice_between_whole_equations(read):
    scheme = read(cell("dot(x) = if(V < 0, -x, 1 - 4 * x)\nI = (1 - x)^2 * V", x=0))
    assert [p_open(scheme, -10), p_open(scheme, 10)] == pytest.approx([1, 0.75**2])


def test_names_that_a_scheme_has_taken(read):
    text = one_gate("u * lambda * dt * celsius") + "u = 2\nlambda = 3\ndt = 4\ncelsius = 5\n"
    assert read(text).parameters == {"ik_u": 2, "ik_lambda": 3, "ik_dt": 4, "ik_celsius": 5}


def test_volts_and_seconds(read):
    text = one_gate("exp(V / 0.02)").replace("[ms]", "[s]").replace("[mV]", "[V]")
    assert channel(read(text), 40).gate_rates[0, 1] == pytest.approx(math.exp(2))


def test_missing_units_are_assumed_aloud(tmp_path):
    scheme = warned(tmp_path, SQUID.replace("    in [ms]\n", ""), "engine.time .* taken as ms")
    assert scheme.per == "ms"


def test_the_voltage_by_label_by_name_and_by_argument(read):
    digest = read(SQUID).digest
    unlabelled = SQUID.replace("    label membrane_potential\n", "")
    assert read(SQUID.replace("V", "phi").replace("mphi", "mV")).digest == digest
    assert read(unlabelled).digest == digest
    assert p_open(read(unlabelled.replace("use membrane.V", "V = membrane.V"))) == p_open(
        read(SQUID)
    )
    odd = unlabelled.replace("V", "phi").replace("mphi", "mV")
    assert read(odd, voltage="membrane.phi").digest == read(odd, voltage="phi").digest == digest
    with pytest.raises(InputError, match="Name it with voltage"):
        read(odd)


def test_a_concentration_is_held(tmp_path):
    scheme = warned(tmp_path, one_gate("1000 * pool.ca"), "pool.ca changes in the file")
    assert scheme.parameters == {"ca": 0.002}
    assert p_open(scheme) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("current", "match"),
    [
        ("x * (V + 90) / (1 + exp(V / 20))", "not linear"),
        ("x * (V - 50)", r"reverses at \+50 mV"),
        ("x * pool.ca * (V + 90)", "also depends on pool.ca"),
    ],
)
def test_another_kind_of_pore_is_warned_of(tmp_path, current, match):
    assert p_open(warned(tmp_path, one_gate(current=current), match)) == pytest.approx(0.4)


def test_open_chooses_the_gate(read):
    assert p_open(read(one_gate(current="(x + 0.1 * x^2) * V"), open="x**2")) == pytest.approx(0.16)


def test_open_that_reads_more_than_the_gate(read):
    with pytest.raises(RunWarning, match=r"also depends on membrane\.V directly"):
        read(one_gate(), open="x / (1 + exp(V))")


CELLML = """\
<model xmlns="http://www.cellml.org/cellml/1.0#"
       xmlns:c="http://www.cellml.org/cellml/1.0#" name="m">
<units name="mV"><unit units="volt" prefix="milli"/></units>
<component name="cell">
  <variable name="t" units="second" public_interface="out"/>
  <variable name="V" units="volt" initial_value="-0.08" public_interface="out"/>
</component>
<component name="ik">
  <variable name="V" units="mV" public_interface="in"/>
  <variable name="n" units="dimensionless" public_interface="in"/>
  <variable name="I" units="mV"/>
  <math xmlns="http://www.w3.org/1998/Math/MathML">
    <apply><eq/><ci>I</ci><apply><times/><ci>n</ci><ci>n</ci><ci>V</ci></apply></apply>
  </math>
</component>
<component name="n_gate">
  <variable name="t" units="second" public_interface="in"/>
  <variable name="V" units="mV" public_interface="in"/>
  <variable name="n" units="dimensionless" initial_value="0" public_interface="out"/>
  <math xmlns="http://www.w3.org/1998/Math/MathML">
    <apply><eq/><apply><diff/><bvar><ci>t</ci></bvar><ci>n</ci></apply>
      <apply><minus/><cn c:units="dimensionless">2</cn>
        <apply><times/><ci>n</ci><apply><abs/><ci>V</ci></apply></apply></apply></apply>
  </math>
</component>
<connection><map_components component_1="cell" component_2="ik"/>
  <map_variables variable_1="V" variable_2="V"/></connection>
<connection><map_components component_1="cell" component_2="n_gate"/>
  <map_variables variable_1="V" variable_2="V"/><map_variables variable_1="t" variable_2="t"/>
</connection>
<connection><map_components component_1="ik" component_2="n_gate"/>
  <map_variables variable_1="n" variable_2="n"/></connection>
</model>
"""


def test_cellml_whose_components_differ_in_their_units(read):
    scheme = read(CELLML)
    assert p_open(scheme, 20) == pytest.approx(0.1**2)
    assert channel(scheme, 20).gate_rates[0, 1] == pytest.approx(2 * 2)


@pytest.mark.parametrize("version", [1, 2])
def test_cellml_with_two_units_of_time_is_refused(read, tmp_path, version):
    """Myokit would read its rates as a thousand times too slow."""
    model = myokit.parse_model(one_gate().replace("[ms]", "[s]"))
    myokit.formats.exporter(f"cellml{version}").model(str(path := tmp_path / "a.cellml"), model)
    before, gate = path.read_text().split('<component name="ik">')
    ms = '<units name="ms"><unit units="second" prefix="milli"/></units><component name="ik">'
    gate = gate.replace('name="time" units="second"', 'name="time" units="ms"', 1)
    with pytest.raises(InputError, match="Time is in ms in ik, but in second in engine"):
        read(before + ms + gate)


def test_a_gate_in_another_component_and_cellml(read, tmp_path):
    equations = "dot(x) = 2 * (1 - x) - 3 * x\nI = x * door.p * V\n[door]\np = y^2\n"
    text = cell(equations + "dot(y) = exp(membrane.V / 20) * (1 - y) - y", x=0, door__y=0)
    assert p_open(read(text)) == pytest.approx(0.4 / 4)
    for version in "cellml1", "cellml2":
        path = tmp_path / "cell.cellml"
        myokit.formats.exporter(version).model(str(path), myokit.parse_model(text))
        rates = channel(from_myokit(path, "ik", 10), 20).gate_rates
        assert np.sort(rates, None) == pytest.approx(
            np.sort(channel(read(text), 20).gate_rates, None)
        )


@pytest.mark.parametrize(
    ("text", "keywords", "match"),
    [
        (SQUID, {"component": None}, "These can be read: ik"),
        (SQUID, {"component": "ikr"}, "'ikr' is not in .* These can be read: ik"),
        (one_gate("x"), {"component": None}, "None can be read .* what it needs: ik"),
        (SQUID, {"component": "engine"}, "It has no gate"),
        (SQUID, {"conductance": None}, "Give the conductance"),
        (SQUID, {"conductance": -1}, "conductance"),
        (SQUID, {"voltage": -40}, "give a name from the file"),
        (SQUID, {"voltage": "membrane.W"}, "Did you mean 'membrane.V'"),
        (SQUID, {"voltage": "pool.ca"}, "cannot be converted to mV"),
        (SQUID, {"open": "q"}, "cannot read open='q'"),
        (SQUID, {"open": "b0"}, "reads no state"),
        (SQUID.replace("[ms]", "[s (60)]"), {}, "units of 60000 ms"),
        (SQUID.replace("n^4", "n^2.5"), {}, "whole powers"),
        (SQUID.replace("b0 = ", "b0 = = "), {}, "cannot read it.* line"),
        (SQUID + "I2 = n * V", {}, "ik.I and ik.I2 could each be"),
        (KV1_1.replace("m * h * h", "(m + h)"), {}, "several kinds of channel"),
        (KV1_1.replace("15000", "15000 * (1 + m)"), {}, "must be independent"),
        (BLOCKED.replace("O * k2", "O * k2 / 2"), {}, "not conserved: what leaves ik.O"),
        (one_gate("x"), {}, "must be linear"),
        (one_gate("if(x > 0.99, 1, 2)"), {}, "reads a state"),
        (one_gate("-2"), {}, "negative"),
        (one_gate("engine.time"), {}, "bound to time"),
        (one_gate("2 + sin(V)"), {}, r"uses sin\("),
        (one_gate("abs(dot(V))"), {}, "Cannot import"),
        ("voltage,current\n", {}, r"no \[\[model"),
        ("<html>", {}, "Myokit cannot read it"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "[[" not in value else "",
)
def test_refusals(read, text, keywords, match):
    with pytest.raises(InputError, match=match):
        read(text, **keywords)


@pytest.mark.parametrize(
    ("text", "right"), [(SQUID, "b0 * "), (BLOCKED, "on * ")], ids=["", "zero"]
)
def test_the_check_rejects_a_wrong_rate(read, monkeypatch, text, right):
    from kchannel_abm.pores.schemes.importing.transcript import Transcript

    true = Transcript.text
    wrong = f"1.0001 * {right}"
    monkeypatch.setattr(Transcript, "text", lambda *given: true(*given).replace(right, wrong))
    with pytest.raises(InputError, match="Myokit's derivative"):
        read(text)


def test_nothing_in_a_file_is_run_or_compiled(read, tmp_path, monkeypatch):
    digest = read(SQUID).digest  # and all is imported
    script = f"[[script]]\nopen({str(tmp_path / 'ran')!r}, 'w')\n"
    with monkeypatch.context() as patch:
        for name in "exec", "eval":
            patch.setattr(builtins, name, None)
        scheme = read(SQUID + script)
    assert scheme.digest == digest
    assert not (tmp_path / "ran").exists()


def test_without_myokit(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "myokit", None)
    with pytest.raises(InputError, match=r'pip install "\.\[lab\]"'):
        read(SQUID)


def test_the_command(kchannel, tmp_path):
    (path := tmp_path / "cell.mmt").write_text(one_gate("1000 * pool.ca"))
    listing = kchannel("import-scheme", path)
    assert listing.status == 2 and "These can be read: ik" in listing.err
    command = "import-scheme", path, "ik", "--conductance", "12"
    printed = kchannel(*command)
    assert printed.err.startswith("Warning: pool.ca")
    assert kchannel(*command, "--out", path).status == 2
    assert kchannel(*command, "--out", tmp_path / "ik.toml").status == 0
    assert (tmp_path / "ik.toml").read_text() == printed.out
    assert Scheme.load(tmp_path / "ik.toml").conductance == 12


def test_the_unit_after_a_negative_number_counts(read):
    in_volts = """
        [[model]]
        ik.x = 0
        [cell]
        time = 0 [ms] bind time
        V = -0.065 [V] label membrane_potential
        [ik]
        dot(x) = exp(cell.V / 0.02 [V]) * (1 - x) - x
        I = x * (cell.V + 0.08 [V])
    """
    assert p_open(read(textwrap.dedent(in_volts).lstrip()), 20) == pytest.approx(
        1 / (1 + math.exp(-1))
    )
