"""The pair closure for a kinetic scheme."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from ..channel import units
from ..channel.species import stem
from ..pores.scheme_channel import SchemeChannel
from ..support.errors import InputError
from ..support.extensible import Extensible
from .closure import PoreChain, agreed, steady_states
from .fixed_point import Root


@dataclass(frozen=True, kw_only=True)
class SchemeSolution(Extensible):
    """Long-run means, in the units of `Result`.

    One is NaN if chance decides it, like the occupancy behind a gate that shuts for good.
    """

    _further = re.compile(r"flux_[a-z0-9]+")

    flux_k: float
    flux_na: float
    current: float
    open_probability: float
    mean_occupancy: float
    root: Root = field(repr=False, compare=False)


def solve_scheme(
    channel: SchemeChannel, *, well_stirred: bool = False, guess: SchemeSolution | None = None
) -> SchemeSolution:
    """The steady state, or an InputError if there is no single one or it cannot be found.

    Args:
        well_stirred: Ignore diffusion, so that the mouth always sees the bulk concentration.
        guess: The solution of a similar channel. It saves time, and does not change the answer.
    """
    kinetics = channel.kinetics
    held = np.array([len(state.held) for state in kinetics.states])
    is_open = np.array([state.open for state in kinetics.states])
    pore = PoreChain(
        kinetics.transitions, kinetics.start > 0, np.zeros((len(channel.pools), len(held)))
    )
    ways = steady_states(
        channel, pore, well_stirred=well_stirred, guess=guess.root if guess else None
    )
    fluxes = [
        agreed([way.flux[s] for way in ways]) if s in channel.crossing else 0.0
        for s in channel.species
    ]
    if math.isnan(sum(fluxes)):
        raise InputError(
            "This channel has no single steady state: chance decides which of its states it ends "
            "up in for good. Add a reaction that leads back.",
            "scheme",
        )
    return SchemeSolution(
        **{f"flux_{stem(species)}": fluxes[species] for species in channel.species},
        current=units.current_of(float(np.dot(channel.charges, fluxes)), channel.dt),
        open_probability=agreed([way.law[is_open].sum() / way.law.sum() for way in ways]),
        mean_occupancy=agreed([held @ way.law for way in ways]),
        root=ways[0].root,
    )
