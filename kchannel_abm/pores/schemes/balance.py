"""Detailed balance. A pore that lacks it drives ions with no source of energy: it is a pump."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...channel.solutions import IonKind
from .reactions import Reaction, states_of

TOLERANCE = 0.01  # published rates are rounded


class Link(NamedTuple):
    """A reaction with its reverse, taken forward (`way` is 1) or backward (−1)."""

    reaction: Reaction
    excess: float  # log(forward / backward) − u · the charge carried out; infinite if one-way
    way: int = 1

    @property
    def ends(self) -> tuple[str, str]:
        source, target = self.reaction.source, self.reaction.target
        return (source, target) if self.way == 1 else (target, source)

    @property
    def rates(self) -> str:
        """The rates that it stands for, which many links of a gate of parts have in common."""
        return f"{self.reaction.equation}{self.reaction.occasion}"

    def reversed(self) -> "Link":
        return Link(self.reaction, -self.excess, -self.way)


class Loop(NamedTuple):
    """A closed path. The first link is the one that closes it."""

    links: list[Link]

    @property
    def excess(self) -> float:
        return sum(link.excess for link in self.links)

    @property
    def states(self) -> list[str]:
        """The first comes again at the end."""
        return [self.links[0].ends[0], *(link.ends[1] for link in self.links)]

    def carried(self, ion: IonKind) -> int:
        """How many go from inside to outside in one turn."""
        return sum(k.way * k.reaction.change(ion.species, inside=False) for k in self.links)

    def is_balanced(self, tolerance: float = TOLERANCE) -> bool:
        return abs(self.excess) <= math.log1p(tolerance)

    def reversed(self) -> "Loop":
        first, *rest = (link.reversed() for link in self.links)
        return Loop([first, *rest[::-1]])


def loops(
    reactions: Sequence[Reaction], rates: Iterable[float], u: float, ions: Sequence[IonKind]
) -> list[Loop]:
    """One loop for each link that a spanning tree leaves out. Every other loop is a sum of these.

    A link that goes one way only spoils any loop that it is in, and is listed with the shortest.
    """
    links, states = _links(reactions, rates, u, ions), states_of(reactions)
    two_way = [link for link in links if math.isfinite(link.excess)]
    one_way = [link for link in links if math.isinf(link.excess)]
    both_ways = [way for link in two_way for way in (link, link.reversed())]
    found = []
    if two_way:
        tree = _Paths(both_ways, states).spanning_tree()
        for link in two_way:
            down, up = (tree[end] for end in link.ends)
            if link not in up[-1:] and link.reversed() not in down[-1:]:
                shared = sum(a is b for a, b in zip(down, up, strict=False))
                back = [step.reversed() for step in up[shared:]][::-1]
                found.append(Loop([link, *back, *down[shared:]]))
    if one_way:
        paths = _Paths([*both_ways, *one_way], states)
        for link in one_way:
            if (way_back := paths.shortest(*link.ends[::-1])) is not None:
                found.append(Loop([link, *way_back]))
    return found


def suspects(all_loops: Sequence[Loop]) -> list[Link]:
    """The links, each of which could balance every loop by a change to its own rates alone.

    Each comes with the excess that it would have to lose.
    """
    worst = max(all_loops, key=lambda loop: abs(loop.excess))
    candidates = {link.rates: link for link in worst.links}.values()
    if math.isinf(worst.excess):
        faulty = [{k.rates for k in loop.links} for loop in all_loops if not loop.is_balanced()]
        shared = set.intersection(*faulty)
        return [link for link in candidates if math.isinf(link.excess) and link.rates in shared]
    excesses, passes = np.array([loop.excess for loop in all_loops]), list(map(_passes, all_loops))
    found = []
    for link in candidates:
        if in_worst := _passes(worst)[link.rates]:
            slip = worst.excess / in_worst
            left = excesses - slip * np.array([count[link.rates] for count in passes])
            if abs(left).max() <= 2 * math.log1p(TOLERANCE):  # the slip has its rounding too
                found.append(Link(link.reaction, slip))
    return found


class _Paths:
    """Shortest paths along links. Of several between two states, the first is taken."""

    def __init__(self, links: Sequence[Link], states: Sequence[str]) -> None:
        from scipy.sparse.csgraph import dijkstra  # late, since `kchannel --help` comes this way

        self._states, self._numbers = states, {name: n for n, name in enumerate(states)}
        self._links = {tuple(map(self._numbers.get, link.ends)): link for link in links[::-1]}
        graph = np.zeros((len(states), len(states)))
        graph[tuple(zip(*self._links, strict=True))] = 1
        self._distance, self._before = dijkstra(graph, return_predecessors=True)

    def shortest(self, start: str, end: str) -> list[Link] | None:
        first, path = self._numbers[start], [self._numbers[end]]
        if math.isinf(self._distance[first, path[0]]):
            return None
        while path[-1] != first:
            path.append(self._before[first, path[-1]])
        return [self._links[pair] for pair in pairwise(path[::-1])]

    def spanning_tree(self) -> dict[str, list[Link]]:
        """The path to each state from the first one that leads there."""
        roots = np.isfinite(self._distance).argmax(axis=0)
        pairs = zip(roots, self._states, strict=True)
        return {state: self.shortest(self._states[root], state) or [] for root, state in pairs}


def _links(
    reactions: Sequence[Reaction], rates: Iterable[float], u: float, ions: Sequence[IonKind]
) -> list[Link]:
    totals: dict[object, float] = defaultdict(float)
    for reaction, rate in zip(reactions, rates, strict=True):
        totals[reaction[:4]] += rate
    links = []
    for reaction in reactions:
        source, takes, target, gives = way = reaction[:4]
        reverse = target, gives, source, takes
        forward, backward = totals.pop(way, 0), totals.pop(reverse, 0)
        if (forward or backward) and way != reverse:
            charge = sum(ion.charge * reaction.change(ion.species, inside=False) for ion in ions)
            link = Link(reaction, _log(forward) - _log(backward) - charge * u)
            links.append(link if forward else link.reversed())
    return links


def _passes(loop: Loop) -> Counter[str]:
    """How often a loop takes each pair of rates forward, less how often backward."""
    passes: Counter[str] = Counter()
    for link in loop.links:
        passes[link.rates] += link.way
    return passes


def _log(rate: float) -> float:
    return math.log(rate) if rate else -math.inf
