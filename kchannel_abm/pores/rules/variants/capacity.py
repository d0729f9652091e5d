"""A pore with a finite number of places."""

from ....support import checks
from ..base import PoreRule
from ..vocabulary import Affinity, Knock, PoreState, Species


class Capacity(PoreRule):
    """In high affinity potassium binds while fewer than `n` ions are held."""

    example = (4,)

    def __init__(self, n: int) -> None:
        self.n = checks.whole("n", n, 0, 10**9)

    def knock(self, species: Species, pore: PoreState) -> Knock:
        if pore.affinity is Affinity.HIGH and species is Species.K:
            return Knock(bind=1) if pore.held < self.n else Knock()
        return super().knock(species, pore)
