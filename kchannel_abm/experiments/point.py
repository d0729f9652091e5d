"""A point of an experiment: everything that decides a run but its replicate number."""

import math
import re
from collections import namedtuple
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

from ..channel.keywords import CHANNEL, KEYWORDS, RUN

FIELDS = (*CHANNEL, *(name for name in RUN if name != "sweeps_per_step"), "engine", "base_seed")
LAST_BITS = 1e-12  # what arithmetic on a grid may leave in a value, as a share of it

# The rule or the scheme is its name. What does not apply is None, as is a `base_seed` that is
# left to the experiment.
if TYPE_CHECKING:
    Point = Any
else:
    Point = namedtuple("Point", FIELDS, defaults=[None] * len(FIELDS))

_ARGUMENT = re.compile(r"(?<=[(= ])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?=[,)])")


def pore_of(point: Point) -> tuple[str, str]:
    """Such as ("scheme", "one_site")."""
    return ("scheme", point.scheme) if point.scheme else ("rule", point.rule)


def varying(points: Iterable[Point]) -> list[str]:
    """The keywords that tell these points apart."""
    columns = zip(FIELDS, zip(*points, strict=True), strict=True)
    return [name for name, values in columns if len(set(values)) > 1]


def describe(point: Point, names: Collection[str] = FIELDS) -> str:
    """By these keywords, or else by its pore."""
    given = {name: value for name, value in point._asdict().items() if value is not None}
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
    for name, value in point._asdict().items():
        if isinstance(value, str):
            parts += _ARGUMENT.sub("", value), *arguments_in(value)
        elif isinstance(value, float) and KEYWORDS[name].least < 0 and abs(value) < LAST_BITS:
            parts.append(0.0)  # where a grid crosses zero
        else:
            parts.append(value)
    return parts
