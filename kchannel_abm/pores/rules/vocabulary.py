"""The questions that a rule is asked, and the answers that it gives."""

from dataclasses import dataclass
from enum import Enum, IntEnum

from ...channel.species import Species as Species
from ...support import checks
from ...support.errors import InputError

_ROUNDING = 1e-12


class Affinity(IntEnum):
    """The state of the gate. High affinity selects, and low affinity lets go."""

    HIGH = 0
    LOW = 1

    def __str__(self) -> str:
        return self.name.lower()


class Outcome(Enum):
    """What became of one ion at the pore."""

    STAY = "stay"
    BIND = "bind"
    EXIT = "exit"
    PUSH = "push"
    BACK = "back"


_OUTCOMES = {outcome.value: outcome for outcome in Outcome}  # quicker than Outcome(name)


@dataclass(frozen=True, kw_only=True)
class PoreState:
    """What a rule may know: the affinity, and the number of ions bound."""

    affinity: Affinity
    held: int


class _Chances:
    """Probabilities of outcomes that exclude each other. What is left over stays put."""

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if checks.is_number(value) and -_ROUNDING < value < 1 + _ROUNDING:
                value = min(max(value, 0), 1)
            elif isinstance(value, bool):  # as in bind=pore.held < 2
                value = int(value)
            object.__setattr__(self, name, checks.probability(name, value))
        if (total := sum(vars(self).values())) > 1 + _ROUNDING:
            raise InputError(f"The probabilities of {self} add up to {total:g}; the most is 1.")

    def choose(self, draw: float) -> Outcome:
        """The outcome for a uniform draw from [0, 1)."""
        for name, chance in vars(self).items():
            if draw < chance:
                return _OUTCOMES[name]
            draw -= chance
        return _OUTCOMES["stay"]


@dataclass(frozen=True, kw_only=True)
class Knock(_Chances):
    """A knocking ion binds, exits, or binds and pushes the longest-bound ion out."""

    bind: float = 0.0
    exit: float = 0.0
    push: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Release(_Chances):
    """A bound ion exits, or goes back to the mouth."""

    exit: float = 0.0
    back: float = 0.0
