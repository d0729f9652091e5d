"""A scheme in one experiment: gate and pore as one chain, with every rate a number per sweep."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...channel.solutions import Solute, Solutions
from ...channel.species import AnySpecies
from ...support.errors import InputError
from ...support.quantities import UNITS
from ...support.wording import compact, rounded_up
from . import matrix, ohmic
from .conditions import Conditions
from .reactions import Reaction
from .scheme import Scheme

FASTEST_LOOP = 10**4  # reactions in a sweep; a faster loop would hold the engines in one sweep
_ROUNDING = 1e-9


class _State(NamedTuple):
    gate: str | None
    pore: str
    open: bool
    held: tuple[AnySpecies, ...]


class State(_State):
    """Its `level` is 0 if it is shut. That is no item of the tuple, which programs unpack."""

    level = 0.0


class Transition(NamedTuple):
    """A reaction between numbered states.

    Attributes:
        rate: With a `knocker`, the chance that it accepts a knock. Otherwise the rate per sweep,
            with the concentration of any well-stirred ion in it.
        knocker: The pool whose knock it needs, if any.
        to_mouth: The pool that it puts an ion on the mouth of, if any.
    """

    source: int
    target: int
    takes: Solute | None
    gives: Solute | None
    rate: float
    knocker: int | None = None
    to_mouth: int | None = None

    @property
    def exit(self) -> AnySpecies | None:
        """The species that it gives to the outside, if any."""
        return self.gives.species if self.gives and not self.gives.inside else None

    @property
    def entry(self) -> AnySpecies | None:
        return self.takes.species if self.takes and not self.takes.inside else None


class Kinetics:
    """The engines and the theory all read this.

    Attributes:
        pore_constants, gate_constants: The rate of each of the scheme's reactions, in 1/s, or in
            1/(M s) if it takes an ion.
        pore_transitions, gate_transitions: Each alone, in the order of the scheme's reactions.
        states, transitions: Both together. State number gate · len(pore_states) + pore.
    """

    def __init__(self, scheme: Scheme, conditions: Conditions) -> None:
        self.scheme, self.conditions = scheme, conditions
        self.pore_constants, self.gate_constants = rate_constants(scheme, conditions)
        self.pore_transitions = _pore_transitions(scheme, self.pore_constants, conditions)
        self._check_knocks()
        self._check_loops(scheme.pore, self.pore_transitions)
        if self.gate_constants.max(initial=0) * conditions.dt > FASTEST_LOOP:
            self._check_loops(scheme.gate, self.gate_transitions)

    @cached_property
    def gate_transitions(self) -> list[Transition]:
        network, rates = self.scheme.gate_network, self.gate_constants * self.conditions.dt
        rows = zip(network.sources.tolist(), network.targets.tolist(), rates.tolist(), strict=True)
        return [Transition(source, target, None, None, rate) for source, target, rate in rows]

    @cached_property
    def gate_levels(self) -> list[float]:
        """For each of the gate's states, the factor on the pore's rates."""
        return [self.scheme.levels.get(state, 0.0) for state in self.scheme.gate_states] or [1.0]

    @cached_property
    def states(self) -> list[State]:
        scheme, states = self.scheme, []
        held = {pore: scheme.holds(pore) for pore in scheme.pore_states}
        for gate in scheme.gate_states or [None]:
            for pore in scheme.pore_states:
                level = scheme.levels.get(gate or pore, 0.0)
                states.append(State(gate, pore, level > 0, held[pore]))
                states[-1].level = level
        return states

    @cached_property
    def transitions(self) -> list[Transition]:
        """In the order of their sources. The pore reacts only while the gate is open."""
        n = len(self.scheme.pore_states)
        both = [
            t._replace(source=gate * n + t.source, target=gate * n + t.target, rate=level * t.rate)
            for gate, level in enumerate(self.gate_levels)
            for t in self.pore_transitions
            if level * t.rate
        ] + [
            Transition(t.source * n + pore, t.target * n + pore, None, None, t.rate)
            for pore in range(n)
            for t in self.gate_transitions
            if t.rate
        ]
        return sorted(both, key=lambda t: t.source)

    @cached_property
    def crossings(self) -> np.ndarray:
        """A row for each of `transitions`: its exits by species, then its entries."""
        kinds = len(self.scheme.species)
        rows = np.zeros((len(self.transitions), 2 * kinds), int)
        for number, transition in enumerate(self.transitions):
            if transition.gives and transition.exit is not None:
                rows[number, transition.exit] = 1
            if transition.takes and transition.entry is not None:
                rows[number, kinds + transition.entry] = 1
        return rows

    @cached_property
    def charges(self) -> np.ndarray:
        """For each of `transitions`: the elementary charges that it carries out."""
        charge = np.array([ion.charge for ion in self.scheme.ions], float)
        return self.crossings @ np.concatenate([charge, -charge])

    @cached_property
    def flips(self) -> np.ndarray:
        """For each of `transitions`: 1 if it opens the channel, −1 if it shuts it, or else 0."""
        is_open = [state.open for state in self.states]
        return np.array([is_open[t.target] - is_open[t.source] for t in self.transitions], int)

    @cached_property
    def gate_start(self) -> np.ndarray:
        """The law in which the gate starts.

        That is the scheme's `start`, or else the stationary law, or the first state if there are
        several such laws.
        """
        scheme, rates = self.scheme, self.gate_rates()
        if not scheme.start and (law := matrix.stationary(rates)) is not None:
            return law
        first = scheme.gate_states.index(scheme.start) if scheme.start else 0
        return (np.arange(len(rates)) == first).astype(float)

    @cached_property
    def gate_law(self) -> np.ndarray:
        """The gate's steady state: the law that it reaches from its start."""
        if np.count_nonzero(self.gate_start) > 1:  # it starts in its stationary law
            return self.gate_start
        return matrix.limit(self.gate_rates(), self.gate_start)

    @cached_property
    def start(self) -> np.ndarray:
        """The law of a run's first state. The pore starts in the first state named."""
        law = np.zeros((len(self.gate_start), len(self.scheme.pore_states)))
        law[:, 0] = self.gate_start
        return law.ravel()

    def gate_rates(self) -> np.ndarray:
        """The gate's rate matrix per sweep, without its diagonal."""
        network, size = self.scheme.gate_network, len(self.scheme.gate_states) or 1
        rates, per_sweep = np.zeros((size, size)), self.gate_constants * self.conditions.dt
        np.add.at(rates, (network.sources, network.targets), per_sweep)
        return rates

    def pore_rates(self, knocks: Sequence[float] | Mapping[Any, float]) -> np.ndarray:
        """The same for the pore alone, in stirred solutions with so many knocks a sweep by pool."""
        return rate_matrix(self.pore_transitions, len(self.scheme.pore_states), knocks)

    def busiest(self) -> float:
        """Roughly, the most reactions in a sweep that can go on without any knock."""
        return _fastest_loop(self.pore_transitions)[0] + _fastest_loop(self.gate_transitions)[0]

    def _check_knocks(self) -> None:
        if not (excess := _fullest(self.scheme, self.pore_transitions)):
            return
        total, reaction = excess
        scheme, conditions = self.scheme, self.conditions
        fix = "Lower the conductance" if scheme.conductance else "Lower the rate"
        margin = 1.01 if scheme.conductance else 1  # its rates feel how the counts are rounded
        wider = conditions._replace(spacing=rounded_up(conditions.spacing * total * margin, 3))
        if not _fullest(scheme, _pore_transitions(scheme, _pore_constants(scheme, wider), wider)):
            fix += f", or use spacing={compact(wider.spacing)} or more"
        assert reaction.takes
        mobility = conditions.solutions.mobility(reaction.takes)
        limit, name = mobility * conditions.k_max, "" if mobility == 1 else f"{mobility:g} "
        raise InputError(
            f"{reaction.place}: At {conditions.voltage:g} mV, {reaction.source} takes "
            f"{reaction.takes} at {total * limit:.4g} /(M s), but ions knock at only "
            f"{name}k_max = {limit:.4g} /(M s). {fix}.",
            "scheme",
        )

    def _check_loops(self, reactions: Sequence[Reaction], steps: list[Transition]) -> None:
        if any(step.rate > FASTEST_LOOP for step in steps):  # seldom so, and quick to rule out
            rate, slowest = _fastest_loop(steps)
            if rate <= FASTEST_LOOP:
                return
            reaction = reactions[slowest]
            raise InputError(
                f"{reaction.place}: At {self.conditions.voltage:g} mV, {reaction} is in a loop "
                f"whose every rate is over the limit of {FASTEST_LOOP / self.conditions.dt:.3g} /s "
                f"({FASTEST_LOOP:,} a sweep). Lower the rates, or merge these states.",
                "scheme",
            )


