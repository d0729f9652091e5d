"""The value of a rate, with its formulas, its limit at 0/0, and no overflow on the way."""

import decimal
import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal

from ...support.errors import InputError
from .arithmetic import CANCELLING, CONTEXT, DECIMALS, FLOATS, UNBOUNDED, Arithmetic, Number
from .expressions import BadIndexError, parse

_STEP = Decimal("1.1e-6")  # mV; far above a rounding error, and far below any rate's own scale


class Scope:
    """All that a rate may read.

    Args:
        values: Numbers by name. NaN stands for one that is not known yet.
        formulas: Expressions by name. Each is evaluated once, and only if it is needed.
        u_per_mv: How `u` moves with `V`, for taking a limit.
    """

    def __init__(
        self, values: Mapping[str, float], formulas: Mapping[str, str], u_per_mv: float
    ) -> None:
        self.values, self.formulas, self.u_per_mv = values, formulas, u_per_mv
        self._floats = _Known(values, formulas, FLOATS)

    def with_values(self, more: Mapping[str, float]) -> "Scope":
        return Scope({**self.values, **more}, self.formulas, self.u_per_mv)

    def evaluate(self, text: str) -> float:
        term = parse(text).value
        try:
            return float(term(self._floats))
        except (ArithmeticError, ValueError, BadIndexError):
            return self._carefully(text)

    def _carefully(self, text: str) -> float:
        try:
            with decimal.localcontext(CONTEXT):
                exact = self._limit(text) if self._is_singular(text) else self._at(text, DECIMALS)
            if math.isinf(value := float(exact)):
                raise OverflowError
            return value
        except BadIndexError as error:
            problem = str(error)
        except ZeroDivisionError:
            problem = "divides by zero, and has no limit there. Check its denominators"
        except ArithmeticError:
            problem = "is too large for a number. Check its exponents"
        except ValueError:
            problem = "takes a root, power or logarithm that has no value. Check its signs"
        raise InputError(f"The rate {text!r} {problem}.")

    def _is_singular(self, text: str) -> bool:
        """Whether it divides by zero here, or a rounding error away."""
        with suppress(ValueError, BadIndexError, decimal.InvalidOperation):  # DECIMALS judges these
            try:
                self._at(text, CANCELLING)
            except ZeroDivisionError:
                return True
        return False

    def _limit(self, text: str) -> Decimal:
        """The values on both sides must draw together as the voltage is approached."""
        try:
            near, far = (
                [self._at(text, DECIMALS, steps * step) for steps in (-2, -1, 1, 2)]
                for step in (_STEP, 100 * _STEP)
            )
        except ZeroDivisionError:  # so it is not the voltage that makes the zero
            with suppress(decimal.InvalidOperation):
                if (value := self._at(text, UNBOUNDED)).is_finite():
                    return value
            raise
        mean = sum(near, Decimal(0)) / len(near)
        if not mean.is_finite():
            return mean
        spread = max(near) - min(near)
        if spread > (max(far) - min(far)) / 5 and spread > abs(mean) / 10**7:
            raise ZeroDivisionError  # a pole, or a jump
        return mean if abs(mean) > spread else Decimal(0)

    def _at(self, text: str, arithmetic: Arithmetic, shift: Decimal = Decimal(0)) -> Decimal:
        values = {name: arithmetic.number(value) for name, value in self.values.items()}
        values["V"] += shift
        values["u"] += shift * arithmetic.number(self.u_per_mv)
        return parse(text, arithmetic).value(_Known(values, self.formulas, arithmetic))


class _Known(dict[str, Number]):
    """Values, which each formula joins when it is first read."""

    def __init__(
        self, values: Mapping[str, Number], formulas: Mapping[str, str], arithmetic: Arithmetic
    ) -> None:
        super().__init__(values)
        self._formulas, self._arithmetic = formulas, arithmetic

    def __missing__(self, name: str) -> Number:
        self[name] = parse(self._formulas[name], self._arithmetic).value(self)
        return self[name]
