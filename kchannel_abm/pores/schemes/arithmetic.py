"""The numbers in which a rate is worked out.

Floats are quick, but they overflow, and a difference of near equals has few digits left. `FLOATS`
notices both and raises an ArithmeticError. The rate is then worked out again in `DECIMALS`.

NaN stands for a value that is not known yet, and makes what it touches NaN.
"""

import decimal
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

ROUGH = 1e-3  # a sum this much smaller than its terms loses digits that a second such sum needs
CANCELLED = 1e-8  # and this much smaller, it is 0 but for rounding
CONTEXT = decimal.Context(
    prec=50, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[decimal.InvalidOperation]
)

Number = Any  # a float or a Decimal, but never a mixture, which a union cannot say
Operation = Callable[..., Number]


@dataclass(frozen=True, eq=False)
class Arithmetic:
    number: Callable[[float], Number]
    operations: Mapping[str, Operation]


def _if_known(operation: Operation) -> Operation:
    def guarded(*operands: Number) -> Number:
        for operand in operands:
            if operand != operand:
                return operand
        return operation(*operands)

    return guarded


def _add(a: float, b: float) -> float:
    total = a + b
    if abs(total) < ROUGH * abs(a) or abs(total) > 1e300:
        raise FloatingPointError
    return total


def _multiply(a: float, b: float) -> float:
    product = a * b
    if abs(product) > 1e300 or (abs(product) < 1e-300 and a and b):
        raise FloatingPointError
    return product


def _divide(a: float, b: float) -> float:
    quotient = a / b
    if abs(quotient) > 1e300 or (abs(quotient) < 1e-300 and a):
        raise FloatingPointError
    return quotient


def _power(a: float, b: float) -> float:
    result = math.pow(a, b)
    if abs(result) < 1e-300 and a:
        raise FloatingPointError
    return result


def _exp(x: float) -> float:
    if x < -690:
        raise FloatingPointError
    return math.exp(x)


def _log(x: float) -> float:
    if abs(x - 1) < ROUGH:
        raise FloatingPointError
    return math.log(x)


FLOATS = Arithmetic(
    float,
    {
        "+": _add,
        "-": lambda a, b: _add(a, -b),
        "*": _multiply,
        "/": _divide,
        "**": _if_known(_power),
        "negative": operator.neg,
        "exp": _exp,
        "log": _log,
        "sqrt": math.sqrt,
        "sinh": math.sinh,
        "cosh": math.cosh,
        "tanh": math.tanh,
        "min": _if_known(min),
        "max": _if_known(max),
        "exprel": lambda x: math.expm1(x) / x if x else 1.0,
        "abs": abs,
    },
)


def _decimal_divide(a: Decimal, b: Decimal) -> Decimal:
    if not b:
        raise ZeroDivisionError
    return a / b


def _decimal_power(a: Decimal, b: Decimal) -> Decimal:
    if not a and b < 0:
        raise ZeroDivisionError
    if a < 0 and b != b.to_integral_value():
        raise ValueError
    return a**b if b else Decimal(1)


def _decimal_log(x: Decimal) -> Decimal:
    if x <= 0:
        raise ValueError
    return x.ln()


def _decimal_sqrt(x: Decimal) -> Decimal:
    if x < 0:
        raise ValueError
    return x.sqrt()


def _expm1(x: Decimal) -> Decimal:
    return x if abs(x) < 1e-25 else x.exp() - 1


_IN_DECIMALS: dict[str, Operation] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _decimal_divide,
    "**": _decimal_power,
    "negative": operator.neg,
    "exp": Decimal.exp,
    "log": _decimal_log,
    "sqrt": _decimal_sqrt,
    "sinh": lambda x: (_expm1(x) - _expm1(-x)) / 2,
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "tanh": lambda x: ((less := _expm1(-2 * abs(x))) / (less + 2)).copy_sign(x),
    "min": min,
    "max": max,
    "exprel": lambda x: _expm1(x) / x if x else Decimal(1),
    "abs": abs,
}


def _as_written(value: float) -> Decimal:
    """0.1 is a tenth, and not the float that is nearest to it."""
    return Decimal(repr(float(value)))


def _rounded_sum(a: Decimal, b: Decimal) -> Decimal:
    return Decimal(0) if abs(a + b) < abs(a) * _as_written(CANCELLED) else a + b


def _decimals(operations: Mapping[str, Operation]) -> Arithmetic:
    return Arithmetic(_as_written, {name: _if_known(how) for name, how in operations.items()})


DECIMALS = _decimals(_IN_DECIMALS)

# For a parameter or a concentration that is 0, as in 1 / (1 + (K / ca) ** 2): K / 0 is infinite.
UNBOUNDED = _decimals(_IN_DECIMALS | {"/": lambda a, b: a / b if a else _decimal_divide(a, b)})

# Whatever cancels is exactly 0 here, so a rate divides by zero even a rounding error away from 0/0.
CANCELLING = _decimals(
    _IN_DECIMALS
    | {
        "+": _rounded_sum,
        "-": lambda a, b: _rounded_sum(a, -b),
        "log": lambda x: _decimal_log(x) if _rounded_sum(x, Decimal(-1)) else Decimal(0),
    }
)
