"""Rates out of differential equations, as expressions that their author would recognise.

With every channel in state A, the derivative of state B is the rate from A to B. So a rate is a
derivative with ones and zeros put in for the states, and tidied.
"""

from collections.abc import Collection
from functools import reduce

import myokit
from myokit import Expression, Variable

from ....support.errors import InputError
from .model_file import ModelFile

Sum = dict[Expression, int]  # terms, each with its count, which may be negative
ONE = myokit.Number(1)


class Corner:
    """Every channel is in the state `full`, or with None in the one that has no equation."""

    def __init__(
        self, file: ModelFile, states: Collection[Variable], full: Variable | None
    ) -> None:
        self.file, self.states, self.full = file, states, full

    def terms(self, expression: Expression) -> Sum:
        is_gated = not self.file.behind(expression).isdisjoint(self.states)
        match expression, list(expression):
            case myokit.Number(), _ if expression.eval() in (0, 1):
                return {ONE: 1} if expression.eval() else {}
            case myokit.Name(), _ if expression.var() in self.states:
                return {ONE: 1} if expression.var() is self.full else {}
            case myokit.Name() | myokit.Derivative(), _ if is_gated:
                return self.terms(expression.var().rhs())
            case myokit.PrefixMinus(), [only]:
                return times(-1, self.terms(only))
            case myokit.Plus(), [left, right]:
                return added(self.terms(left), self.terms(right))
            case myokit.Minus(), [left, right]:
                return added(self.terms(left), times(-1, self.terms(right)))
            case myokit.Multiply() | myokit.Divide(), [left, right]:
                return self._product(type(expression), left, right)
            case myokit.Condition(), _ if is_gated:
                raise InputError(f"The test {expression} reads a state of the gate.")
            case _, operands if is_gated:
                parts = [whole(self.terms(operand)) for operand in operands]
                is_choice = isinstance(expression, myokit.If | myokit.Piecewise)
                if is_choice and all(part == whole({}) for part in [*parts[1::2], parts[-1]]):
                    return {}
                return {type(expression)(*parts): 1}
        return {expression: 1}

    def _product(self, operation: type[Expression], left: Expression, right: Expression) -> Sum:
        first, second = self.terms(left), self.terms(right)
        if not first or (not second and operation is myokit.Multiply):
            return {}
        if second == {ONE: 1}:
            return first
        if first.keys() == {ONE} and operation is myokit.Multiply:
            return times(first[ONE], second)
        signs = self._sign(left, first), self._sign(right, second)
        factors = whole(times(signs[0], first)), whole(times(signs[1], second))
        return {operation(*factors): signs[0] * signs[1]}

    def _sign(self, factor: Expression, terms: Sum) -> int:
        """To take out of a factor, so that terms cancel, and inf − x gives −(1 − inf)."""
        is_gated = not self.file.behind(factor).isdisjoint(self.states)
        all_negative = all(count < 0 for count in terms.values())
        return -1 if all_negative or (is_gated and terms.get(ONE, 0) < 0) else 1


def times(factor: int, terms: Sum) -> Sum:
    return {term: factor * count for term, count in terms.items()}


def added(*sums: Sum) -> Sum:
    total: Sum = {}
    for terms in sums:
        for term, count in terms.items():
            total[term] = total.get(term, 0) + count
    return {term: count for term, count in total.items() if count}


def whole(terms: Sum) -> Expression:
    plus = [_multiple(count, term) for term, count in terms.items() if count > 0]
    minus = [_multiple(-count, term) for term, count in terms.items() if count < 0]
    if plus:
        return reduce(myokit.Minus, minus, reduce(myokit.Plus, plus))
    return myokit.PrefixMinus(reduce(myokit.Plus, minus)) if minus else myokit.Number(0)


def _multiple(count: int, term: Expression) -> Expression:
    if term == ONE:
        return myokit.Number(count)
    return term if count == 1 else myokit.Multiply(myokit.Number(count), term)
