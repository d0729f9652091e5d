"""The rates of a pore or of a gate, all at once."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...support.errors import InputError
from .evaluation import Scope
from .reactions import Reaction


class Network:
    """Reactions between numbered states. Those that share a rate have it evaluated once.

    Attributes:
        sources, targets: For each reaction, the numbers of its states.
        distinct: The first reaction with each rate.
    """

    def __init__(self, reactions: Sequence[Reaction], states: Sequence[str]) -> None:
        numbers = {name: number for number, name in enumerate(states)}
        self.sources = np.array([numbers[reaction.source] for reaction in reactions], int)
        self.targets = np.array([numbers[reaction.target] for reaction in reactions], int)
        self._copies = np.array([reaction.copies for reaction in reactions], float)
        firsts: dict[object, tuple[int, Reaction]] = {}
        self._which = np.array(
            [firsts.setdefault((r.rate, r.counts), (len(firsts), r))[0] for r in reactions], int
        )
        self.distinct = [reaction for _, reaction in firsts.values()]

    def rates(self, scope: Scope) -> np.ndarray:
        """For each reaction, in the units in which it was written."""
        return np.array(rates_of(self.distinct, scope))[self._which] * self._copies


def rates_of(reactions: Iterable[Reaction], scope: Scope) -> list[float]:
    """For one copy. A rate that reads a value which is not known yet is NaN."""
    scopes: dict[object, Scope] = {(): scope}
    rates = []
    for reaction in reactions:
        if reaction.counts not in scopes:
            scopes[reaction.counts] = scope.with_values(dict(reaction.counts))
        try:
            if (rate := scopes[reaction.counts].evaluate(reaction.rate)) < 0:
                raise InputError(f"The rate {reaction.rate!r} is {rate:.4g}. Keep it at 0 or more.")
        except InputError as error:
            voltage = "" if math.isnan(scope.values["V"]) else f", at {scope.values['V']:g} mV"
            occasion = reaction.occasion and f",{reaction.occasion}"
            raise InputError(f"{reaction.place}{voltage}{occasion}: {error}", "scheme") from None
        rates.append(rate)
    return rates
