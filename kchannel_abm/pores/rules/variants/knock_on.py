"""Conduction by knock-on: one ion in, one ion out."""

from ....support import checks
from ..base import PoreRule
from ..vocabulary import Affinity, Knock, PoreState, Species


class KnockOn(PoreRule):
    """In high affinity potassium pushes a bound ion out with probability `push`."""

    example = (0.4,)

    def __init__(self, push: float) -> None:
        self.push = checks.probability("push", push)

    def knock(self, species: Species, pore: PoreState) -> Knock:
        if pore.affinity is Affinity.HIGH and species is Species.K and pore.held > 0:
            return Knock(push=self.push)
        return super().knock(species, pore)
