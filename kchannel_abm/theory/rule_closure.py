"""The pair closure for a rule, whose state is its affinity and the ions that it holds."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..channel.solutions import Solute
from ..pores.rule_channel import RuleChannel
from ..pores.rules import Affinity, Species
from ..pores.rules.table import RuleTable
from ..pores.schemes.kinetics import Transition
from ..support.errors import InputError
from .closure import ClosureSolution, PoreChain, SweepStart, agreed, steady_states

MOST_STATES = 140
_NEGLIGIBLE = 1e-7  # the share of sweeps in which the pore may be fuller than is listed

Bound = tuple[Species, ...]  # the longest-bound first
State = tuple[Affinity, Bound]


@dataclass(frozen=True, kw_only=True)
class RuleSolution:
    flux_k: float
    flux_na: float
    mean_occupancy: float


def solve_rule(channel: RuleChannel, table: RuleTable) -> RuleSolution:
    """The steady state, or an InputError that says why there is none to give."""
    pore, ways = _with_enough_room(channel, table)
    flux_k, flux_na = (agreed([way.flux[species] for way in ways]) for species in Species)
    if math.isnan(flux_k + flux_na):
        raise InputError("This pore has several absorbing states, and so no single steady state.")
    occupancy = agreed([pore.missing.sum(axis=0) @ way.law for way in ways])
    return RuleSolution(flux_k=flux_k, flux_na=flux_na, mean_occupancy=occupancy)


def _with_enough_room(
    channel: RuleChannel, table: RuleTable
) -> tuple[PoreChain, list[ClosureSolution]]:
    """A pore with no limit of its own may still keep within one, so list ever fuller states."""
    room = 4
    while True:
        listing = _Listing(channel, table, room)
        pore = listing.pore()
        if not listing.cut:
            return pore, steady_states(channel, pore)
        brim = pore.missing.sum(axis=0) == room
        for well_stirred in True, False:  # the first is a quick way to rule this room out
            ways = steady_states(channel, pore, well_stirred=well_stirred)
            if any(way.law[brim].sum() > _NEGLIGIBLE for way in ways):
                break
        else:
            return pore, ways
        room *= 2


class _Listing:
    """The states that a pore with `room` for so many ions can reach. `cut` if it wanted more."""

    def __init__(self, channel: RuleChannel, table: RuleTable, room: int) -> None:
        self.channel, self.table, self.room, self.cut = channel, table, room, False
        table.grow(room + 1)
        self.in_order = any(  # only a push asks which ion came first
            table.knock(species, affinity, held).push
            for species, affinity in table.cases
            for held in range(min(room + 1, table.levels))
        )
        self.states: list[State] = []
        self.numbers: dict[State, int] = {}

    def pore(self) -> PoreChain:
        start, chance = np.zeros(MOST_STATES), np.zeros((1 + len(Species), *(MOST_STATES,) * 2))
        exits, transitions = np.zeros((len(Species), MOST_STATES)), []
        for _, affinity in self.table.cases:
            start[self.number(affinity, ())] = 1
        for source, (before, bound) in enumerate(self.states):  # the list grows as they are found
            transitions += self.knocks(source)
            leave = min(1, self.channel.gate.leave[before])
            for affinity, gating in (before, 1 - leave), (Affinity(not before), leave):
                if gating:
                    for kept, weights in self.releases(affinity, bound).items():
                        chance[:, source, self.number(affinity, kept)] += gating * weights
                    for species in bound:
                        release = self.table.release(species, affinity, len(bound))
                        exits[species, source] += gating * release.exit
        n, rests = len(self.states), not self.channel.released_moves
        held = np.array([[bound.count(s) for _, bound in self.states] for s in Species])
        first = SweepStart(chance[0, :n, :n], chance[1:, :n, :n], exits[:, :n], rests)
        return PoreChain(transitions, start[:n] > 0, held, first)

    def knocks(self, source: int) -> list[Transition]:
        (affinity, bound), transitions = self.states[source], []
        for species, count in self.channel.counts.items():
            if bound.count(species) == count:
                continue
            knock = self.table.knock(species, affinity, len(bound))
            for chance, held, leaver in (
                (knock.bind, (*bound, species), None),
                (knock.exit, bound, species),
                (knock.push, (*bound[1:], species), bound[0] if bound else None),
            ):
                if chance and len(held) > self.room:
                    self.cut = True
                elif chance:
                    target = self.number(affinity, held)
                    gives = None if leaver is None else Solute(leaver, False)
                    transitions.append(
                        Transition(source, target, Solute(species, True), gives, chance, species)
                    )
        return transitions

    def releases(self, affinity: Affinity, bound: Bound) -> dict[Bound, np.ndarray]:
        """For what may stay bound: its chance, then that times the K and the Na that go back."""
        ways: dict[Bound, np.ndarray] = {(): np.eye(1 + len(Species))[0]}
        for species in bound:
            release = self.table.release(species, affinity, len(bound))
            leaves = release.exit + release.back
            before, ways = ways, defaultdict(lambda: np.zeros(1 + len(Species)))
            for kept, weights in before.items():
                if leaves < 1 - 1e-15:
                    ways[(*kept, species)] += (1 - leaves) * weights
                if leaves:
                    ways[kept] += leaves * weights
                    ways[kept][1 + species] += release.back * weights[0]
        return ways

    def number(self, affinity: Affinity, bound: Bound) -> int:
        state = affinity, bound if self.in_order else tuple(sorted(bound))
        if state not in self.numbers:
            if len(self.states) == MOST_STATES:
                raise InputError(
                    f"This pore holds so many ions that it has over {MOST_STATES} states."
                )
            self.numbers[state] = len(self.states)
            self.states.append(state)
        return self.numbers[state]
