"""All that a pore in plain Python knows of the cell."""

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple, NoReturn, Protocol

from ..channel.solutions import Pool
from ..channel.species import AnySpecies
from ..support.errors import InputError

AnyIon = Any  # an `Ion` or a `Walker`


class Cytosol(Protocol):
    """It holds the pools, delivers their knocks, and puts an ion where it is told to.

    An ion that is placed before this sweep's `knocks` takes part in them, unless it `rests`.
    """

    skips: bool  # whether it knows its knocks in advance, so that `skip` is worth asking
    withdrawn: set[Any]  # the ions that are off the lattice, or their numbers

    @property
    def ions(self) -> Sequence[AnyIon]:
        """Pool by pool."""

    def pool_of(self, ion: AnyIon) -> int: ...

    def knocks(self) -> list[AnyIon]:
        """Every free ion takes its step. Return those that stepped into the pore."""

    def skip(self, sweeps: int, deaf: bool) -> int:
        """Pass up to this many sweeps, and return how many. Stop before a knock, unless `deaf`."""

    def scatter(self, ion: AnyIon, rests: bool = False) -> None:
        """Put an ion on a uniformly random site of its side."""

    def put_on_mouth(self, ion: AnyIon, rests: bool = False) -> None: ...

    def withdraw(self, ion: AnyIon) -> None:
        """Keep an ion off the lattice until it is placed again."""

    def redraw(self, seed: int) -> None:
        """Forget what was drawn ahead of its time, as far as that can be done."""


class NeedsAgents(InputError, AttributeError):
    """Also an AttributeError, since Mesa asks any model whether it has a grid."""

    def __init__(self, what: str, keyword: str = "pore_class") -> None:
        super().__init__(what, keyword)

    def __str__(self) -> str:
        return (
            f"Only the agent engine has {self.args[0]}. On the others there is no grid, and an ion "
            "has nothing but its species. Use AgentModel, or engine='agents' (--engine agents)."
        )


class OnlyWithAgents:
    """An attribute that explains its absence. Assigning to it works as usual."""

    def __init__(self, what: str) -> None:
        self._what = what

    def __get__(self, owner: object, kind: type | None = None) -> Any:
        if owner is None:
            return self
        raise NeedsAgents(self._what)


class Walker(NamedTuple):
    """An ion on an engine that has no agents."""

    number: int
    pool: int
    species: AnySpecies

    def __getattr__(self, name: str) -> NoReturn:
        raise NeedsAgents(f"ion.{name}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise NeedsAgents(f"ions that can remember {name}")


class Walkers(Sequence[Walker]):
    """The ions of all pools. They are made on demand, since there can be millions.

    Each is then kept, so that a pore can know it again by `is`.
    """

    def __init__(self, pools: Sequence[Pool]) -> None:
        self._species = [pool.species for pool in pools]
        self._ends = list(accumulate(pool.count for pool in pools))
        self._made: dict[int, Walker] = {}

    def __len__(self) -> int:
        return self._ends[-1]

    def __getitem__(self, number: int) -> Walker:  # type: ignore[override]
        if number not in self._made:
            pool = bisect(self._ends, number)  # past the last ion, this leads to an IndexError
            self._made[number] = Walker(number, pool, self._species[pool])
        return self._made[number]
