"""A scheme as a diagram, with the present state lit. A gate is drawn by its parts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from html import escape

import networkx as nx
import numpy as np

from ..pores.schemes.reactions import Reaction
from .svg import dots, element, picture, text
from .watch import SchemeWatch
from .wording import plain

_WIDTH, _HALF_HEIGHT = 320, 11
_ROW, _HEIGHT_WITH_IONS = 56, 340  # their labels need rows far apart
_BETWEEN_PAIRS = 22  # of arrows that join the same states
_MOST_COLUMNS, _MOST_ROWS, _MOST_REACTIONS = 8, 5, 100
_MOST_BEADS = 8  # copies in a state that are drawn one by one
_SMALL = "kc-x kc-small"

_Places = dict[str, tuple[complex, float]]


def diagram(seen: SchemeWatch, pins: object = ()) -> str:
    scheme, chains = seen.channel.scheme, []
    for part, copies in zip(scheme.parts, seen.copies, strict=True):
        heading = f"{part.name}: {part.copies} copies"
        if part.copies == 1:
            heading = f"{part.name or 'gate'}: {max(copies, key=copies.__getitem__)}"
        decides = set(part.levels.values()) != {1} or len(part.levels) < len(part.states)
        chains.append(_chain(heading, part.reactions, copies, part.levels if decides else {}))
    if scheme.conductance:
        chains.append((_heading(f"pore: ohmic, {plain(scheme.conductance)} pS"), 16))
    else:
        levels = scheme.levels if scheme.can_shut and not scheme.gate else {}
        chains.append(_chain(f"pore: {seen.state.pore}", scheme.pore, {seen.state.pore: 1}, levels))
    parts, top = [], 0
    for drawing, height in chains:
        parts.append(element("g", drawing, transform=f"translate(0 {top})"))
        top += height
    return picture(parts, _WIDTH, top, "The scheme's states")


def _chain(
    heading: str,
    reactions: tuple[Reaction, ...],
    copies: Mapping[str, int],
    levels: Mapping[str, float],
) -> tuple[str, int]:
    """One copy's states, with how many `copies` are in each; and the drawing's height."""
    arrows, places, height = _layout(reactions)
    drawn = [_heading(heading), arrows]
    for state, (centre, half_width) in places.items():
        looks, shape = ["kc-state"], _box(state, centre, half_width)
        if count := copies.get(state, 0):
            looks.append("kc-lit")
        if state in levels:
            looks.append("kc-opens")
        drawn.append(element("g", shape, class_=" ".join(looks)))
        if levels.get(state, 1) != 1:
            words = f"level {plain(levels[state], 2)}"
            drawn.append(text(words, centre.real, centre.imag - 15, f"{_SMALL} kc-level"))
        if count and sum(copies.values()) > 1:
            drawn.append(_beads(count, centre + 1j * (_HALF_HEIGHT + 8)))
    return "".join(drawn), height


def _heading(words: str) -> str:
    return text(_cut(words, 40), 2, 11, "kc-start kc-chain")


def _beads(count: int, centre: complex) -> str:
    if count > _MOST_BEADS:
        return text(str(count), centre.real, centre.imag + 4, _SMALL)
    return dots(centre.real + 9 * (np.arange(count) - (count - 1) / 2), centre.imag, 7, "kc-copies")


@lru_cache(maxsize=64)
def _layout(reactions: tuple[Reaction, ...]) -> tuple[str, _Places, int]:
    """The arrows, each state's centre and half width, and the height.

    A state's column is its distance from the first state, so that no arrow skips a column.
    """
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
        detour = 30 if not span.real and abs(span) > row else 0  # round the states between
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
