"""The pair closure for a kinetic scheme."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..channel import units
from ..channel.species import Species
from ..pores.parameters import SchemeChannel
from ..support.errors import InputError
from .closure import Pore, agreed, settle
from .fixed_point import Root


@dataclass(frozen=True, kw_only=True)
class SchemeSolution:
    """Long-run means, in the units of `Result`.

    One is NaN if chance decides it, like the occupancy behind a gate that shuts for good.
    """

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
    held = np.array([[state.held.count(s) for state in kinetics.states] for s in Species])
    is_open = np.array([state.open for state in kinetics.states])
    pore = Pore(kinetics.transitions, held, kinetics.start)
    ways = settle(channel, pore, well_stirred=well_stirred, guess=guess.root if guess else None)
    flux_k, flux_na = (
        agreed([way.flux[s] for way in ways]) if s in channel.crossing else 0.0 for s in Species
    )
    if math.isnan(flux_k + flux_na):
        raise InputError(
            "This channel has no single steady state: chance decides which of its states it ends "
            "up in for good. Add a reaction that leads back.",
            "scheme",
        )
    return SchemeSolution(
        flux_k=flux_k,
        flux_na=flux_na,
        current=units.current_of(flux_k + flux_na, channel.dt),
        open_probability=agreed([way.law[is_open].sum() / way.law.sum() for way in ways]),
        mean_occupancy=agreed([held.sum(axis=0) @ way.law for way in ways]),
        root=ways[0].root,
    )
