"""An imperfect filter."""

from ....support import checks
from ..base import PoreRule
from ..vocabulary import Affinity, Knock, PoreState, Species


class Leaky(PoreRule):
    """In high affinity sodium binds to an empty pore with probability `na_binding`."""

    example = (0.1,)

    def __init__(self, na_binding: float) -> None:
        self.na_binding = checks.probability("na_binding", na_binding)

    def knock(self, species: Species, pore: PoreState) -> Knock:
        if pore.affinity is Affinity.HIGH and species is Species.NA and pore.held == 0:
            return Knock(bind=self.na_binding)
        return super().knock(species, pore)
