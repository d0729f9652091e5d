"""The search that every fit shares, on problems whose answers are known in closed form."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from kchannel_abm import InputError
from kchannel_abm.ephys.fit_report import search_warnings
from kchannel_abm.ephys.search import LogLikelihood, SumOfSquares, search

X = np.linspace(-100, 100, 9)
ERRORS = np.full(len(X), 0.01)
COUNTS, TIMES = np.array([400, 2500]), np.array([2.0, 1e-4])  # two rates, seen for so long
SIZES = st.sampled_from([0, 1e-20, 1e-6, 1, 1e4, 1e11, 1e20])
SIGNED = SIZES | SIZES.map(lambda size: -size)


def squares(curve, true, start, errors=ERRORS):
    objective = SumOfSquares(lambda values: curve(**values), curve(**true), errors)
    return search(objective, start, progress=False)


def boltzmann(top, half, slope):
    if top < 0:
        raise InputError("top is negative")
    return top / (1 + np.exp((half - X) * slope))


def poisson(values):
    rates = np.array([values["a"], values["b"]])
    return COUNTS @ np.log(rates) - TIMES @ rates, COUNTS / rates - TIMES


def likelihood(function, gradient=True):
    return LogLikelihood(lambda values: function(values)[0], function if gradient else None)


@settings(max_examples=10)
@given(SIZES, SIGNED, SIGNED)
@example(0, 0, 1e4)  # a step, whose midpoint and slope are stranded together
@example(1, 1e4, 1e4)
def test_a_curve_comes_back_from_starts_of_any_size_and_sign(top, half, slope):
    true = {"top": 3, "half": -35, "slope": 0.06}
    best = squares(boltzmann, true, {"top": top, "half": half, "slope": slope})
    assert best.values == pytest.approx(true, rel=1e-5) and not search_warnings(best, True)


@settings(max_examples=10)
@given(SIZES, SIZES, st.booleans())
@example(1e11, 1e20, False)  # the curvature out there hides the slope near the best fit
def test_rates_and_their_errors_come_back_from_a_likelihood(a, b, gradient):
    best = search(likelihood(poisson, gradient), {"a": a, "b": b}, progress=False)
    assert list(best.values.values()) == pytest.approx(COUNTS / TIMES, rel=1e-3)
    assert list(best.errors.values()) == pytest.approx(np.sqrt(COUNTS) / TIMES, rel=1e-2)
    assert best.agreeing == best.starts == 4 and not search_warnings(best, True)


@pytest.mark.parametrize("start", [0, 1e-9, -1e6])
def test_a_parameter_whose_best_value_is_zero_has_its_error(start):
    best = squares(lambda a, b: a + b * X, {"a": 1, "b": 0}, {"a": start, "b": start})
    assert best.errors == pytest.approx({"a": 0.01 / 3, "b": 0.01 / np.linalg.norm(X)}, rel=1e-3)
    assert abs(best.values["b"]) < 0.1 * best.errors["b"] and not search_warnings(best, True)


def test_two_parameters_that_matter_only_together_are_found_from_zero():
    best = squares(lambda a, b, c: a * b * X, {"a": 2, "b": 3, "c": 0}, {"a": 0, "b": 0, "c": 7})
    assert best.values["a"] * best.values["b"] == pytest.approx(6)
    assert (best.ignored, best.values["c"], best.fixed) == (["c"], 7, 1)
    first, second = search_warnings(best, asked=True)
    assert "do not depend on c" in first and "cannot tell a and b apart" in second


def test_starts_that_disagree_are_reported():
    best = squares(lambda a: a**2 * X, {"a": 2}, {"a": 1})
    assert best.values["a"] == pytest.approx(2) == -best.rival["a"]
    assert "The starts disagree: a = -2 fits about as well" in search_warnings(best, True)[0]


def test_a_local_maximum_is_passed():
    def two_hills(values):
        at = np.log([values["a"], values["b"]])
        return max(-50 * at @ at, 20 - 50 * (at - [1, -1]) @ (at - [1, -1]))

    assert search(LogLikelihood(two_hills), {"a": 1, "b": 1}, starts=1).cost == pytest.approx(0)
    best = search(LogLikelihood(two_hills), {"a": 1, "b": 1}, starts=8, progress=False)
    assert best.values == pytest.approx({"a": math.e, "b": 1 / math.e}, rel=1e-3)
    assert best.agreeing < best.starts


@pytest.mark.parametrize("fault", [InputError("no"), OverflowError(), math.nan, math.inf])
def test_points_that_cannot_be_calculated_are_stepped_round(fault):
    def patchy(values):
        if not (50 < values["a"] < 100 or values["a"] > 210):
            return poisson(values)
        if isinstance(fault, Exception):
            raise fault
        return fault, np.zeros(2)

    best = search(likelihood(patchy), {"a": 20, "b": 1e6}, progress=False)
    assert list(best.values.values()) == pytest.approx(COUNTS / TIMES, rel=1e-3)


def test_if_nothing_can_be_calculated_the_first_error_is_raised():
    def never(values):
        raise InputError(f"not at {values['a']}")

    with pytest.raises(InputError, match="not at 5"):
        search(LogLikelihood(never), {"a": 5}, progress=False)


def test_ctrl_c_keeps_the_best_so_far():
    seen = []

    def impatient(values):
        if len(seen) == 6:
            raise KeyboardInterrupt
        seen.append(poisson(values)[0])
        return poisson(values)

    best = search(likelihood(impatient), {"a": 1, "b": 1e5}, progress=False)
    assert best.interrupted and poisson(best.values)[0] == max(seen) > seen[0]
    assert math.isnan(best.errors["a"]) and "Interrupted" in search_warnings(best, True)[0]


def test_the_budget_limits_the_starts_and_no_parameters_only_evaluates():
    best = search(likelihood(poisson), {"a": 100, "b": 1e7}, starts=99, budget=300, progress=False)
    assert 2 < best.starts < 99 and best.evaluations < 320
    alone = search(LogLikelihood(lambda _: -3.0), {}, progress=False)
    assert (alone.cost, alone.evaluations, search_warnings(alone, True)) == (6, 1, [])
