"""The paper's pore. One sweep, stage by stage, as in its appendix."""

import math
from random import Random
from typing import Any, TypeVar

from ..channel.gate import NEVER, geometric_scale
from ..pores.parameters import Parameters
from ..pores.rules import Affinity, Knock, Release, Species
from ..pores.rules.table import RuleTable
from ..pores.rules.vocabulary import Outcome
from ..support.errors import InputError
from .cytosol import Cytosol, Ion
from .tally import Tally

Kind = TypeVar("Kind")
_FLIPPED = Affinity.LOW, Affinity.HIGH


class Choices:
    """What the gate and the rule choose. The `Pore` agent is this, open to subclasses."""

    def __init__(self, channel: Parameters, table: RuleTable, random: Random) -> None:
        self.bound: list[Ion] = []
        self.affinity = Affinity(random.random() < channel.p_low)
        self._gate = self.affinity  # runs on, whatever a subclass makes of it
        self._scales = geometric_scale(channel.gate.leave).tolist()
        self._table, self._random = table, random
        self._stay = self._draw_stay()

    @property
    def held(self) -> int:
        return len(self.bound)

    def choose_affinity(self) -> Affinity:
        """The affinity for the sweep that is starting. Called once a sweep."""
        return self._run_gate(1)

    def knock(self, ion: Ion) -> Knock:
        """The chances for an ion that knocks now. By default the rule's."""
        return self._table.knock(ion.species, self.affinity, self.held)

    def release(self, ion: Ion) -> Release:
        """The chances for a bound ion in this sweep. By default the rule's."""
        return self._table.release(ion.species, self.affinity, self.held)

    def on_exit(self, ion: Ion) -> None:
        """Called for each ion that leaves the cell."""

    def _run_gate(self, sweeps: int) -> Affinity:
        self._stay -= sweeps
        while self._stay < 0:
            self._gate = _FLIPPED[self._gate]
            self._stay += 1 + self._draw_stay()
        return self._gate

    def _draw_stay(self) -> int:
        """The geometric number of further sweeps for which the gate stays as it is."""
        stay = math.log(1 - self._random.random()) * -self._scales[self._gate]
        return int(stay) if stay < NEVER else NEVER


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
        if len(knocking) > 1:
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
        return _returned(self.choices.release(ion), Release, "release").choose(self.random.random())

    def idle(self) -> int:
        """Sweeps from now in which nothing that matters happens, unless an ion knocks."""
        choices = self.choices
        if not choices.bound:  # then only a recording minds the gate
            return NEVER if self.log is None else choices._stay
        return 0 if choices._table.releases(choices.affinity, choices.held) else choices._stay

    def deaf(self) -> bool:
        """Whether every knock in those sweeps would be refused."""
        choices = self.choices
        return bool(choices.bound) and not choices._table.accepts(choices.affinity, choices.held)

    def wait(self, sweeps: int) -> None:
        self.choices.affinity = self.choices._run_gate(sweeps)
        self.tally.elapse(sweeps, len(self.choices.bound))

    def redraw(self) -> None:
        self.choices._stay = self.choices._draw_stay()

    @property
    def bound(self) -> tuple[Species, ...]:
        return tuple(ion.species for ion in self.choices.bound)


def _returned(answer: Any, kind: type[Kind], method: str) -> Kind:
    if not isinstance(answer, kind):
        raise InputError(f"The pore's {method}() returned {answer!r}; return a {kind.__name__}.")
    return answer
