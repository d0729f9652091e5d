"""A scheme as a diagram, with the present state lit."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from html import escape

import networkx as nx
import numpy as np

from ..pores.schemes.reactions import Reaction
from ..pores.schemes.scheme import Scheme
from .svg import element, picture, text
from .watch import Watch

_WIDTH, _HALF_HEIGHT = 320, 11
_ROW, _HEIGHT_WITH_IONS = 56, 340  # their labels need rows far apart
_BETWEEN_PAIRS = 22  # of arrows that join the same states
_MOST_COLUMNS, _MOST_ROWS, _MOST_REACTIONS = 8, 5, 100
_SMALL = "kc-x kc-small"

_Places = dict[str, tuple[complex, float]]


def diagram(seen: Watch, pins: object = ()) -> str:
    scheme, parts, top = seen.channel.scheme, [], 0
    for part, present in ("gate", seen.state.gate), ("pore", seen.state.pore):
        if present is None:
            continue
        arrows, places, height = _layout(scheme, part)
        drawn = [text(f"{part}: {_cut(present, 30)}", 2, 11, f"kc-start kc-{part}-state"), arrows]
        for state, (centre, half_width) in places.items():
            kind = "kc-state" + " kc-lit" * (state == present)
            decides = scheme.can_shut and part == ("gate" if scheme.gate else "pore")
            kind += " kc-opens" * (decides and state in scheme.open)
            drawn.append(element("g", _box(state, centre, half_width), class_=kind))
        parts.append(element("g", "".join(drawn), transform=f"translate(0 {top})"))
        top += height
    return picture(parts, _WIDTH, top, "The scheme's states")


@lru_cache(maxsize=16)
def _layout(scheme: Scheme, part: str) -> tuple[str, _Places, int]:
    """The arrows, each state's centre and half width, and the height.

    A state's column is its distance from the first state, so that no arrow skips a column.
    """
    reactions: Sequence[Reaction] = getattr(scheme, part)
    graph = nx.Graph((r.source, r.target) for r in reactions)
    columns: list[list[str]] = []
    for state in graph:
        if not any(state in column for column in columns):
            columns += nx.bfs_layers(graph, state)
    rows = max(map(len, columns))
    if len(columns) > _MOST_COLUMNS or rows > _MOST_ROWS or len(reactions) > _MOST_REACTIONS:
        return text(f"Its {len(graph)} states are too many to draw.", _WIDTH / 2, 36), {}, 52

    row = _HEIGHT_WITH_IONS // rows if any(r.takes or r.gives for r in reactions) else _ROW
    order, pitch, places = list(graph), _WIDTH / len(columns), {}
    for across, column in enumerate(columns):
        for down, state in enumerate(sorted(column, key=order.index)):
            y = 20 + _ROW / 2 + row * (down + (rows - len(column)) / 2)
            half_width = min(0.32 * pitch, max(14, 6 + 3.6 * len(state)))
            places[state] = complex(pitch * (across + 0.5), y), half_width
    # Reactions share a pair of arrows only if they involve the same ions, on the same side.
    joining: dict[tuple[str, ...], dict[frozenset, list[Reaction]]] = defaultdict(dict)
    for way in reactions:
        ends = sorted((way.source, way.target), key=list(places).index)
        joining[tuple(ends)].setdefault(frozenset((way.takes, way.gives)), []).append(way)
    arrows = []
    for (first, second), pairs in joining.items():
        span = places[second][0] - places[first][0]
        detour = 30 * (not span.real and abs(span) > row)  # round the states between
        for place, ways in enumerate(pairs.values()):
            bend = detour + _BETWEEN_PAIRS * ((len(pairs) - 1) / 2 - place)
            rates = element("title", escape("\n".join(f"{way} at {way.rate}" for way in ways)))
            drawn = _pair(ways, places, first, second, bend) if span else _loop(ways, places, place)
            arrows.append(element("g", rates + drawn, class_="kc-reaction"))
    return "".join(arrows), places, 22 + _ROW + row * (rows - 1)


def _ions(ways: Sequence[Reaction]) -> list[str]:
    """+ for an ion that is taken from a side, and − for one that is only given to it."""
    taken, given = {way.takes for way in ways}, {way.gives for way in ways}
    ions = [ion for ion in taken | given if ion]
    return [
        f"{'+' if ion in taken else '−'}{ion.species} {'inside' if ion.inside else 'outside'}"
        for ion in sorted(ions, key=lambda ion: (ion.species, not ion.inside))
    ]


def _loop(ways: Sequence[Reaction], places: _Places, earlier: int) -> str:
    top = places[ways[0].source][0] - 1j * _HALF_HEIGHT
    loop = element("path", d=f"M{_point(top - 6)}c-8,-14 20,-14 12,0", class_="kc-arrow")
    return loop + text(", ".join(_ions(ways)), top.real, top.imag - 13 - 11 * earlier, _SMALL)


def _pair(ways: Sequence[Reaction], places: _Places, first: str, second: str, bend: float) -> str:
    """A harpoon for each direction, bowed to one side by `bend`, with their ions along them."""
    start, end = places[first][0], places[second][0]
    along = (end - start) / abs(end - start)
    middle, side = (start + end) / 2, -1j * along
    pull, drawn = middle + 2 * bend * side, ""

    def edge(state: str) -> complex:
        centre, half_width = places[state]
        out = (pull - centre) / abs(pull - centre)
        reach = min(half_width / (abs(out.real) + 1e-9), _HALF_HEIGHT / (abs(out.imag) + 1e-9))
        return centre + (3 + reach) * out

    for source, target in dict.fromkeys((way.source, way.target) for way in ways):
        aside = 2 * side * (1 if source == first else -1)
        tail, bow, tip = edge(source) + aside, pull + aside, edge(target) + aside
        barb = tip - (6 + 4j) * (tip - bow) / abs(tip - bow)
        path = f"M{_point(tail)}Q{_point(bow)} {_point(tip)}L{_point(barb)}"
        drawn += element("path", d=path, class_="kc-arrow")
    crest = (edge(first) + edge(second)) / 4 + pull / 2
    turned = f"translate({_point(crest)}) rotate({np.angle(along, deg=True):.0f})"
    for line, ion in enumerate(_ions(ways)):
        label = text(ion, 0, 14 + 11 * line if bend < 0 else -7 - 11 * line, _SMALL)
        drawn += element("g", label, transform=turned)
    return drawn


def _point(at: complex) -> str:
    return f"{at.real:.1f},{at.imag:.1f}"


def _box(state: str, centre: complex, half_width: float) -> str:
    corner = {"x": centre.real - half_width, "y": centre.imag - _HALF_HEIGHT}
    box = element("rect", "", **corner, width=2.0 * half_width, height=2 * _HALF_HEIGHT, rx=8)
    name = text(_cut(state, int(half_width / 3.6)), centre.real, centre.imag + 4)
    return element("title", escape(state)) + box + name


def _cut(name: str, letters: int) -> str:
    return name if len(name) <= letters else f"{name[: letters - 1]}…"
