"""Whether a rule is the one that its name stands for. Only its answers can tell."""

import hashlib
from contextlib import suppress
from itertools import product

from ...support.errors import InputError
from .base import PoreRule
from .label import label, rule_name
from .table import FIRST_LEVELS
from .text import BUILT_IN, construct
from .vocabulary import Affinity, PoreState, Species

# A fingerprint starts with a letter, so that no spreadsheet takes it for a number.
HASH, FULL = "h", "f"  # the latter if the rule's pore can hold no more than the run reached


class Answers:
    """What a rule says to every question, up to any occupancy."""

    def __init__(self, rule: PoreRule) -> None:
        self.rule = rule
        self._hash = hashlib.sha256()
        self._digests: list[str] = []
        self._fills = True

    def __reduce__(self) -> tuple[type, tuple[PoreRule]]:
        return Answers, (self.rule,)  # a hash cannot be pickled

    def digest(self, held: int) -> str:
        """Of the answers with up to `held` ions bound. Those that no pore reaches do not count."""
        while len(self._digests) <= held and self._fills:
            level = len(self._digests)
            pores = [PoreState(affinity=affinity, held=level) for affinity in Affinity]
            knocks = [self._chances("knock", *case) for case in product(Species, pores)]
            releases = [
                self._chances("release", *case) for case in product(Species, pores) if level
            ]
            for chances in knocks + releases:  # 12 digits, since machines differ in the last bit
                self._hash.update(f"{[f'{chance:.12g}' for chance in chances.values()]}".encode())
            self._digests.append(self._hash.hexdigest())
            self._fills = any(k.get("bind") or (k.get("push") and not level) for k in knocks)
        return self._digests[min(held, len(self._digests) - 1)]

    def fingerprint(self, held: int) -> str:
        return short(self.digest(held), FULL if self.is_full(held) else HASH)

    def is_full(self, held: int) -> bool:
        """Whether no further ion can ever bind."""
        self.digest(held)
        return not self._fills and len(self._digests) <= held + 1

    def _chances(self, method: str, species: Species, pore: PoreState) -> dict[str, float]:
        try:
            answer = getattr(self.rule, method)(species, pore)
            return {name: float(chance) + 0.0 for name, chance in vars(answer).items()}
        except Exception:  # a run reports that, if it ever asks
            return {}


def short(digest: str, letter: str = HASH) -> str:
    return letter + digest[:15]


def as_named(rule: PoreRule) -> PoreRule:
    """The rule that this one's name stands for: its class, called afresh with its arguments."""
    name = rule_name(type(rule))
    if BUILT_IN.get(name, type(rule)) is not type(rule):
        raise InputError(f"Your class has the name of the built-in rule {name}. Rename it.", "rule")
    with suppress(InputError):
        fresh, again = (construct(type(rule), *rule._arguments) for _ in range(2))
        if _alike(fresh, again, FIRST_LEVELS):  # unless, say, it draws its chances as it is made
            return fresh
    return rule


def check_name(rule: PoreRule, named: Answers, held: int = FIRST_LEVELS) -> None:
    """Refuse a rule that does not answer as the one of its name does, with up to `held` ions."""
    if Answers(rule).digest(held) != named.digest(held):
        raise two_behaviours(label(rule))


def two_behaviours(name: str) -> InputError:
    return InputError(
        f"The name {name} stands for two rules that answer differently. A name shows only the "
        "class and plain arguments, not what a function does or what has changed since the rule "
        "was made. Make each rule afresh, with a number or a word that tells it apart.",
        "rule",
    )


def _alike(one: PoreRule, other: PoreRule, held: int) -> bool:
    return Answers(one).digest(held) == Answers(other).digest(held)
