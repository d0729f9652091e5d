"""A pore rule of your own. It runs at full speed on every engine.

python models/my_rule.py
kchannel check-rule models/my_rule.py:MyRule
kchannel app --rule "models/my_rule.py:MyRule(places=3)"
"""

from kchannel_abm import Affinity, Knock, PoreRule, PoreState, Species, simulate


class MyRule(PoreRule):
    """A pore with a few places, which get harder to find as it fills."""

    def __init__(self, places: int = 4) -> None:
        self.places = places

    def knock(self, species: Species, pore: PoreState) -> Knock:
        # Return probabilities, and leave the dice to the engine. What is left over is refused.
        if pore.affinity is Affinity.HIGH and species is Species.K:
            return Knock(bind=max(0, 1 - pore.held / self.places))
        return super().knock(species, pore)  # everything else as in the paper


if __name__ == "__main__":
    for rule in PoreRule(), MyRule():
        print(f"{rule!s:8}", simulate(rule=rule, n_k=1000, p_low=0.01, rng=1))
