"""The conditions of an experiment, and the names by which rates read them."""

from collections.abc import Iterable
from typing import NamedTuple

from ...channel import units
from ...channel.solutions import Solute, Solutions
from ...channel.species import AnySpecies

FORMAT_1_NAMES = ("V", "u", "dt", "k_max")  # no parameter may have these, but it may the others
ZERO_CELSIUS = 273.15


class Conditions(NamedTuple):
    """What the rates depend on, in the units of the keywords."""

    voltage: float
    solutions: Solutions
    spacing: float
    diffusion: float
    temperature: float
    dim: int
    potassium: tuple[float, float]  # in force, inside and outside; 0 if none was asked for

    @property
    def dt(self) -> float:
        return units.sweep_seconds(self.spacing, self.diffusion * self.solutions.fastest, self.dim)

    @property
    def k_max(self) -> float:
        return units.knock_constant(self.spacing, self.diffusion)

    @property
    def u_per_mv(self) -> float:
        return 1 / units.thermal_voltage(self.temperature)

    def outside(self, species: AnySpecies) -> float:
        return self.solutions.outside[species]

    def values(self) -> dict[str, float]:
        """By the names that a rate may use."""
        u = self.voltage / units.thermal_voltage(self.temperature)
        return {
            "V": self.voltage,
            "u": u,
            "dt": self.dt,
            "k_max": self.k_max,
            "temperature": self.temperature,
            "celsius": round(self.temperature - ZERO_CELSIUS, 11),  # 37, and not 36.99999999999994
            **{solute.keyword: self.solutions.asked(solute) for solute in self.solutions.solutes},
        }


def condition_names(solutes: Iterable[Solute]) -> list[str]:
    return [*FORMAT_1_NAMES, "temperature", "celsius", *(solute.keyword for solute in solutes)]
