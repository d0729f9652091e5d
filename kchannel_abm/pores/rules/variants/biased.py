"""A pore that favours one side, as under a voltage."""

from ....support import checks
from ..base import PoreRule
from ..vocabulary import Affinity, Knock, PoreState, Release, Species


class Biased(PoreRule):
    """In low affinity a knocking or bound ion exits with probability `exit` instead of 1/2."""

    example = (0.8,)

    def __init__(self, exit: float) -> None:
        self.exit = checks.probability("exit", exit)

    def knock(self, species: Species, pore: PoreState) -> Knock:
        if pore.affinity is Affinity.LOW:
            return Knock(exit=self.exit)
        return super().knock(species, pore)

    def release(self, species: Species, pore: PoreState) -> Release:
        if pore.affinity is Affinity.LOW:
            return Release(exit=self.exit, back=1 - self.exit)
        return super().release(species, pore)
