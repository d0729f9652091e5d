"""The questions that a rule is asked, and the answers that it gives."""

from dataclasses import dataclass
from enum import Enum, IntEnum

from ...channel.species import Species as Species
from ...support import checks
from ...support.errors import InputError

_ROUNDING = 1e-12


class Affinity(IntEnum):
    """The state of the gate: `HIGH` affinity selects, and `LOW` affinity lets go."""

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
    """What a rule may know of the pore.

    Attributes:
        affinity: The gate's, in this sweep.
        held: The number of ions bound.
    """

    affinity: Affinity
    held: int


class _Chances:
    """Probabilities of outcomes that exclude each other. What is left over stays put."""

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if type(value) is float and 0 <= value <= 1:  # quick, since a Pore makes millions
                continue
            if checks.is_number(value) and -_ROUNDING < value < 1 + _ROUNDING:
                value = min(max(value, 0), 1)
            elif isinstance(value, bool):  # as in bind=pore.held < 2
                value = int(value)
            object.__setattr__(self, name, checks.probability(name, value))
        if (total := sum(vars(self).values())) > 1 + _ROUNDING:
            raise InputError(f"The probabilities of {self} add up to {total:g}; the most is 1.")

    def choose(self, draw: float) -> Outcome:
        """Throw the dice.

        Args:
            draw: A uniform random number from [0, 1).

        Returns:
            What becomes of the ion.
        """
        for name, chance in vars(self).items():
            if draw < chance:
                return _OUTCOMES[name]
            draw -= chance
        return _OUTCOMES["stay"]


@dataclass(frozen=True, kw_only=True)
class Knock(_Chances):
    """The chances for a knocking ion. With what is left of 1, it stays on the mouth.

    Attributes:
        bind: It binds in the pore.
        exit: It passes straight through.
        push: It binds, and pushes the longest-bound ion out.

    Raises:
        InputError: If they are not probabilities, or add up to more than 1.
    """

    bind: float = 0.0
    exit: float = 0.0
    push: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Release(_Chances):
    """The chances for a bound ion. With what is left of 1, it stays bound.

    Attributes:
        exit: It leaves the cell.
        back: It goes back to the mouth.

    Raises:
        InputError: If they are not probabilities, or add up to more than 1.
    """

    exit: float = 0.0
    back: float = 0.0


def wrong_answer(method: str, answer: object, kind: type) -> InputError:
    return InputError(f"The pore's {method}() returned {answer!r}; return a {kind.__name__}.")
