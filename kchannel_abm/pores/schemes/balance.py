"""Detailed balance. A scheme that lacks it drives ions with no source of energy: it is a pump."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...channel.species import Species
from .reactions import Reaction

TOLERANCE = 0.01  # published rates are rounded


class Loop(NamedTuple):
    """A closed path of reactions. Passive means that forward / backward is exp(carried · u)."""

    states: list[str]  # the first comes again at the end
    carried: int  # ions from inside to outside, in one turn
    excess: float  # log(forward / backward) − carried · u; infinite if it turns one way only
    place: str  # of the reaction that closes it

    @property
    def balanced(self) -> bool:
        return abs(self.excess) <= math.log1p(TOLERANCE)


class _Link(NamedTuple):
    reaction: Reaction
    carried: int
    excess: float

    def reversed(self) -> "_Link":
        source, takes, target, gives, *rest = self.reaction
        return _Link(Reaction(target, gives, source, takes, *rest), -self.carried, -self.excess)


def loops(reactions: Sequence[Reaction], rates: Sequence[float], u: float) -> Iterator[Loop]:
    """One loop for each link that a spanning tree leaves out. Every other loop is a sum of these.

    A link is a reaction with its reverse. One that has no reverse spoils any loop that it is in.
    """
    links = list(_links(reactions, rates, u))
    tree: dict[str, list[_Link]] = defaultdict(list)
    everything: dict[str, list[_Link]] = defaultdict(list)
    for link in links:
        for way in link, link.reversed():
            if way.excess > -math.inf:
                everything[way.reaction.source].append(way)
    for link in links:
        link = link.reversed() if link.excess == -math.inf else link
        source, target, one_way = (
            link.reaction.source,
            link.reaction.target,
            link.excess == math.inf,
        )
        if (back := _path(everything if one_way else tree, target, source)) is not None:
            path = [link, *back]
            states = [source, *(step.reaction.target for step in path)]
            carried, excess = sum(s.carried for s in path), sum(s.excess for s in path)
            yield Loop(states, carried, excess, link.reaction.place)
        elif not one_way:
            tree[source].append(link)
            tree[target].append(link.reversed())


def _links(reactions: Sequence[Reaction], rates: Sequence[float], u: float) -> Iterator[_Link]:
    totals: dict[tuple, float] = defaultdict(float)
    for reaction, rate in zip(reactions, rates, strict=True):
        totals[reaction[:4]] += rate
    for reaction in reactions:
        source, takes, target, gives = way = reaction[:4]
        reverse = target, gives, source, takes
        forward, backward = totals.pop(way, 0), totals.pop(reverse, 0)
        if (forward or backward) and way != reverse:
            carried = sum(reaction.change(species, inside=False) for species in Species)
            yield _Link(reaction, carried, _log(forward) - _log(backward) - carried * u)


def _path(ways: dict[str, list[_Link]], start: str, end: str) -> list[_Link] | None:
    arrivals: dict[str, _Link | None] = {start: None}
    queue = [start]
    for state in queue:  # the list grows as states are found
        for link in ways[state]:
            if link.reaction.target not in arrivals:
                arrivals[link.reaction.target] = link
                queue.append(link.reaction.target)
    if end not in arrivals:
        return None
    path = []
    while arrival := arrivals[end]:
        path.append(arrival)
        end = arrival.reaction.source
    return path[::-1]


def _log(rate: float) -> float:
    return math.log(rate) if rate else -math.inf
