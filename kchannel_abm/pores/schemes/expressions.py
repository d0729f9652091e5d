"""Rates as arithmetic. An expression is walked node by node, in floats: it is never run."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache

from ...support import checks
from ...support.errors import InputError

MAX_LENGTH = 500
MAX_DEPTH = 100
CONDITIONS = ("V", "u", "dt", "k_max")
FUNCTIONS: dict[str, Callable[..., float]] = {
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sinh": math.sinh,
    "cosh": math.cosh,
    "tanh": math.tanh,
    "min": min,
    "max": max,
    "exprel": lambda x: math.expm1(x) / x if x else 1.0,
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}

Formula = Callable[[Mapping[str, float]], float]


def evaluate(text: str, values: Mapping[str, float]) -> float:
    """A value of NaN stands for one that is not known yet, and makes what it touches NaN."""
    try:
        return _parse(text)[0](values)
    except InputError:
        raise
    except OverflowError:
        problem = "is too large for a number. Check its exponents"
    except ZeroDivisionError:
        problem = "divides by zero. For x / (exp(x) - 1), write 1 / exprel(x)"
    except ValueError:
        problem = "takes a root, power or logarithm that has no value. Check its signs"
    raise InputError(f"The rate {text!r} {problem}.")


def names_in(text: str) -> frozenset[str]:
    return _parse(text)[1]


def check_names(text: str, parameters: Collection[str]) -> None:
    known = [*parameters, *CONDITIONS]
    for name in sorted(names_in(text).difference(known)):
        raise InputError(
            f"The rate {text!r} uses {name!r}, which is not among the parameters. "
            f"{checks.suggestion(name, known)} Or give it a value under [parameters]."
        )


@lru_cache(maxsize=8192)
def _parse(text: str) -> tuple[Formula, frozenset[str]]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"A rate has {len(text):,} characters. Shorten it to {MAX_LENGTH}.")
    names: set[str] = set()

    def refusal(cure: str) -> InputError:
        return InputError(f"Cannot read the rate {text!r}. {cure}.")

    def formula(node: ast.expr, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise refusal(f"It is nested more than {MAX_DEPTH} deep; simplify it")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return lambda _: _finite(float(number))
            case ast.Name(id=name):
                names.add(name)
                return operator.itemgetter(name)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                function, parts = _OPERATORS[type(op)], [node.left, node.right]
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                function, parts = _OPERATORS[type(op)], [node.operand]
            case ast.Call(func=ast.Name(id=name), args=parts, keywords=[]):
                if name not in FUNCTIONS:
                    raise refusal(f"{name!r} is no function. Use {', '.join(FUNCTIONS)}")
                function, several = FUNCTIONS[name], name in ("min", "max")
                if not parts or (len(parts) > 1) != several:
                    raise refusal(f"Give {name} {'two or more values' if several else 'one value'}")
            case _:
                raise refusal(_hint(text))
        operands = [formula(part, depth + 1) for part in parts]
        return lambda values: _applied(function, [operand(values) for operand in operands])

    try:
        with warnings.catch_warnings(action="ignore"):  # Python remarks on such typos as 1if
            tree = ast.parse(
                " ".join(text.replace("−", "-").replace("#", "?").split()), mode="eval"
            )
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise refusal(_hint(text)) from None
    return formula(tree.body, 0), frozenset(names)


def _applied(function: Callable[..., float], operands: list[float]) -> float:
    return math.nan if any(map(math.isnan, operands)) else _finite(function(*operands))


def _finite(value: float) -> float:
    if math.isinf(value):
        raise OverflowError
    return value


def _hint(text: str) -> str:
    if "^" in text:
        return "Write a power as 10**8 or 1e8"
    if "," in text and "(" not in text:
        return "Write numbers with a decimal point and no commas"
    return "Write plain arithmetic without units, such as off * exp(-u / 2)"