def rate_matrix(
    steps: Iterable[Transition], states: int, knocks: Sequence[float] | Mapping[Any, float]
) -> np.ndarray:
    rates = np.zeros((states, states))
    for step in steps:
        if step.source != step.target:
            offered = 1 if step.knocker is None else knocks[step.knocker]
            rates[step.source, step.target] += offered * step.rate
    return rates


def possible(scheme: Scheme, solutions: Solutions, present: Iterable[Solute]) -> list[Reaction]:
    """The pore's reactions that can ever happen, given which ions are there at the start."""
    reached: set[str | Solute | None] = {None, scheme.pore_states[0], *present}
    found: list[Reaction] = []
    while len(now := [r for r in scheme.pore if {r.source, r.takes} <= reached]) > len(found):
        found = now
        reached |= {r.target for r in found}
        reached |= {r.gives for r in found if r.gives in solutions.walking}
    return found


def rate_constants(scheme: Scheme, at: Conditions) -> tuple[np.ndarray, np.ndarray]:
    """Of the pore's reactions and of the gate's, in 1/s or 1/(M s)."""
    pore = _pore_constants(scheme, at)
    return pore, scheme.gate_network.rates(scheme.scope(at)) * 10.0 ** -UNITS["s"][scheme.per]


def _pore_constants(scheme: Scheme, at: Conditions) -> np.ndarray:
    if scheme.conductance:
        both = ohmic.rate_constants(scheme.conductance, at.voltage, at.temperature, *at.potassium)
        return np.array(both)
    return scheme.pore_network.rates(scheme.scope(at))


