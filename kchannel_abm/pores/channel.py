"""What every channel offers, whichever kind of pore it has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from ..channel.keywords import (
    CHANNEL,
    OPTIONS,
    SCHEME_DEFAULTS,
    checked_lattice,
    is_argument,
    is_option,
    keyword_row,
    unknown_keyword,
)
from ..channel.lattice import Lattice
from ..channel.solutions import Pool
from ..channel.species import AnySpecies
from ..support import checks
from ..support.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Channel(ABC):
    """A cell and its pore, with every keyword checked. This is a model's `parameters`."""

    kind: ClassVar[str]  # "rule" or "scheme": the keyword that names its pore

    size: int
    dim: int
    n_k: int
    n_na: int
    na_mobility: float = 1.0

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Check every keyword, alone and then with the others. An empty one is left out."""
        return cls._together(*cls._each_checked(keywords))

    def replace(self, **changes: Any) -> Self:
        """This channel with some keywords changed. Only those are checked afresh."""
        values, arguments = self._each_checked(changes)
        kept = {name: x for name, x in self._kept_by(changes).items() if name not in changes}
        return self._together(checks.given(kept) | values, arguments)

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.size, self.dim)

    @property
    def ions(self) -> int:
        """The number that walk."""
        return sum(pool.count for pool in self.pools)

    @property
    def counts(self) -> dict[AnySpecies, int]:
        """Of the ions that walk inside."""
        return {pool.species: pool.count for pool in self.pools if pool.inside}

    @property
    def knocks(self) -> list[float]:
        """In a sweep, by pool, if each side were well stirred."""
        return [pool.count * pool.step_chance / self.lattice.return_time for pool in self.pools]

    @property
    def slowest_step(self) -> float:
        """The least chance of stepping that any ion has. The lattice's times grow as 1 / this."""
        return min((pool.step_chance for pool in self.pools if pool.count), default=1.0)

    @property
    def relaxation_time(self) -> float:
        """Sweeps for the slowest ripple in any pool's density to fall by a factor e."""
        return self.lattice.relaxation_time / self.slowest_step

    def keywords(self) -> dict[str, Any]:
        """The keywords that give this channel again. An option is listed only if it matters."""
        values = {name: getattr(self, name) for name in defaults(self.kind)}
        usual = self.usual_options
        return values | {name: x for name, x in self.options().items() if x != usual[name]}

    def options(self) -> dict[str, Any]:
        """The value in force of every option that it takes."""
        return {name: getattr(self, name) for name in self.usual_options}

    def settings(self) -> dict[str, Any]:
        """The same as plain values, for JSON and tables: the pore is text."""
        return self.keywords() | {self.kind: self.pore_name}

    # Each kind of pore answers the rest for itself.

    @property
    @abstractmethod
    def pore_name(self) -> str:
        """Such as "capacity(4)" or "my_pore.toml(on=5e8)"."""

    @property
    @abstractmethod
    def species(self) -> tuple[AnySpecies, ...]:
        """Potassium, sodium, and then any that a scheme declares."""

    @property
    @abstractmethod
    def pools(self) -> tuple[Pool, ...]:
        """The first two are potassium and sodium inside."""

    @property
    @abstractmethod
    def dt(self) -> float | None:
        """A sweep in seconds, if the pore has physical units."""

    @property
    @abstractmethod
    def crossing(self) -> frozenset[AnySpecies]:
        """The species that may cross the membrane, for all that is known before a run."""

    @property
    @abstractmethod
    def measures(self) -> tuple[str, ...]:
        """The results that a run measures with an error. The first is the main one."""

    @property
    @abstractmethod
    def telling_measures(self) -> tuple[str, ...]:
        """Those of them that are worth showing."""

    @property
    @abstractmethod
    def charges(self) -> list[int]:
        """By species."""

    @property
    @abstractmethod
    def can_shut(self) -> bool:
        """Whether it has states that count as shut."""

    @property
    @abstractmethod
    def activity(self) -> float:
        """Roughly, the pore's own changes in a sweep that an engine has to follow."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """What a derived seed hashes: the keywords that differ from their defaults."""

    @abstractmethod
    def fingerprints(self, held: int) -> dict[int, str]:
        """By occupancy, for a run that reached `held`. They tell pores of one name apart."""

    @abstractmethod
    def has_argument(self, keyword: str) -> bool:
        """Whether a keyword such as `rule_n` or `scheme_on` is one of this pore's."""

    @abstractmethod
    def describe(self) -> str:
        """For the head of a printed result."""

    @property
    def disclaimer(self) -> str:
        """A sentence that goes with every result, if the pore's numbers are made up."""
        return ""

    def notes(self) -> list[str]:
        """What a reader of its results should know, though nothing is wrong."""
        return []

    @property
    @abstractmethod
    def usual_options(self) -> dict[str, Any]:
        """The options that it takes, and the values that they have unless they are given."""

    def _kept_by(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords that `replace` starts from."""
        return self.keywords()

    @classmethod
    @abstractmethod
    def _together(cls, given: dict[str, Any], arguments: dict[str, Any]) -> Self:
        """From keywords that are each valid, and the arguments of the pore."""

    @classmethod
    @abstractmethod
    def _foreign(cls, name: str) -> InputError:
        """The error for a keyword of the other kind of pore."""

    @classmethod
    def _each_checked(cls, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The keywords that have a value, and apart from them the arguments of the pore."""
        for name in keywords:
            if not is_channel_keyword(name):
                raise unknown_keyword(name, CHANNEL | OPTIONS)
        values, arguments = {}, {}
        for name, value in checks.given(keywords).items():
            row = keyword_row(name)
            if (row.pore if row else name.partition("_")[0]) not in ("", cls.kind):
                raise cls._foreign(name)
            if row:
                values[name] = row.checked(value)
            else:
                arguments[name.removeprefix(f"{cls.kind}_")] = value
        return values, arguments

    @classmethod
    def _with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        values = defaults(cls.kind) | given
        checked_lattice(values["size"], values["dim"])
        return values


def is_channel_keyword(name: str) -> bool:
    """Whether it is about the cell or the pore, or would be with the right scheme."""
    return name in CHANNEL or is_option(name) or is_argument(name)


def defaults(kind: str) -> dict[str, Any]:
    """Of the keywords that every channel of this kind lists: "rule" or "scheme"."""
    values = {name: row.default for name, row in CHANNEL.items() if row.pore in ("", kind)}
    return values | SCHEME_DEFAULTS if kind == "scheme" else values
