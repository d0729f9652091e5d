"""A scheme as a diagram, with the present state lit."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from html import escape

import networkx as nx
import numpy as np

from ..schemes.reactions import Reaction
from ..schemes.scheme import Scheme
from .svg import coordinates, element, picture, text
from .watch import Watch

_WIDTH, _ROW, _HALF_HEIGHT = 320, 56, 11
_MOST_COLUMNS, _MOST_ROWS, _MOST_REACTIONS = 8, 5, 100
_SMALL = "kc-x kc-small"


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
def _layout(scheme: Scheme, part: str) -> tuple[str, dict[str, tuple[complex, float]], int]:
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

    order, pitch, places = list(graph), _WIDTH / len(columns), {}
    for across, column in enumerate(columns):
        for down, state in enumerate(sorted(column, key=order.index)):
            y = 20 + _ROW * (down + (rows - len(column) + 1) / 2)
            half_width = min(0.32 * pitch, max(14, 6 + 3.6 * len(state)))
            places[state] = complex(pitch * (across + 0.5), y), half_width
    joining: dict[tuple[str, str], list[Reaction]] = defaultdict(list)
    for reaction in reactions:
        joining[reaction.source, reaction.target].append(reaction)
    arrows = []
    for (source, target), ways in joining.items():
        ions = " ".join(dict.fromkeys(f"+{way.takes.species}" for way in ways if way.takes))
        rates = element("title", escape("\n".join(f"{way} at {way.rate}" for way in ways)))
        arrows.append(element("g", rates + _arrow(places[source], places[target], ions)))
    return "".join(arrows), places, 22 + _ROW * rows


def _arrow(source: tuple[complex, float], target: tuple[complex, float], ions: str) -> str:
    """A harpoon beside the line between the states, labelled with the ions that it takes."""
    (start, start_width), (end, end_width) = source, target
    if start == end:
        loop = f"M{start.real - 6:.1f},{start.imag - _HALF_HEIGHT}c-8,-14 20,-14 12,0"
        label = text(ions, start.real, start.imag - 23, _SMALL)
        return element("path", d=loop, class_="kc-arrow") + label
    way = (end - start) / abs(end - start)
    aside = -1j * way
    if start.real == end.real and abs(end - start) > _ROW:  # round the states between
        aside *= 10

    def clear(half_width: float) -> float:
        return 3 + min(half_width / (abs(way.real) + 1e-9), _HALF_HEIGHT / (abs(way.imag) + 1e-9))

    tail, tip = start + way * clear(start_width), end - way * clear(end_width)
    points = np.array([tail, tip, tip - 6 * way - 4j * way]) + 2 * aside
    line = element("polyline", points=coordinates(points.real, points.imag), class_="kc-arrow")
    beside = (tail + tip) / 2 + 2 * aside - 10j * way
    return line + text(ions, beside.real, beside.imag + 4, _SMALL)


def _box(state: str, centre: complex, half_width: float) -> str:
    corner = {"x": centre.real - half_width, "y": centre.imag - _HALF_HEIGHT}
    box = element("rect", "", **corner, width=2.0 * half_width, height=2 * _HALF_HEIGHT, rx=8)
    name = text(_cut(state, int(half_width / 3.6)), centre.real, centre.imag + 4)
    return element("title", escape(state)) + box + name


def _cut(name: str, letters: int) -> str:
    return name if len(name) <= letters else f"{name[: letters - 1]}…"
