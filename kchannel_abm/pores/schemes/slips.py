"""What is allowed in a scheme, but is more often a slip than meant.

`check-scheme` lists these, and every run warns of them.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

import numpy as np

from . import balance, matrix
from .ions import FAMILIAR
from .kinetics import Kinetics
from .rates import Network
from .reactions import Reaction
from .scheme import Scheme

MOST_NAMED = 10
# Gates are often fitted without a constraint on their loops, and a few percent moves no ion.
GATE_TOLERANCE = 0.2


def in_the_text(scheme: Scheme) -> Iterator[str]:
    """Those that hold under any conditions."""
    yield from dead_ends(scheme)
    for ion in scheme.ions:
        if (usual := FAMILIAR.get(str(ion.species), (ion.charge,))[0]) != ion.charge:
            yield f"{ion.species} has a charge of {ion.charge} here. Give it charge = {usual}."
    if scheme.gate and not (scheme.can_shut or scheme.has_sublevels):
        yield "Every state of the gate is open, so it never shuts. List the open ones under open."
    dropped = set(scheme.before_conductance().used_parameters()) - set(scheme.used_parameters())
    if unused := [*scheme.unused, *(name for name in scheme.changes if name in dropped)]:
        yield f"No rate uses {named(unused)}, so setting it changes nothing."
    tables = [(scheme.pore, scheme.pore_states), *((p.reactions, p.states) for p in scheme.parts)]
    for reactions, states in tables:
        if twice := [text for text, n in Counter(map(str, reactions)).items() if n > 1]:
            yield f"{named(twice)} is given more than once, so its rates add up."
        for _, names in groupby(sorted(states, key=str.lower), str.lower):
            if len(alike := list(names)) > 1:
                yield f"{named(alike)} are different states, since case counts."
    loops = balance.loops(scheme.pore, [1] * len(scheme.pore), 0, scheme.ions)
    if not any(loop.carried(ion) for loop in loops for ion in scheme.ions):
        yield "No loop carries an ion across, so there is no current. Is a state misspelt?"


def dead_ends(scheme: Scheme) -> Iterator[str]:
    """By the reactions alone. A rate that a parameter or a condition turns off is no slip."""
    yield from _dead_ends(scheme.pore, scheme.pore_states, "", None)
    for part in scheme.parts:
        start = (part.start or part.states[0]) if scheme.start else None
        yield from _dead_ends(part.reactions, part.states, part.name and f"{part.name}.", start)


def at_these_conditions(kinetics: Kinetics, given: Collection[str]) -> Iterator[str]:
    """`given` names the keywords that were given."""
    scheme = kinetics.scheme
    starts, is_open = kinetics.gate_start > 0, np.array(kinetics.gate_levels) > 0
    if not (
        is_open[starts].any() or matrix.reachable(kinetics.gate_rates())[starts][:, is_open].any()
    ):
        where = named([scheme.gate_states[n] for n in np.flatnonzero(starts)])
        yield (
            f"The gate starts in {where}, and can never open from there. Give the scheme a start "
            "from which it can, or add a way out."
        )
    yield from _hidden_conditions(kinetics, given)


def imbalances(kinetics: Kinetics) -> Iterator[str]:
    """In brief, and in the same words at any voltage. `check-scheme` has the details."""
    scheme, u = kinetics.scheme, kinetics.conditions.values()["u"]
    pore = balance.loops(scheme.pore, kinetics.pore_constants, u, scheme.ions)
    gate = balance.loops(scheme.gate, kinetics.gate_constants, u, ())
    advice = "Unless that is meant, see kchannel check-scheme."
    if not all(loop.is_balanced() for loop in pore):
        yield f"The pore breaks detailed balance, so it needs energy: it is a pump. {advice}"
    if not all(loop.is_balanced(GATE_TOLERANCE) for loop in gate):
        yield f"A loop of the gate breaks detailed balance, so it needs energy. {advice}"


def named(names: Sequence[str]) -> str:
    shown, more = ", ".join(names[:MOST_NAMED]), len(names) - MOST_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown


def _dead_ends(
    reactions: Sequence[Reaction], states: Sequence[str], prefix: str, start: str | None
) -> Iterator[str]:
    network = Network([reaction for reaction in reactions if reaction.rate != "0"], states)
    links = np.zeros((len(states), len(states)))
    links[network.sources, network.targets] = 1
    names, first = [prefix + state for state in states], states.index(start or states[0])
    if (unreached := np.flatnonzero(~matrix.reachable(links)[first])).size:
        yield (
            f"{named([names[n] for n in unreached])} cannot be reached from {names[first]}. "
            "Look for a misspelt state, or add a reaction that leads there."
        )
    if start:  # that is how to say that a gate is meant to end up somewhere
        return
    for group in matrix.closed_classes(links)[:MOST_NAMED]:
        if len(group) < len(states):
            yield (
                f"{named([names[n] for n in group])} cannot be left for the other states. "
                "Unless that is meant, add the way back."
            )


def _hidden_conditions(kinetics: Kinetics, given: Collection[str]) -> Iterator[str]:
    """A parameter or a formula that has a condition's name hides that condition from the rates."""
    scheme = kinetics.scheme
    counts = {name: math.nan for part in scheme.parts for name in part.counts}
    scope = scheme.scope(kinetics.conditions).with_values(counts)
    for name, value in kinetics.conditions.values().items():
        keyword = "temperature" if name == "celsius" else name
        if keyword not in given or name not in scheme.names_read():
            continue
        if not math.isclose(own := scope.evaluate(name), value, rel_tol=1e-9):
            kind = "formula" if name in scheme.formulas else "parameter"
            yield (
                f"The rates read the scheme's own {name} = {own:g}, and not the {value:g} that "
                f"the keyword {keyword} gives. Remove that {kind}, or make the two agree."
            )
