"""Rates as arithmetic. An expression is walked node by node: it is never run as code."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ...support.errors import InputError
from .arithmetic import FLOATS, Arithmetic, Number

MAX_LENGTH = 500
MAX_DEPTH = 100
FORMAT_1_FUNCTIONS = ("exp", "log", "sqrt", "sinh", "cosh", "tanh", "min", "max", "exprel")
FUNCTIONS = (*FORMAT_1_FUNCTIONS, "abs")
# Rates are pasted from papers, with their signs. A # must not start a comment.
_AS_PRINTED = str.maketrans("−–—×·#", "---**?")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARISONS: dict[type, Callable[[Number, Number], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}

Values = Mapping[str, Number]
Term = Callable[[Values], Number]


class Expression(NamedTuple):
    value: Term
    names: frozenset[str]  # a count of copies is named as it is written: "sensor.active"
    depth: int
    format: int  # the lowest that has its syntax


class BadIndexError(Exception):
    """The message ends a sentence about the rate."""


def names_in(text: str) -> frozenset[str]:
    return parse(text).names


@lru_cache(maxsize=16384)
def parse(text: str, arithmetic: Arithmetic = FLOATS) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"A rate has {len(text):,} characters. Shorten it to {MAX_LENGTH}.")
    reader = _Reader(text, arithmetic)
    try:
        with warnings.catch_warnings(action="ignore"):  # Python remarks on such typos as 1if
            line = " ".join(text.translate(_AS_PRINTED).split())
            tree = ast.parse(line, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise reader.refusal(_hint(text)) from None
    value = reader.term(tree.body, 0)
    return Expression(value, frozenset(reader.names), reader.depth, reader.format)


class _Reader:
    """Turns each node into a function of the values, and notes what it meets on the way."""

    def __init__(self, text: str, arithmetic: Arithmetic) -> None:
        self.text, self.arithmetic = text, arithmetic
        self.names: set[str] = set()
        self.depth, self.format = 0, 1

    def refusal(self, fix: str) -> InputError:
        return InputError(f"Cannot read the rate {self.text!r}. {fix}.")

    def term(self, node: ast.expr, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise self.refusal(f"It is nested more than {MAX_DEPTH} deep; simplify it")
        self.depth = max(self.depth, depth)
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if not number < 1e308:
                    raise self.refusal("A number in it is too large; check its exponent")
                constant = self.arithmetic.number(number)
                return lambda _: constant
            case ast.Name(id=name):
                self.names.add(name)
                return operator.itemgetter(name)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return self._applied(_OPERATORS[type(op)], [left, right], depth)
            case ast.UnaryOp(ast.USub(), operand):
                return self._applied("negative", [operand], depth)
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.term(operand, depth + 1)
            case ast.Call(ast.Name(id=name), arguments, []):
                self._check_call(name, len(arguments))
                return self._applied(name, arguments, depth)
        self.format = 2
        return self._term_of_format_2(node, depth)

    def _term_of_format_2(self, node: ast.expr, depth: int) -> Term:
        number = self.arithmetic.number
        match node:
            case ast.Attribute(ast.Name(id=part), state):
                self.names.add(f"{part}.{state}")
                return operator.itemgetter(f"{part}.{state}")
            case ast.IfExp(test, chosen, otherwise):
                return _choice(*self._terms([test, chosen, otherwise], depth))
            case ast.UnaryOp(ast.Not(), test):
                return _choice(self.term(test, depth + 1), lambda _: number(0), lambda _: number(1))
            case ast.BoolOp(op, operands):
                return _first_that_is(isinstance(op, ast.Or), self._terms(operands, depth))
            case ast.Compare(first, ops, others) if all(type(op) in _COMPARISONS for op in ops):
                tests = [_COMPARISONS[type(op)] for op in ops]
                return _comparison(tests, self._terms([first, *others], depth), number)
            case ast.Subscript(ast.List(items), index):
                return _item(self._terms(items, depth), self.term(index, depth + 1))
            case ast.List():
                raise self.refusal("Give a list an index, as in [2.4, 7, 40][sensor.active]")
        raise self.refusal(_hint(self.text))

    def _terms(self, nodes: Sequence[ast.expr], depth: int) -> list[Term]:
        return [self.term(node, depth + 1) for node in nodes]

    def _check_call(self, name: str, count: int) -> None:
        if name not in FUNCTIONS:
            raise self.refusal(f"{name!r} is no function. Use {', '.join(FUNCTIONS)}")
        several = name in ("min", "max")
        if not count or (count > 1) != several:
            raise self.refusal(f"Give {name} {'two or more values' if several else 'one value'}")
        if name not in FORMAT_1_FUNCTIONS:
            self.format = 2

    def _applied(self, name: str, nodes: Sequence[ast.expr], depth: int) -> Term:
        operation = self.arithmetic.operations[name]
        match operands := self._terms(nodes, depth):  # the usual cases are written out, for speed
            case [only]:
                return lambda values: operation(only(values))
            case [left, right]:
                return lambda values: operation(left(values), right(values))
        return lambda values: operation(*[operand(values) for operand in operands])


# Only the branch that is taken is evaluated. While its test is not known (NaN), none is.


def _choice(test: Term, chosen: Term, otherwise: Term) -> Term:
    def value(values: Values) -> Number:
        if math.isnan(answer := test(values)):
            return answer
        return chosen(values) if answer else otherwise(values)

    return value


def _first_that_is(truth: bool, operands: list[Term]) -> Term:
    """`or` gives its first true operand, and `and` its first false one. Else both give the last."""

    def value(values: Values) -> Number:
        for operand in operands:
            if math.isnan(answer := operand(values)) or bool(answer) == truth:
                break
        return answer

    return value


def _comparison(
    tests: list[Callable[[Number, Number], bool]],
    operands: list[Term],
    number: Callable[[float], Number],
) -> Term:
    def value(values: Values) -> Number:
        left = operands[0](values)
        for test, operand in zip(tests, operands[1:], strict=True):
            right = operand(values)
            if math.isnan(left) or math.isnan(right):
                return number(math.nan)
            if not test(left, right):
                return number(0)
            left = right
        return number(1)

    return value


def _item(items: list[Term], index: Term) -> Term:
    def value(values: Values) -> Number:
        if math.isnan(place := index(values)):
            return place
        if float(place) not in range(len(items)):
            raise BadIndexError(
                f"takes item {float(place):.17g} of a list of {len(items)}. An index is a whole "
                "number from 0, so lengthen the list or correct the index"
            )
        return items[int(float(place))](values)

    return value


def _hint(text: str) -> str:
    if "^" in text:
        return "Write a power as 10**8 or 1e8"
    if "," in text and "(" not in text and "[" not in text:
        return "Write numbers with a decimal point and no commas"
    if "?" in text or "if" in text.replace("(", " ").split():
        return "Write a choice as in 10 if V > 0 else 5"
    return "Write plain arithmetic without units, such as off * exp(-u / 2)"
