"""What lies between the two sides in the picture: the membrane, its charge and the pore."""

import math
from typing import Any

from ..channel.species import AnySpecies, Species
from .crowd import SPARK_FRAMES
from .svg import coordinates, dots, element
from .watch import Watch

EDGE, SIDE, THICKNESS = 4, 400, 76  # the cell is a square at (EDGE, EDGE)
WALL, MIDDLE = EDGE + SIDE, EDGE + SIDE // 2
OUTER_WALL, HEIGHT = WALL + THICKNESS, SIDE + 2 * EDGE
MILLIVOLTS_A_CHARGE, MOST_CHARGES = 10, 16  # drawn on each face

_MARGIN = 76  # beyond the membrane, if the model has no outside
_JAW = 22
_FURTHER_COLOURS = 4  # of style.css, for the ions that a scheme declares


def width_of(seen: Watch) -> int:
    return OUTER_WALL + (SIDE if seen.has_outside else _MARGIN) + EDGE


def colour_of(species: AnySpecies) -> str:
    if isinstance(species, Species):
        return f"kc-{species}"
    return f"kc-further-{(species - len(Species)) % _FURTHER_COLOURS}"


def membrane(seen: Watch) -> list[str]:
    # Rings outlast their frame, and beside a shut pore they would look like a current through it.
    return _pore(seen) + _charges(seen.voltage) + ([] if seen.is_shut else _sparks(seen))


def _pore(seen: Watch) -> list[str]:
    level, _ = seen.opening
    gap, colour = 11 + 13 * level, "kc-open" if level else "kc-shut"
    slab, parts = SIDE / 2 - gap - _JAW / 2, []
    for top in EDGE, WALL - slab:
        box: dict[str, Any] = {"x": WALL, "y": top, "width": THICKNESS, "height": slab}
        parts.append(element("rect", **box, class_="kc-membrane"))
    for top in MIDDLE - gap - _JAW, MIDDLE + gap:
        box = {"x": WALL, "y": top, "width": THICKNESS, "height": _JAW, "rx": 10}
        parts.append(element("rect", **box, class_=f"kc-jaw {colour}"))
    shown = seen.bound[:4]
    for place, species in enumerate(shown):  # the first is nearest the way out
        x = WALL + THICKNESS / 2 + 19 * ((len(shown) - 1) / 2 - place)
        parts.append(dots(x, MIDDLE, 18, f"{colour_of(species)} kc-bound"))
    return parts


def _charges(voltage: float) -> list[str]:
    """The membrane is a capacitor, whose inner face has the sign of the voltage."""
    count = min(MOST_CHARGES, math.ceil(abs(voltage) / MILLIVOLTS_A_CHARGE))
    if not count:
        return []
    rows = [MIDDLE + (-1) ** n * (60 + 18.5 * (n // 2)) for n in range(count)]
    parts = []
    for face, x, positive in (
        ("inner", WALL + 13, voltage > 0),
        ("outer", OUTER_WALL - 13, voltage < 0),
    ):
        stroke, sign = ("m-7,0h14m-7,-7v14", "plus") if positive else ("m-7,0h14", "minus")
        path = coordinates(x, rows, "M", stroke)
        parts.append(element("path", d=path, class_=f"kc-charge kc-{face} kc-{sign}"))
    return parts


def _sparks(seen: Watch) -> list[str]:
    """An ion that has just crossed is a ring, which drifts into its new side and fades."""
    parts, reach = [], 130 if seen.has_outside else _MARGIN - 20
    for age, arrived in enumerate(list(seen.sparks.frames)):
        faded, born = age / SPARK_FRAMES, seen.sparks.count - age
        for place, (species, inside) in enumerate(arrived):
            away = 10 + reach * faded
            slope = 0.15 * ((3 * born + 2 * place + species) % 7 - 3)  # each keeps its own course
            x, y = WALL - away if inside else OUTER_WALL + away, MIDDLE + slope * away
            looks = f"{colour_of(species)} kc-spark"
            parts.append(element("circle", cx=x, cy=y, r=8, opacity=1 - faded, class_=looks))
    return parts
