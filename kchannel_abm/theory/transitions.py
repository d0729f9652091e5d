"""Every way that one sweep of a tiny channel can go, with its probability."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from ..channel.lattice import Site
from ..pores.rule_channel import RuleChannel
from ..pores.rules import Affinity, Species

Ions = tuple[tuple[Species, Site], ...]  # sorted, since ions of one species are alike
Bound = tuple[Species, ...]  # the longest-bound first

ANYWHERE: Site = (-1,)  # has exited in this sweep
KNOCKING: Site = (-2,)


class State(NamedTuple):
    affinity: Affinity
    bound: Bound
    free: Ions


class Sweep:
    """The four stages as distributions. This shares no code with the engines that it checks."""

    def __init__(self, channel: RuleChannel) -> None:
        self._channel, self._table = channel, channel.rule_table()
        lattice = channel.lattice
        self._sites = list(product(range(lattice.size), repeat=lattice.dim))
        self._moves, self._knocks = cache(self._all_moves), cache(self._all_knocks)
        self._scatters = cache(self._all_scatters)

    def starts(self) -> list[State]:
        channel = self._channel
        free = tuple(
            (s, channel.lattice.mouth) for s, n in channel.counts.items() for _ in range(n)
        )
        affinities = [Affinity.HIGH] if channel.gate.memoryless else list(Affinity)
        return [State(affinity, (), free) for affinity in affinities]

    def outcomes(self, state: State) -> dict[tuple[State, int, int], float]:
        """The probability of each (next state, K exits, Na exits)."""
        ends: dict[tuple[Affinity, Bound, Ions, Bound], float] = defaultdict(float)
        for affinity, gating in self._gate(state.affinity):
            for bound, freed, gone, releasing in self._releases(affinity, state.bound):
                moving, resting = state.free, freed
                if self._channel.released_moves:
                    moving, resting = _sorted(moving + freed), ()
                for moved, stepping in self._moves(moving).items():
                    queue = tuple(species for species, site in moved if site == KNOCKING)
                    rest = resting + tuple(ion for ion in moved if ion[1] != KNOCKING)
                    for (held, served), serving in self._knocks(affinity, bound, queue).items():
                        exits = gone + tuple(s for s, site in served if site == ANYWHERE)
                        end = affinity, held, _sorted(rest + served), exits
                        ends[end] += gating * releasing * stepping * serving
        outcomes: dict[tuple[State, int, int], float] = defaultdict(float)
        for (affinity, held, free, exits), chance in ends.items():
            remembered = Affinity.HIGH if self._channel.gate.memoryless else affinity
            counts = exits.count(Species.K), exits.count(Species.NA)
            for placed, share in self._scatters(free).items():
                outcomes[State(remembered, held, placed), *counts] += chance * share
        return outcomes

    def _gate(self, affinity: Affinity) -> list[tuple[Affinity, float]]:
        leave = min(1, self._channel.gate.leave[affinity])
        return [way for way in ((affinity, 1 - leave), (Affinity(not affinity), leave)) if way[1]]

    def _releases(self, affinity: Affinity, bound: Bound) -> list[tuple[Bound, Ions, Bound, float]]:
        """Each (still bound, freed, of those exited, probability)."""
        ways: dict[tuple[Bound, Ions], float] = {((), ()): 1.0}
        for species in bound:
            release = self._table.release(species, affinity, len(bound))
            before, ways = ways, defaultdict(float)
            for (kept, freed), chance in before.items():
                ways[(*kept, species), freed] += chance * _rest(release.exit, release.back)
                for site, share in (
                    (ANYWHERE, release.exit),
                    (self._channel.lattice.mouth, release.back),
                ):
                    ways[kept, _sorted((*freed, (species, site)))] += chance * share
        return [
            (kept, freed, tuple(s for s, site in freed if site == ANYWHERE), chance)
            for (kept, freed), chance in ways.items()
            if chance
        ]

    def _all_moves(self, ions: Ions) -> dict[Ions, float]:
        if not ions:
            return {(): 1.0}
        species, site = ions[-1]
        starts = self._sites if site == ANYWHERE else [site]
        moving = self._channel.pools[species].step_chance
        ends: dict[Site, float] = defaultdict(float)
        for start in starts:
            targets = list(self._steps(start))
            for target in targets:
                ends[target] += moving / len(targets) / len(starts)
            if moving < 1:
                ends[start] += (1 - moving) / len(starts)
        return _joined(self._moves(ions[:-1]), species, ends)

    def _steps(self, site: Site) -> Iterator[Site]:
        lattice = self._channel.lattice
        for direction in lattice.directions:
            target = tuple(x + dx for x, dx in zip(site, direction, strict=True))
            if site == lattice.mouth and target[0] == lattice.size:
                yield KNOCKING
            else:
                yield target if all(0 <= x < lattice.size for x in target) else site

    def _all_knocks(
        self, affinity: Affinity, bound: Bound, queue: Bound
    ) -> dict[tuple[Bound, Ions], float]:
        """The probability of each (bound, free) once the whole queue has been served."""
        if not queue:
            return {(bound, ()): 1.0}
        ways: dict[tuple[Bound, Ions], float] = defaultdict(float)
        for place, species in enumerate(queue):  # each is as likely to be served first
            knock = self._table.knock(species, affinity, len(bound))
            stay = _rest(knock.bind, knock.exit, knock.push)
            for chance, held, freed in (
                (knock.bind, (*bound, species), ()),
                (knock.exit, bound, ((species, ANYWHERE),)),
                (knock.push, (*bound[1:], species), tuple((s, ANYWHERE) for s in bound[:1])),
                (stay, bound, ((species, self._channel.lattice.mouth),)),
            ):
                if chance:
                    others = self._knocks(affinity, held, queue[:place] + queue[place + 1 :])
                    for (finally_held, free), later in others.items():
                        ways[finally_held, _sorted(free + freed)] += chance * later / len(queue)
        return ways

    def _all_scatters(self, ions: Ions) -> dict[Ions, float]:
        for index, (species, site) in enumerate(ions):
            if site == ANYWHERE:
                anywhere = dict.fromkeys(self._sites, 1 / len(self._sites))
                return _joined(self._scatters(ions[:index] + ions[index + 1 :]), species, anywhere)
        return {ions: 1.0}


def _joined(
    others: dict[Ions, float], species: Species, sites: dict[Site, float]
) -> dict[Ions, float]:
    """Add an ion that is on each of these sites with the given probability."""
    ways: dict[Ions, float] = defaultdict(float)
    for (ions, chance), (site, share) in product(others.items(), sites.items()):
        ways[_sorted((*ions, (species, site)))] += chance * share
    return ways


def _sorted(ions: Ions) -> Ions:
    return tuple(sorted(ions))


def _rest(*chances: float) -> float:
    rest = 1 - sum(chances)
    return rest if rest > 1e-15 else 0.0
