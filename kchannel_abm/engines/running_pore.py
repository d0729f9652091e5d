"""A pore in front of its cytosol: all that a model asks of its engine."""

from abc import ABC, abstractmethod
from random import Random
from typing import Any, Protocol

import numpy as np

from ..channel.species import AnySpecies
from .cytosol import Cytosol
from .recorder import Listener
from .tally import Tally


class RunningPore(Protocol):
    """Each kind of pore is written twice: in plain Python, and compiled."""

    def run(self, sweeps: int, listener: Listener | None) -> None:
        """Do exactly this many sweeps, count them in the tally, and tell any listener."""

    def idle(self) -> int:
        """Sweeps from now that are sure to cost nothing."""

    def state(self) -> int:
        """A rule's affinity, or the number of a scheme's state."""

    def bound(self) -> tuple[AnySpecies, ...]: ...

    def redraw(self, seed: int) -> None:
        """Draw afresh whatever was drawn ahead of its time."""


class PythonPore(ABC):
    """A `RunningPore` in plain Python, for any `Cytosol`."""

    log_type: Any = int  # of the array that a listener gets

    def __init__(self, cytosol: Cytosol, tally: Tally, random: Random) -> None:
        self.cytosol, self.tally, self.random = cytosol, tally, random
        self.log: list[tuple[Any, ...]] | None = None  # while someone listens

    def run(self, sweeps: int, listener: Listener | None) -> None:
        self.log = [] if listener else None
        if self.cytosol.skips and self.is_predictable():
            self._leap(sweeps)
        else:
            self.sweep(sweeps)
        if listener and self.log:
            listener(np.array(self.log, self.log_type))
        self.log = None

    def idle(self) -> int:
        return 0

    def _leap(self, sweeps: int) -> None:
        """Go straight to each sweep in which anything can happen."""
        skip = self.cytosol.skip
        while sweeps:
            quiet = self.quiet()
            if quiet and (passed := skip(min(sweeps, quiet), self.is_deaf())):
                self.wait(passed)
                sweeps -= passed
            if sweeps:
                self.sweep(1)
                sweeps -= 1

    def is_predictable(self) -> bool:
        """Whether there can be quiet sweeps."""
        return True

    @abstractmethod
    def sweep(self, sweeps: int) -> None:
        """Do each of these sweeps in full, and count it."""

    @abstractmethod
    def quiet(self) -> int:
        """Sweeps from now in which nothing that matters happens, unless an ion knocks."""

    @abstractmethod
    def is_deaf(self) -> bool:
        """Whether every knock in those sweeps would be refused."""

    @abstractmethod
    def wait(self, sweeps: int) -> None:
        """Count some quiet sweeps."""
