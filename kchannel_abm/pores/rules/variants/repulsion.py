"""Bound ions repel newcomers: the question that the paper leaves open."""

from ....support import checks
from ..base import PoreRule
from ..vocabulary import Affinity, Knock, PoreState, Species


class Repulsion(PoreRule):
    """In high affinity potassium binds with probability `factor ** held`."""

    example = (0.5,)

    def __init__(self, factor: float) -> None:
        self.factor = checks.probability("factor", factor)

    def knock(self, species: Species, pore: PoreState) -> Knock:
        if pore.affinity is Affinity.HIGH and species is Species.K:
            return Knock(bind=self.factor**pore.held)
        return super().knock(species, pore)
