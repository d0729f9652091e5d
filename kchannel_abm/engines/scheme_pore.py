"""A scheme's pore. It runs in continuous time, and each sweep's knocks fall among its reactions."""

from bisect import bisect
from collections import defaultdict
from itertools import accumulate
from operator import itemgetter
from random import Random

from ..channel.gate import NEVER
from ..channel.solutions import ion_numbers
from ..channel.species import AnySpecies
from ..pores.scheme_channel import SchemeChannel
from .cytosol import AnyIon, Cytosol
from .recorder import REACTION
from .running_pore import PythonPore
from .tally import Tally


class SchemePore(PythonPore):
    """An instant is a fraction of the sweep under way. `_state` numbers `Kinetics.states`."""

    log_type = REACTION

    def __init__(
        self, channel: SchemeChannel, cytosol: Cytosol, tally: Tally, random: Random
    ) -> None:
        super().__init__(cytosol, tally, random)
        start = channel.kinetics.start
        self._state: int = random.choices(range(len(start)), start.tolist())[0]
        self._placed: set[AnyIon] = set()  # on the mouth, in this sweep
        self.set_rates(channel)

    def set_rates(self, channel: SchemeChannel) -> None:
        self.states, self.transitions = channel.kinetics.states, channel.kinetics.transitions
        self._numbers = ion_numbers(channel.pools)
        # By state and knocking pool, or None: the transitions on offer, and their running total.
        offered = defaultdict(list)
        for number, reaction in enumerate(self.transitions):
            offered[reaction.source, reaction.knocker].append(number)
        self._offers = {
            key: (numbers, list(accumulate(self.transitions[n].rate for n in numbers)))
            for key, numbers in offered.items()
        }
        self._hearing = {state for state, pool in self._offers if pool is not None}
        self._plan(1)

    def sweep(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self._due -= 1
            self._placed.clear()
            knocks = [(self.random.random(), ion) for ion in self.cytosol.knocks()]
            for instant, ion in sorted(knocks, key=itemgetter(0)):
                self.react_until(instant)
                if ion not in self._placed:
                    self.answer(ion, instant)
            self.react_until(1)
            self._count(1)

    def react_until(self, instant: float) -> None:
        """Reactions that need no knock fire at their rates. Any number of them may."""
        while self._due == 0 and self._instant < instant:
            numbers, totals = self._offers[self._state, None]
            self.fire(self.random.choices(numbers, cum_weights=totals)[0], self._instant)

    def answer(self, ion: AnyIon, instant: float) -> None:
        """A knock meets the state of its instant. A pool keeps its count of an ion it loses."""
        numbers, totals = self._offers.get((self._state, self.cytosol.pool_of(ion)), ((), ()))
        if (chosen := bisect(totals, self.random.random())) < len(numbers):
            self.cytosol.scatter(ion)
            self.fire(numbers[chosen], instant)

    def fire(self, number: int, instant: float) -> None:
        reaction, tally = self.transitions[number], self.tally
        if (species := reaction.entry) is not None:
            tally.entries[species] += 1
        if (species := reaction.exit) is not None:
            tally.exits[species] += 1
        if reaction.to_mouth is not None:  # the reverse of scattering: any ion of the pool comes
            ion = self.cytosol.ions[self.random.choice(self._numbers[reaction.to_mouth])]
            self.cytosol.put_on_mouth(ion)
            self._placed.add(ion)
        tally.open_excess += instant * (
            self.states[self._state].open - self.states[reaction.target].open
        )
        self._state = reaction.target
        self._plan(instant)
        if self.log is not None:
            self.log.append((tally.sweep + 1, instant, number))

    def quiet(self) -> int:
        return self._due - 1

    def is_deaf(self) -> bool:
        return self._state not in self._hearing

    def wait(self, sweeps: int) -> None:
        self._due -= sweeps
        self._count(sweeps)

    def redraw(self, seed: int) -> None:
        self.cytosol.redraw(seed)
        self._plan(1)

    def state(self) -> int:
        return self._state

    def bound(self) -> tuple[AnySpecies, ...]:
        return self.states[self._state].held

    def _plan(self, instant: float) -> None:
        """The next reaction is `_due` sweeps on, at `_instant`. One float could not hold both."""
        _, totals = self._offers.get((self._state, None), ((), ()))
        time = min(instant + self.random.expovariate(totals[-1]), NEVER) if totals else NEVER
        self._due, self._instant = int(time), time % 1

    def _count(self, sweeps: int) -> None:
        state = self.states[self._state]
        self.tally.elapse(sweeps, len(state.held), state.open)
