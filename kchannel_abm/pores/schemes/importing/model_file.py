"""A model as Myokit parses it, with its voltage and its units.

Only the model's section of a file is parsed, so its script is never run. Nor is any expression
compiled, as Myokit's `pyfunc` and the classes of `myokit.lib` would do: `eval` walks its nodes.
"""

import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import myokit
import numpy as np
from myokit import Expression, Variable
from myokit.formats.cellml import NS_CELLML_2_0, v1, v2

from ....files.text import read_text
from ....support import checks
from ....support.errors import InputError
from ....support.wording import listed
from ..places import at

MAX_MB = 5
_TIME_UNITS = {1000: "s", 1: "ms", 0.001: "us"}  # by their length in ms
_USUAL_NAMES = ("v", "vm", "v_m", "em", "e_m", "voltage", "membrane_potential", "membrane_voltage")

Values = Mapping[Variable, float]


class ModelFile:
    """A model in which the voltage is clamped.

    Attributes:
        millivolts: How many make one unit of the file's voltage.
        per: The file's unit of time.
        assumptions: What the file does not say, in sentences.
    """

    def __init__(self, path: Path, voltage: str | None) -> None:
        self.path, text = path, read_text(path, MAX_MB)
        self.assumptions: list[str] = []
        with at(str(path)):
            self.model = _parsed(text, path)
            self.voltage = _named(self.model, voltage) if voltage else _usual_voltage(self.model)
            self.millivolts = self._size_of_unit(self.voltage, "mV")
            tick = self._size_of_unit(self.model.time(), "ms")
            if tick not in _TIME_UNITS:
                raise InputError(f"Time is in units of {tick:g} ms. Convert it to s, ms or us.")
        self.per = _TIME_UNITS[tick]
        self._behind: dict[Expression, frozenset[Variable]] = {}
        self._evaluated: dict[object, float] = {}

    def is_input(self, variable: Variable) -> bool:
        """Whether its value comes from elsewhere than its equation."""
        return variable is self.voltage or variable.is_state() or variable.is_bound()

    def behind(self, expression: Expression) -> frozenset[Variable]:
        """All that an expression reads, as far back as the inputs."""
        if expression not in self._behind:
            found = set()
            for name in expression.references():
                found.add(name.var())
                if name.is_derivative() or not self.is_input(name.var()):
                    found |= self.behind(name.var().rhs())
            self._behind[expression] = frozenset(found)
        return self._behind[expression]

    def behind_equations(self, variables: Iterable[Variable]) -> frozenset[Variable]:
        return frozenset().union(*(self.behind(variable.rhs()) for variable in variables))

    def evaluate(self, expression: Expression, values: Values) -> float:
        """By Myokit, or NaN. What is not in `values` is as the file has it at the start."""
        numbers = {name: self._value(name, values) for name in expression.references()}
        key = expression, frozenset(numbers.items())
        if key not in self._evaluated:
            # Given names, Myokit would validate the whole model at every call.
            plain = expression.clone({name: myokit.Number(x) for name, x in numbers.items()})
            try:
                with np.errstate(all="ignore"):
                    self._evaluated[key] = float(plain.eval())
            except (myokit.NumericalError, TypeError):  # the latter for a complex number
                self._evaluated[key] = math.nan
        return self._evaluated[key]

    def initial(self, variable: Variable) -> float:
        return self._value(myokit.Name(variable), {})

    def _value(self, name: myokit.LhsExpression, values: Values) -> float:
        variable = name.var()
        if not name.is_derivative():
            if variable in values:
                return values[variable]
            if variable.is_state():
                return self.evaluate(variable.initial_value(), {})
        return self.evaluate(variable.rhs(), values)

    def _size_of_unit(self, variable: Variable, usual: str) -> float:
        if (unit := unit_of(variable)) is None:
            self.assumptions.append(f"{variable} has no unit in the file, and is taken as {usual}.")
            return 1
        if not myokit.Unit.can_convert(unit, myokit.parse_unit(usual)):
            raise InputError(f"{variable} is in {unit}, which cannot be converted to {usual}.")
        return float(f"{float(myokit.Unit.conversion_factor(unit, usual)):.12g}")


