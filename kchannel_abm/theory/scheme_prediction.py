"""The best that theory can say about a scheme."""

import math
from dataclasses import replace

from ..channel.species import stem
from ..pores.scheme_channel import SchemeChannel
from ..support.errors import InputError
from . import gate_chain
from .estimates import Estimate, Prediction, by_closure, exact, selectivity_of, unavailable
from .scheme_closure import gate_open_probability, permeant, solve_scheme


def for_scheme(channel: SchemeChannel, most_states: int) -> Prediction:
    """What is known without solving anything, and the closure for the rest."""
    known = _known(channel)
    wanted = [name for name in channel.measures if name not in (*known, "selectivity")]
    try:
        solved = solve_scheme(channel, most_states=most_states)
    except InputError as error:
        known |= dict.fromkeys(wanted, unavailable(str(error)))
    else:
        why_exact = _why_exact(channel)
        for name in wanted:
            value = getattr(solved, name)
            is_exact = why_exact and not math.isnan(value)
            known[name] = exact(value, why_exact) if is_exact else by_closure(value, channel)
    known["selectivity"] = selectivity_of(channel, known["flux_k"], known["flux_na"])
    if len(gate_chain.closed_classes(channel)) > 1:
        known = {name: _over_many_channels(estimate) for name, estimate in known.items()}
    return Prediction(**{name: known[name] for name in channel.measures})


def _known(channel: SchemeChannel) -> dict[str, Estimate]:
    passing = permeant(channel)
    known = {
        f"flux_{stem(species)}": exact(0, "no such ion can cross")
        for species in channel.species
        if species not in passing
    }
    if not passing:
        known["current"] = exact(0, "no ion can cross")
    held = {len(channel.scheme.holds(state)) for state in channel.scheme.pore_states}
    if len(held) == 1:
        known["mean_occupancy"] = exact(held.pop(), "every state of the pore holds that many")
    if not channel.can_shut:
        known["open_probability"] = exact(1, "it never shuts")
    elif channel.scheme.gate:
        known["open_probability"] = exact(gate_open_probability(channel), "the gate's rate matrix")
    return known


def _why_exact(channel: SchemeChannel) -> str:
    """The reason why the closure drops nothing here, if there is one."""
    kinetics, scheme = channel.kinetics, channel.scheme
    transitions = [t for t in kinetics.pore_transitions if t.rate]
    knockers = {t.knocker for t in transitions if t.knocker is not None}
    if not knockers:
        return "the rate matrix, since the pore takes no ion that diffuses"
    # An ion that is given to a pool that knocks takes the place of another, which links the two.
    gives_back = any(t.to_mouth in knockers for t in transitions)
    if len(scheme.pore_states) == len(kinetics.gate_levels) == 1 and not gives_back:
        return "independent ions that never bind"
    return ""


def _over_many_channels(estimate: Estimate) -> Estimate:
    """A gate with several absorbing states ends in just one of them, so no single run shows it."""
    if math.isnan(estimate.value):
        return estimate
    return replace(estimate, method=f"{estimate.method}, as a mean over many channels")
