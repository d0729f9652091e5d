"""A point of an experiment: everything that decides a run but its replicate number."""

import math
import re
from collections import namedtuple
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

from ..channel.keywords import CHANNEL, RUN, keyword_row

FIELDS = (*CHANNEL, *(name for name in RUN if name != "sweeps_per_step"), "engine", "base_seed")
LAST_BITS = 1e-12  # what arithmetic on a grid may leave in a value, as a share of it

# The rule or the scheme is its name. What does not apply is None, as is a `base_seed` that is
# left to the experiment. `options` has a (name, value) for each that is not as usual, in order.
if TYPE_CHECKING:
    Point = Any
else:
    Point = namedtuple("Point", (*FIELDS, "options"), defaults=(*[None] * len(FIELDS), ()))

_ARGUMENT = re.compile(r"(?<=[(= ])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?=[,)])")


def values_of(point: Point) -> dict[str, Any]:
    """By keyword, with the options among the others."""
    return dict(zip(FIELDS, point, strict=False)) | dict(point.options)


def pore_of(point: Point) -> tuple[str, str]:
    """Such as ("scheme", "one_site")."""
    return ("scheme", point.scheme) if point.scheme else ("rule", point.rule)


def varying(points: Iterable[Point]) -> list[str]:
    """The keywords that tell these points apart."""
    *columns, options = map(set, zip(*points, strict=True))
    names = [name for name, values in zip(FIELDS, columns, strict=True) if len(values) > 1]
    each = [dict(pairs) for pairs in options]
    further = sorted({name for values in each for name in values})
    return names + [name for name in further if len({values.get(name) for values in each}) > 1]


def describe(point: Point, names: Collection[str] | None = None) -> str:
    """By these keywords or by all, or else by its pore."""
    given = {name: value for name, value in values_of(point).items() if value is not None}
    names = given if names is None else names
    shown = [(name, given[name]) for name in names if name in given] or [pore_of(point)]
    return f"The point ({', '.join(f'{name}={value}' for name, value in shown)})"


def outline(point: Point) -> tuple[Any, ...]:
    """The same for points that differ in their last bits only."""
    # π keeps a round number such as 2⁻¹⁴ from lying just between two outlines.
    return tuple(f"{math.pi * x:.8g}" if isinstance(x, float) else x for x in _parts(point))


def is_near(one: Point, other: Point) -> bool:
    return all(
        math.isclose(a, b, rel_tol=LAST_BITS) if isinstance(a, float) else a == b
        for a, b in zip(_parts(one), _parts(other), strict=True)
    )


def arguments_in(name: str) -> list[float]:
    """The numbers in a name such as `leaky(0.3)`."""
    return [float(number) for number in _ARGUMENT.findall(name)]


def _parts(point: Point) -> list[Any]:
    parts: list[Any] = []
    for name, value in values_of(point).items():
        row = keyword_row(name)
        parts.append(name)
        if isinstance(value, str):
            parts += _ARGUMENT.sub("", value), *arguments_in(value)
        elif isinstance(value, float) and row and row.least < 0 and abs(value) < LAST_BITS:
            parts.append(0.0)  # where a grid crosses zero
        else:
            parts.append(value)
    return parts
