"""A rate's value: Python's where there is one, its limit at 0/0, and a refusal at a pole."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from kchannel_abm import InputError, Scheme
from kchannel_abm.pores.scheme_channel import SchemeChannel
from kchannel_abm.pores.schemes.evaluation import Scope


def value(text, voltage, formulas=None, **parameters):
    values = {"V": voltage, "u": voltage / 25, **parameters}
    return Scope(values, formulas or {}, 1 / 25).evaluate(text)


@pytest.mark.parametrize("miss", [0, 1e-300, 1e-14, -3e-13, 1e-11, -1e-9, 1e-7, -1.1e-6, 5e-6])
@pytest.mark.parametrize(
    ("text", "voltage", "limit"),
    [
        ("100 * (V + 34) / (1 - exp(-0.1 * V - 3.4))", -34, 1000),
        ("100 * (V + 34) / (1 - exp(-0.1 * V - 3.4000000000000004))", -34, 1000),
        ("100 * (V + 34) / (1 - exp(-V / 3 - 34 / 3))", -34, 300),
        ("100 * (V + 15.4 + 55) / (1 - exp(-(V + 15.4 + 55) / 10))", -70.4, 1000),
        ("100 * (V + 34) * (1 - exp(-0.1 * V - 3.4)) ** -1", -34, 1000),
        ("1e9 * (V + 34) / (1e9 - 1e9 * exp(-0.1 * V - 3.4))", -34, 10),
        ("u / (1 - exp(-u))", 0, 1),
        ("V / (exp(u) - 1)", 0, 25),
        ("u / log(1 + u)", 0, 1),
        ("sinh(u) / tanh(u)", 0, 1),
        ("u ** 2 / (cosh(u) - 1)", 0, 2),
        ("top / bottom", -34, 1000),
    ],
)
def test_zero_over_zero_gives_the_limit(text, voltage, limit, miss):
    formulas = {"top": "100 * (V + 34)", "bottom": "1 - exp(-0.1 * V - 3.4)"}
    assert value(text, voltage + miss, formulas) == approx(limit, rel=1e-6)


@settings(max_examples=150)
@given(st.integers(-1200, 1200), st.integers(10, 400), st.floats(-17, 1), st.sampled_from([1, -1]))
def test_a_published_form_agrees_with_exprel_at_any_distance(half, slope, digits, side):
    half, slope = half / 10, slope / 10
    voltage = half + side * 10**digits
    written = value(f"(V - {half}) / (1 - exp({half / slope} - V / {slope}))", voltage)
    assert written == approx(value(f"{slope} / exprel(({half} - V) / {slope})", voltage), rel=1e-6)


@pytest.mark.parametrize("miss", [0, 1e-14])
@pytest.mark.parametrize(
    "text",
    [
        "1 / (V + 40)",
        "1 / (V + 40) ** 2",
        "1000 + 1e-3 / (V + 40)",
        "(V + 41) / (1 - exp(-0.1 * V - 4))",
        "(V + 40) / (1 - exp(-0.1 * V - 4)) ** 2",
        "2 + (V + 40) / abs(V + 40)",
        "(V + 40) / 0",
    ],
)
def test_a_pole_or_a_jump_is_refused(text, miss):
    with pytest.raises(InputError, match="divides by zero"):
        value(text, -40 + miss)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("1000 / (1 + exp(10 * V))", 0),
        ("1000 * exp(10 * V) / (1 + exp(10 * V))", 1000),
        ("5 + 1 / (1 + exp(exp(V)))", 5),
        ("exp(8 * V) * exp(-8 * V + 1)", math.e),
        ("exp(7 * V) / (exp(3.55 * V) * exp(3.55 * V))", math.exp(-10)),
        ("exp(-7.44 * V) / exp(-7.45 * V)", math.e),
        ("log(1 + exp(10 * V))", 1000),
        ("sinh(10 * V) / cosh(10 * V)", 1),
        ("1 / exprel(10 * V) + min(3, 10 ** (4 * V))", 3),
        ("1 - 1 / (1 + exp(-V / 2))", math.exp(-50)),
        ("(V - 100) ** 2 / (1 - exp(100 - V))", 0),
    ],
)
def test_a_part_may_overflow_or_cancel(text, right):
    assert value(text, 100) == approx(right, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("1 / 0 if V > 0 else 3", 3),
        ("[log(V), 7, 1 / 0][1]", 7),
        ("V > 0 and log(V)", 0),
        ("V < 0 or log(V)", 1),
        ("(-50 < V <= -40) + (not V) + 2 * (V != -40)", 1),
        ("5 if V + 40 == 0 else 1", 5),
        ("[1, 2][V + 41]", 2),
    ],
)
def test_only_the_branch_that_is_taken_is_evaluated(text, right):
    assert value(text, -40) == right


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exp(10 * V)", "too large"),
        ("1e999", "too large"),
        ("sqrt(-V)", "no value"),
        ("(-V) ** 0.5", "no value"),
        ("[1, 2][2]", "item 2 of a list of 2"),
        ("[1, 2][-1]", "item -1 of"),
        ("[1, 2][0.5]", "whole number"),
        ("[1, 2]", "Give a list an index"),
        ("V > 0 ? 1 : 2", "10 if V > 0 else 5"),
        ("[1, 2][0:1]", "Cannot read"),
        ("V.real.imag", "Cannot read"),
        ("V is V", "Cannot read"),
        ("(lambda: 1)()", "Cannot read"),
        ("[n for n in [1]][0]", "Cannot read"),
    ],
)
def test_what_has_no_value_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        value(text, 100)


def test_signs_as_papers_print_them():
    assert value("2 × (V – 1) · 3 − 4", 5) == 20


OPERATORS = st.sampled_from(["+", "-", "*", "/", "**", "<", ">=", "==", "and", "or"])
FUNCTIONS = st.sampled_from(["exp", "log", "sqrt", "tanh", "abs", "-"])
EXPRESSIONS = st.recursive(
    st.sampled_from(["V", "u", "0.0", "2.0", "0.5"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, OPERATORS, inner)
        | st.builds("{}({})".format, FUNCTIONS, inner)
        | st.builds("({} if {} else {})".format, inner, inner, inner)
        | st.builds("[{}, {}][{} > 0]".format, inner, inner, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=200)
@given(EXPRESSIONS)
def test_a_rate_has_pythons_value(text):
    try:
        right = float(eval(text, vars(math) | {"V": -20.0, "u": -0.8}))
    except (ArithmeticError, ValueError, TypeError):
        with suppress(InputError):
            assert math.isfinite(value(text, -20))
    else:
        with suppress(InputError):  # Python goes on in complex numbers, and in infinities
            assert value(text, -20) == approx(right, rel=1e-6)


def gate_rate(text, voltage=0, **parameters):
    scheme = Scheme(gate={"C <-> O": [text, 1]}, open=["O"], parameters=parameters, conductance=5)
    return SchemeChannel.of({"scheme": scheme, "voltage": voltage}).gate_rates[0, 1]


@pytest.mark.parametrize("voltage", [0, 1e-9, 1e-6, 1e-5, -1e-4, 1e-3])
def test_a_second_order_zero_over_zero_keeps_its_digits(voltage):
    right = 500 * (1 + voltage / 25.6926 / 3)
    assert gate_rate("1000 * (exp(u) - 1 - u) / u**2", voltage) == pytest.approx(right, rel=1e-7)


def test_a_hill_equation_without_its_ligand():
    assert gate_rate("1000 / (1 + (K / ca) ** 2) + 3", K=1, ca=0) == pytest.approx(3)
    for pole in "K / ca", "ca / ca", "K / ca - K / ca":
        with pytest.raises(InputError, match="divides by zero"):
            gate_rate(pole, K=1, ca=0)