def unit_of(variable: Variable) -> myokit.Unit | None:
    """As declared by `in [mV]`, or else as written after its number."""
    value = variable.initial_value() if variable.is_state() else variable.rhs()
    while isinstance(value, myokit.PrefixMinus | myokit.PrefixPlus):
        value = value[0]
    if variable.unit() is None and isinstance(value, myokit.Number):
        return value.unit()
    return variable.unit()


def is_in_volts(variable: Variable) -> bool:
    unit = unit_of(variable)
    return unit is not None and myokit.Unit.can_convert(unit, myokit.units.V)


def in_order(variables: Iterable[Variable]) -> list[Variable]:
    return sorted(variables, key=lambda variable: myokit.tools.natural_sort_key(variable.qname()))


def _parsed(text: str, path: Path) -> myokit.Model:
    is_xml = text.lstrip().startswith("<")
    if not is_xml and "[[model]]" not in text:
        raise InputError("There is no [[model]] in it. Give a Myokit (.mmt) or a CellML file.")
    try:
        with warnings.catch_warnings(action="ignore"):  # remarks on a file's style
            warnings.filterwarnings("error", "Unable to determine unit conversion")
            if is_xml:
                model = _from_cellml(path, is_version_2=NS_CELLML_2_0 in text)
            else:
                model = myokit.parse_model(myokit.split(text.replace("\N{NO-BREAK SPACE}", " "))[0])
            model.validate()
    except InputError:
        raise
    except Exception as error:  # a damaged file raises errors of every type
        raise InputError(f"Myokit cannot read it. {' '.join(str(error).split())}") from None
    return model


def _from_cellml(path: Path, is_version_2: bool) -> myokit.Model:
    """Myokit converts units between components, but for that of time in a derivative."""
    if is_version_2:
        cellml = v2.parse_file(str(path))
        time = cellml.variable_of_integration()
        clocks = list(time.connected_variables()) if time is not None else []
    else:
        cellml = v1.parse_file(str(path))
        time = cellml.free_variable()
        clocks = [v for component in cellml for v in component if v.value_source() is time]
    for clock in clocks:
        differs = clock.units().myokit_unit() != time.units().myokit_unit()
        if differs and any(variable.is_state() for variable in clock.component()):
            raise InputError(
                f"Time is in {clock.units().name()} in {clock.component().name()}, but in "
                f"{time.units().name()} in {time.component().name()}, and Myokit does not convert "
                "derivatives. Give every component one unit of time."
            )
    return cellml.myokit_model()


def _named(model: myokit.Model, name: str) -> Variable:
    variables = {variable.qname(): variable for variable in model.variables()}
    found = [v for v in variables.values() if name in (v.qname(), v.name())]
    if len(found) != 1:
        hint = checks.suggestion(name, map(str, found or variables.values()))
        raise InputError(f"voltage={name!r} must name one of its variables. {hint}")
    return found[0]


def _usual_voltage(model: myokit.Model) -> Variable:
    variables = list(model.variables())
    marked = [
        v
        for v in variables
        if v.label() == "membrane_potential" or v.meta.get("oxmeta") == "membrane_voltage"
    ]
    found = marked or [
        v
        for v in variables
        if v.name().lower() in _USUAL_NAMES and (is_in_volts(v) or unit_of(v) is None)
    ]
    # A component may have its own copy, perhaps in another unit.
    found = [v for v in found if v.is_state() or {*v.refs_to(), *v.refs_to(True)}.isdisjoint(found)]
    if len(found) != 1:
        problem = f"{listed(found)} could each be" if found else "No variable is labelled as"
        raise InputError(
            f"{problem} the membrane potential. Name it with voltage, as in 'membrane.V'."
        )
    return found[0]
