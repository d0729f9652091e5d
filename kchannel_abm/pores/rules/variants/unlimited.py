"""The paper's modified model."""

from ..base import PoreRule
from ..vocabulary import Affinity, Knock, PoreState, Species


class Unlimited(PoreRule):
    """In high affinity potassium always binds, however many ions the pore holds."""

    def knock(self, species: Species, pore: PoreState) -> Knock:
        if pore.affinity is Affinity.HIGH and species is Species.K:
            return Knock(bind=1)
        return super().knock(species, pore)
