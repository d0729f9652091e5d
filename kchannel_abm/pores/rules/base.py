"""The paper's pore, which every other rule varies."""

from multiprocessing.reduction import ForkingPickler
from typing import Any, Self

from .label import label
from .travel import Travels, for_multiprocessing
from .vocabulary import Affinity, Knock, PoreState, Release, Species


class PoreRule(Travels):
    """The paper's pore: in high affinity potassium binds if the pore is empty.

    This is the `basic` rule. Subclass it and override either method.
    Both methods are pure: they return probabilities that depend on their arguments alone. The
    engines ask each question once and keep the answer.

    Example:
        >>> from kchannel_abm import Knock, simulate
        >>> class Shut(PoreRule):
        ...     def knock(self, species, pore):
        ...         return Knock()
        >>> simulate(rule=Shut(), sweeps=1e6, rng=1).exits_k
        0
    """

    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def knock(self, species: Species, pore: PoreState) -> Knock:
        """What becomes of an ion that steps from the mouth into the pore.

        Args:
            species: The ion's.
            pore: The affinity, and the ions held at that moment.

        Returns:
            The chances that it binds, exits or pushes. Otherwise it stays on the mouth.
        """
        if pore.affinity is Affinity.LOW:
            return Knock(exit=0.5)
        if species is Species.K and pore.held == 0:
            return Knock(bind=1)
        return Knock()

    def release(self, species: Species, pore: PoreState) -> Release:
        """What becomes of each bound ion as a sweep starts.

        Args:
            species: The ion's.
            pore: The affinity, and the ions held as the sweep starts.

        Returns:
            The chances that it exits or goes back to the mouth. Otherwise it stays bound.
        """
        if pore.affinity is Affinity.LOW:
            return Release(exit=0.5, back=0.5)
        return Release()

    def __new__(cls, /, *args: Any, **kwargs: Any) -> Self:
        rule = super().__new__(cls)
        object.__setattr__(rule, "_arguments", (args, kwargs))  # they name it in seeds and tables
        return rule

    def __init__(self) -> None:
        """The basic rule has no parameters."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        ForkingPickler.register(cls, for_multiprocessing)

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return self._arguments  # a copy keeps its name, whatever a subclass's __getstate__ omits

    def __repr__(self) -> str:
        return label(self)
