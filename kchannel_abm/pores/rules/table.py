"""A rule's answers, asked once and checked."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from ...support.errors import InputError
from .base import PoreRule
from .label import label
from .vocabulary import Affinity, Knock, PoreState, Release, Species

Answer = TypeVar("Answer", Knock, Release)
Question = tuple[Species, Affinity, int]

FIRST_LEVELS = 16  # checked before a run starts; the rest are checked as the pore fills


class RuleTable:
    """Asks only about pores that can occur: `bind = 1 - held / 4` is never asked about 5."""

    def __init__(
        self, rule: PoreRule, counts: Mapping[Species, int], affinities: Sequence[Affinity]
    ) -> None:
        self.rule = rule
        self.cases = [
            (species, state) for species in counts if counts[species] for state in affinities
        ]
        self.levels = 0  # every case has been checked for held < levels
        self.complete = False  # True once held can never reach `levels`
        self._counts = counts
        self.binders: set[Species] = set()  # the species that can get in, as far as checked
        self._knocks: dict[Question, Knock] = {}
        self._releases: dict[Question, Release] = {}
        self.possible_reactions: dict[tuple[type, Affinity, int], bool] = {}
        self.grow(FIRST_LEVELS)

    def knock(self, species: Species, affinity: Affinity, held: int) -> Knock:
        question = species, affinity, held
        if question not in self._knocks:
            self._knocks[question] = self._ask(self.rule.knock, Knock, *question)
        return self._knocks[question]

    def release(self, species: Species, affinity: Affinity, held: int) -> Release:
        question = species, affinity, held
        if question not in self._releases:
            self._releases[question] = self._ask(self.rule.release, Release, *question)
        return self._releases[question]

    def accepts(self, affinity: Affinity, held: int) -> bool:
        """Whether such a pore may accept a knock of any species."""
        return self._may(Knock, affinity, held)

    def releases(self, affinity: Affinity, held: int) -> bool:
        """Whether a bound ion of any species may leave such a pore."""
        return self._may(Release, affinity, held)

    def grow(self, levels: int) -> None:
        """Check the answers for every reachable `held` below `levels`."""
        while self.levels < levels and not self.complete:
            held, can_fill = self.levels, False
            for species, affinity in self.cases:
                knock = self.knock(species, affinity, held)
                if knock.bind or knock.push:
                    self.binders.add(species)
                can_fill |= knock.bind > 0 or (knock.push > 0 and held == 0)
                if held:
                    self.release(species, affinity, held)
            self.levels += 1
            self.complete = not can_fill or held == sum(self._counts[s] for s in self.binders)

    def _may(self, kind: type, affinity: Affinity, held: int) -> bool:
        question = kind, affinity, held
        if question not in self.possible_reactions:
            ask = self.knock if kind is Knock else self.release
            answers = (ask(*case, held) for case in self.cases if case[1] is affinity)
            self.possible_reactions[question] = any(answer != kind() for answer in answers)
        return self.possible_reactions[question]

    def _ask(
        self,
        method: Callable[[Species, PoreState], Answer],
        kind: type[Answer],
        species: Species,
        affinity: Affinity,
        held: int,
    ) -> Answer:
        try:
            answer = method(species, PoreState(affinity=affinity, held=held))
            if not isinstance(answer, kind):
                raise InputError(f"It returned {answer!r}; return a {kind.__name__}(...).")
        except Exception as error:
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(
                f"Rule {label(self.rule)} fails in {kind.__name__.lower()}() for {species} in "
                f"{affinity} affinity with held={held}. {cause}",
                keyword="rule",
            ) from error
        return answer


class TabulatedRule(PoreRule):
    """A rule with the answers that a table has kept."""

    def __init__(self, table: RuleTable) -> None:
        self._table = table

    def knock(self, species: Species, pore: PoreState) -> Knock:
        return self._table.knock(species, pore.affinity, pore.held)

    def release(self, species: Species, pore: PoreState) -> Release:
        return self._table.release(species, pore.affinity, pore.held)
