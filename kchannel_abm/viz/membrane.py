"""What surrounds the cell's ions in the picture: the membrane, the pore and the outside."""

from typing import Any

from ..pores.rules import Affinity, Species
from .svg import dots, element, text
from .watch import SPARK_FRAMES, Watch
from .wording import plain

WIDTH, HEIGHT = 520, 436
EDGE, SIDE = 10, 400  # the cell is a square at (EDGE, EDGE); style.css lays the raster on it
WALL, MIDDLE = EDGE + SIDE, EDGE + SIDE // 2
_BEYOND = WALL + 60  # the middle of the outside


def surroundings(seen: Watch) -> list[str]:
    return _pore(seen) + _labels(seen) + _sparks(seen)


def _pore(seen: Watch) -> list[str]:
    if seen.channel.scheme:
        wide, state = seen.state.open, "open" if seen.state.open else "shut"
        if not (seen.channel.scheme.gate or seen.channel.scheme.can_shut):
            state = "no gate"
    else:
        wide, state = seen.state is Affinity.LOW, f"{seen.state} affinity"
    gap, colour = (19, "kc-open") if wide else (12, "kc-shut")
    near, far = EDGE - 4, WALL + 4
    outline = f"M{far},{MIDDLE - gap - 8}V{near}H{near}V{far}H{far}V{MIDDLE + gap + 8}"
    parts = [element("path", d=outline, class_="kc-membrane")]
    for top in MIDDLE - gap - 26, MIDDLE + gap:
        jaw = {"x": WALL, "y": top, "width": 64, "height": 26, "rx": 12}
        parts.append(element("rect", "", **jaw, class_=f"kc-jaw {colour}"))
    shown = seen.bound[:4]
    for place, species in enumerate(shown):  # the first is nearest the way out
        x = WALL + 32 + 15 * ((len(shown) - 1) / 2 - place)
        parts.append(dots(x, MIDDLE, 18 if len(shown) == 1 else 14, f"kc-{species} kc-bound"))
    for words, y in (state, MIDDLE - 56), (f"holds {len(seen.bound):,}", MIDDLE + 66):
        parts.append(text(words, _BEYOND, y, "kc-x kc-large"))
    return parts


def _labels(seen: Watch) -> list[str]:
    channel, facts = seen.channel, []
    parts = [
        text("inside", EDGE + 8, 30, "kc-start kc-place"),
        text("outside", _BEYOND, 30, "kc-x kc-place"),
        text("← membrane", WALL + 11, 406, "kc-start kc-place"),
    ]
    if channel.scheme:
        for species, outside in zip(Species, (channel.k_out, channel.na_out), strict=True):
            parts.append(text(f"{plain(outside)} mM {species}", _BEYOND, 50 + 17 * species))
        facts.append(" and ".join(f"{plain(channel.millimolar(s))} mM {s}" for s in Species))
    if channel.dim == 3 and seen.has_positions:
        facts.append("3D, seen from the side")
    return [*parts, text("; ".join(facts), MIDDLE, HEIGHT - 3)]


def _sparks(seen: Watch) -> list[str]:
    """Ions that have just left drift away and fade. Those that came in drift toward the pore."""
    parts = []
    for age, crossed in enumerate(list(seen.sparks)):
        faded = age / SPARK_FRAMES
        for place, (species, left) in enumerate(crossed):
            away, side = faded if left else 1 - faded, -1 if species is Species.K else 1
            x, y = WALL + 70 + 32 * away, MIDDLE + side * (14 + 14 * (place % 2)) * away
            looks: dict[str, Any] = {"r": 7 if left else 4, "fill_opacity": 1 - faded}
            parts.append(element("circle", cx=x, cy=y, **looks, class_=f"kc-{species} kc-spark"))
    return parts
