"""The paper's pore. One sweep, stage by stage, as in its appendix."""

import math
from random import Random
from typing import Any, TypeVar

from ...parameters import Parameters
from ...rules import Affinity, Knock, Release, Species
from ...rules.table import RuleTable
from ...rules.vocabulary import Outcome
from ...support.errors import InputError
from ..tally import Tally
from .cytosol import Cytosol, Ion

Kind = TypeVar("Kind")


class Choices:
    """What the gate and the rule choose. The `Pore` agent is this, open to subclasses."""

    def __init__(self, channel: Parameters, table: RuleTable, random: Random) -> None:
        self.bound: list[Ion] = []
        self.affinity = Affinity(random.random() < channel.p_low)
        self._gate = self.affinity  # runs on, whatever a subclass makes of it
        self._leave, self._table, self._random = channel.gate.leave, table, random
        self._draw_stay()

    @property
    def held(self) -> int:
        return len(self.bound)

    def choose_affinity(self) -> Affinity:
        """The affinity for the sweep that is starting. Called once a sweep."""
        if self._stay:
            self._stay -= 1
        else:
            self._gate = Affinity(not self._gate)
            self._draw_stay()
        return self._gate

    def knock(self, ion: Ion) -> Knock:
        """The chances for an ion that knocks now. By default the rule's."""
        return self._table.knock(ion.species, self.affinity, self.held)

    def release(self, ion: Ion) -> Release:
        """The chances for a bound ion in this sweep. By default the rule's."""
        return self._table.release(ion.species, self.affinity, self.held)

    def on_exit(self, ion: Ion) -> None:
        """Called for each ion that leaves the cell."""

    def _draw_stay(self) -> None:
        """The geometric number of further sweeps for which the gate stays as it is."""
        leave = self._leave[self._gate]
        stay = math.inf if leave == 0 else 0.0
        if 0 < leave < 1:
            stay = self._random.expovariate(1) / -math.log1p(-leave)
        self._stay = int(min(stay, 2**62))


class RulePore:
    """It asks for the choices in order, and carries them out."""

    def __init__(
        self, channel: Parameters, choices: Choices, cytosol: Cytosol, tally: Tally, random: Random
    ) -> None:
        self.choices, self.cytosol, self.tally, self.random = choices, cytosol, tally, random
        self.rests = not channel.released_moves
        self.log: list[tuple[int, ...]] | None = None  # while recording: a row for each sweep

    def sweep(self) -> None:
        self.gate()
        if self.choices.bound:
            self.release()
        if knocking := self.cytosol.knocks():  # 3. Every free ion takes a step.
            self.serve(knocking)
        self.tally.elapse(1, len(self.choices.bound))
        if self.log is not None:
            low = self.choices.affinity is Affinity.LOW
            self.log.append((self.tally.sweep, low, len(self.choices.bound), *self.tally.exits))

    def gate(self) -> None:
        """1. The pore takes low or high affinity."""
        choices = self.choices
        choices.affinity = _returned(choices.choose_affinity(), Affinity, "choose_affinity")

    def release(self) -> None:
        """2. Each bound ion exits, goes back or stays. All of them see the same `held`."""
        fates = [(ion, self._fate(ion)) for ion in self.choices.bound]
        self.choices.bound = [ion for ion, fate in fates if fate is Outcome.STAY]
        for ion, fate in fates:
            if fate is Outcome.EXIT:
                self.exit(ion, self.rests)
            elif fate is Outcome.BACK:
                self.cytosol.put_on_mouth(ion, self.rests)

    def serve(self, knocking: list[Ion]) -> None:
        """4. The pore answers the knocks one at a time, in random order."""
        self.random.shuffle(knocking)
        for ion in knocking:
            match _returned(self.choices.knock(ion), Knock, "knock").choose(self.random.random()):
                case Outcome.BIND:
                    self.bind(ion)
                case Outcome.EXIT:
                    self.exit(ion)
                case Outcome.PUSH:
                    if self.choices.bound:
                        self.exit(self.choices.bound.pop(0))
                    self.bind(ion)

    def bind(self, ion: Ion) -> None:
        self.choices.bound.append(ion)
        self.cytosol.withdraw(ion)

    def exit(self, ion: Ion, rests: bool = False) -> None:
        """The ion is counted, and put back at once on a uniformly random site."""
        self.tally.exits[ion.species] += 1
        self.choices.on_exit(ion)
        self.cytosol.scatter(ion, rests)

    def _fate(self, ion: Ion) -> Outcome:
        release = _returned(self.choices.release(ion), Release, "release")
        # No draw for a certainty, so that an idle sweep is the same whether it is skipped or not.
        return release.choose(self.random.random() if release.exit or release.back else 1)

    def idle(self) -> int:
        """Sweeps from now in which nothing happens, unless an ion knocks."""
        choices = self.choices
        if choices.bound and choices._table.releases(choices.affinity, len(choices.bound)):
            return 0
        return choices._stay

    def wait(self, sweeps: int) -> None:
        self.choices._stay -= sweeps
        self.tally.elapse(sweeps, len(self.choices.bound))

    def redraw(self) -> None:
        self.choices._draw_stay()

    @property
    def bound(self) -> tuple[Species, ...]:
        return tuple(ion.species for ion in self.choices.bound)


def _returned(answer: Any, kind: type[Kind], method: str) -> Kind:
    if not isinstance(answer, kind):
        raise InputError(f"The pore's {method}() returned {answer!r}; return a {kind.__name__}.")
    return answer
