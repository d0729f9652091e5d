"""One sweep, stage by stage, as in the paper's appendix."""

from collections.abc import Callable
from typing import Any, TypeVar

from ...errors import InputError
from ...parameters import Parameters
from ...rules import Affinity, Knock, Release
from ...rules.vocabulary import Outcome
from .cytosol import Cytosol
from .ion import Ion
from .pore import Pore

Kind = TypeVar("Kind")


class SweepScheduler:
    """The agents make the decisions. The scheduler asks them in order and carries them out."""

    def __init__(
        self,
        parameters: Parameters,
        cytosol: Cytosol,
        pore: Pore,
        ions: list[Ion],
        count_exit: Callable[[Ion], None],
    ) -> None:
        self.parameters = parameters
        self.cytosol = cytosol
        self.pore = pore
        self.ions = ions
        self.count_exit = count_exit
        self.random = pore.random

    def sweep(self) -> None:
        bound_at_start = set(self.pore.bound)
        self.gate()
        self.release()
        resting = set(self.pore.bound) if self.parameters.released_moves else bound_at_start
        self.serve(self.move(resting))

    def gate(self) -> None:
        """1. The pore takes low or high affinity."""
        self.pore.affinity = _returned(self.pore.choose_affinity(), Affinity, "choose_affinity")

    def release(self) -> None:
        """2. Each bound ion exits, goes back or stays. All of them see the same `held`."""
        fates = [
            (
                ion,
                _returned(self.pore.release(ion), Release, "release").choose(self.random.random()),
            )
            for ion in self.pore.bound
        ]
        self.pore.bound = [ion for ion, fate in fates if fate is Outcome.STAY]
        for ion, fate in fates:
            if fate is Outcome.EXIT:
                self.exit(ion)
            elif fate is Outcome.BACK:
                self.cytosol.put(ion, self.parameters.lattice.mouth)

    def move(self, resting: set[Ion]) -> list[Ion]:
        """3. Every other ion takes a step. Return those that stepped into the pore."""
        move = self.cytosol.move
        return [
            ion for ion in self.ions if ion not in resting and move(ion, ion.choose_direction())
        ]

    def serve(self, knocking: list[Ion]) -> None:
        """4. The pore answers the knocks one at a time, in random order."""
        self.random.shuffle(knocking)
        for ion in knocking:
            match _returned(self.pore.knock(ion), Knock, "knock").choose(self.random.random()):
                case Outcome.BIND:
                    self.bind(ion)
                case Outcome.EXIT:
                    self.exit(ion)
                case Outcome.PUSH:
                    if self.pore.bound:
                        self.exit(self.pore.bound.pop(0))
                    self.bind(ion)

    def bind(self, ion: Ion) -> None:
        self.pore.bound.append(ion)
        self.cytosol.put(ion, self.cytosol.pore_cell)

    def exit(self, ion: Ion) -> None:
        """The ion is counted, and put back at once on a uniformly random site."""
        self.count_exit(ion)
        self.pore.on_exit(ion)
        self.cytosol.put(ion, self.parameters.lattice.random_site(self.random))


def _returned(answer: Any, kind: type[Kind], method: str) -> Kind:
    if not isinstance(answer, kind):
        raise InputError(f"The pore's {method}() returned {answer!r}; return a {kind.__name__}.")
    return answer
