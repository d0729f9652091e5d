"""Myokit's expressions in a scheme's words, with the parameters and formulas that they need."""

import ast
import keyword
from collections import Counter
from collections.abc import Collection, Iterable

import myokit
from myokit import Expression, Variable

from ....support.errors import InputError
from ....support.wording import compact
from .. import conditions, expressions, scheme_file
from ..ions import USUAL, solutes_of
from .model_file import ModelFile, in_order, is_in_volts

_OPERATORS = {
    myokit.Plus: ast.Add, myokit.Minus: ast.Sub, myokit.Multiply: ast.Mult, myokit.Divide: ast.Div,
    myokit.Power: ast.Pow,
}  # fmt: skip
_COMPARISONS = {
    myokit.Less: ast.Lt, myokit.LessEqual: ast.LtE, myokit.More: ast.Gt, myokit.MoreEqual: ast.GtE,
    myokit.Equal: ast.Eq, myokit.NotEqual: ast.NotEq,
}  # fmt: skip
_TAKEN = (
    *conditions.condition_names(solutes_of(USUAL).values()),
    *expressions.FUNCTIONS,
    *scheme_file.SETTINGS,
)


class Transcript:
    """Of all that these rates read.

    Attributes:
        names: What the scheme calls each variable.
        parameters: The values of constants, and of the cell's other states as they start.
        formulas: The other variables, by name.
    """

    def __init__(self, file: ModelFile, rates: Iterable[Expression]) -> None:
        read = in_order(frozenset().union(*map(file.behind, rates)))
        self.names = short_names(read, _TAKEN)
        if file.millivolts == 1:
            self.names[file.voltage] = "V"
        self.parameters: dict[Variable, float] = {}
        self.formulas: dict[str, str] = {}
        for variable in read:
            name = self.names[variable]
            if variable is file.voltage:
                if name != "V":
                    self.formulas[name] = f"V / {compact(file.millivolts)}"
            elif variable.is_bound():
                raise InputError(
                    f"A rate depends on {variable}, which is bound to {variable.binding()}. "
                    "A scheme's rates change only with the voltage."
                )
            elif variable.is_state() and is_in_volts(variable):
                raise InputError(
                    f"A rate depends on {variable}, a voltage other than {file.voltage}. "
                    "If it is the membrane potential, name it with voltage."
                )
            elif variable.is_state() or variable.rhs().is_literal():
                self.parameters[variable] = file.initial(variable)
            else:
                self.formulas[name] = self.text(variable.rhs())

    def text(self, expression: Expression) -> str:
        return ast.unparse(self._node(expression))

    def _node(self, expression: Expression) -> ast.expr:
        kind, operands = type(expression), [self._node(operand) for operand in expression]
        match expression, operands:
            case myokit.Number(), _:
                size = ast.Name(compact(abs(expression.eval())))  # 5e8, and not 500000000.0
                return ast.UnaryOp(ast.USub(), size) if expression.eval() < 0 else size
            case myokit.Name(), _:
                return ast.Name(self.names[expression.var()])
            case myokit.PrefixPlus(), [only]:
                return only
            case myokit.PrefixMinus(), [only]:
                return ast.UnaryOp(ast.USub(), only)
            case myokit.Not(), [only]:
                return ast.UnaryOp(ast.Not(), only)
            case myokit.And() | myokit.Or(), _:
                return ast.BoolOp(ast.And() if kind is myokit.And else ast.Or(), operands)
            case _, [left, right] if kind in _OPERATORS:
                return ast.BinOp(left, _OPERATORS[kind](), right)
            case _, [left, right] if kind in _COMPARISONS:
                return ast.Compare(left, [_COMPARISONS[kind]()], [right])
            case myokit.Exp() | myokit.Log() | myokit.Sqrt() | myokit.Abs(), [only]:
                return _call(kind.__name__.lower(), only)
            case myokit.Log() | myokit.Log10(), [number, *given]:
                base = given[0] if given else ast.Name("10")
                return ast.BinOp(_call("log", number), ast.Div(), _call("log", base))
            case myokit.If() | myokit.Piecewise(), [*pieces, choice]:
                for test, value in reversed(list(zip(pieces[::2], pieces[1::2], strict=True))):
                    choice = ast.IfExp(test, value, choice)
                return choice
        raise InputError(f"A rate uses {expression}, which a scheme's arithmetic does not have.")


def short_names(variables: Collection[Variable], taken: Collection[str]) -> dict[Variable, str]:
    """Each one's own name. Where that will not do, its owner's comes first, as in m_alpha."""
    names: dict[Variable, str] = {}
    counts = Counter(variable.name() for variable in variables)
    for variable in variables:
        name = variable.name()
        if counts[name] > 1 or name in taken or keyword.iskeyword(name):
            name = f"{variable.parent().name()}_{name}"
            while name in counts or name in taken or name in names.values():
                name += "_"
        names[variable] = name
    return names


def _call(function: str, argument: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(function), [argument], [])
