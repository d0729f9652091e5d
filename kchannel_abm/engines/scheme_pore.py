"""A scheme's pore. It runs in continuous time, and each sweep's knocks fall among its reactions."""

from bisect import bisect
from collections import defaultdict
from itertools import accumulate
from operator import itemgetter
from random import Random

from ..channel.gate import NEVER
from ..channel.species import Species
from ..pores.parameters import Parameters
from .cytosol import Cytosol, Ion
from .tally import Tally


class SchemePore:
    """An instant is a fraction of the sweep under way. `state` numbers `Kinetics.states`."""

    def __init__(self, channel: Parameters, cytosol: Cytosol, tally: Tally, random: Random) -> None:
        self.cytosol, self.tally, self.random = cytosol, tally, random
        self.log: list[tuple[int, float, int]] | None = None  # sweep, instant, step
        start = channel.kinetics.start
        self.state: int = random.choices(range(len(start)), start.tolist())[0]
        self._placed: set[Ion] = set()  # on the mouth, in this sweep
        self.set_rates(channel)

    def set_rates(self, channel: Parameters) -> None:
        self.states, self.steps = channel.kinetics.states, channel.kinetics.transitions
        self._numbers = range(channel.n_k), range(channel.n_k, channel.ions)  # by species
        # By state and knocking species, or None: the steps on offer, and their running total.
        offered = defaultdict(list)
        for number, step in enumerate(self.steps):
            offered[step.source, step.knocker].append(number)
        self._offers = {
            key: (numbers, list(accumulate(self.steps[n].rate for n in numbers)))
            for key, numbers in offered.items()
        }
        self.redraw()

    def sweep(self) -> None:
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
            numbers, totals = self._offers[self.state, None]
            self.fire(self.random.choices(numbers, cum_weights=totals)[0], self._instant)

    def answer(self, ion: Ion, instant: float) -> None:
        """A knock meets the state of its instant. The cell keeps its count of an ion it loses."""
        numbers, totals = self._offers.get((self.state, ion.species), ((), ()))
        if (chosen := bisect(totals, self.random.random())) < len(numbers):
            self.cytosol.scatter(ion)
            self.fire(numbers[chosen], instant)

    def fire(self, number: int, instant: float) -> None:
        step, tally = self.steps[number], self.tally
        if step.takes and not step.takes.inside:
            tally.entries[step.takes.species] += 1
        if step.gives and not step.gives.inside:
            tally.exits[step.gives.species] += 1
        elif step.gives:  # the reverse of scattering: any ion of the species comes to the mouth
            ion = self.cytosol.ions[self.random.choice(self._numbers[step.gives.species])]
            self.cytosol.put_on_mouth(ion)
            self._placed.add(ion)
        tally.open_excess += instant * (
            self.states[self.state].open - self.states[step.target].open
        )
        self.state = step.target
        self._plan(instant)
        if self.log is not None:
            self.log.append((tally.sweep + 1, instant, number))

    def idle(self) -> int:
        """Sweeps from now in which nothing happens, unless an ion knocks."""
        return self._due - 1

    def deaf(self) -> bool:
        """Whether every knock in those sweeps would be refused."""
        return not any((self.state, species) in self._offers for species in Species)

    def wait(self, sweeps: int) -> None:
        self._due -= sweeps
        self._count(sweeps)

    def redraw(self) -> None:
        self._plan(1)

    @property
    def bound(self) -> tuple[Species, ...]:
        return self.states[self.state].held

    def _plan(self, instant: float) -> None:
        """The next reaction is `_due` sweeps on, at `_instant`. One float could not hold both."""
        _, totals = self._offers.get((self.state, None), ((), ()))
        time = min(instant + self.random.expovariate(totals[-1]), NEVER) if totals else NEVER
        self._due, self._instant = int(time), time % 1

    def _count(self, sweeps: int) -> None:
        state = self.states[self.state]
        self.tally.elapse(sweeps, len(state.held), state.open)