def _pore_transitions(scheme: Scheme, constants: np.ndarray, at: Conditions) -> list[Transition]:
    network, dt, transitions = scheme.pore_network, at.dt, []
    columns = network.sources.tolist(), network.targets.tolist(), constants.tolist()
    for reaction, source, target, rate in zip(scheme.pore, *columns, strict=True):
        takes, gives = reaction.takes, reaction.gives
        knocker, to_mouth = (ion and at.solutions.walking.get(ion) for ion in (takes, gives))
        if not takes:
            scale = dt
        elif knocker is None:
            scale = dt * at.solutions.asked(takes) / 1000
        else:
            scale = 1 / (at.solutions.mobility(takes) * at.k_max)
        transitions.append(
            Transition(source, target, takes, gives, scale * rate, knocker, to_mouth)
        )
    return transitions


def _fastest_loop(steps: list[Transition]) -> tuple[float, int]:
    """The rate and the number of the slowest step in the fastest loop that needs no knock."""
    size = 1 + max((max(step.source, step.target) for step in steps), default=0)
    leads = np.eye(size, dtype=bool)
    for number in sorted(range(len(steps)), key=lambda number: -steps[number].rate):
        step = steps[number]
        if step.knocker is None:
            if leads[step.target, step.source]:
                return step.rate, number
            leads[leads[:, step.source]] |= leads[step.target]
    return 0.0, 0


def _fullest(scheme: Scheme, steps: list[Transition]) -> tuple[float, Reaction] | None:
    """The largest chance of accepting a knock, and a reaction behind it, if that is over 1."""
    totals: dict[tuple[int, int], tuple[float, Reaction]] = {}
    for step, reaction in zip(steps, scheme.pore, strict=True):
        if step.knocker is not None:
            before, _ = totals.get((step.source, step.knocker), (0.0, reaction))
            totals[step.source, step.knocker] = before + step.rate, reaction
    over = [pair for pair in totals.values() if pair[0] > 1 + _ROUNDING]
    return max(over, key=lambda pair: pair[0], default=None)
