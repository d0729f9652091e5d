"""A scheme in one experiment: gate and pore as one chain, with every rate a number per sweep."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...channel import units
from ...channel.species import Species
from ...support.errors import InputError
from ...support.wording import compact, rounded_up
from . import matrix
from .reactions import Reaction, Solute
from .scheme import Scheme, rate_of

FASTEST_LOOP = 10**4  # reactions in a sweep; a faster loop would hold the engines in one sweep
_ROUNDING = 1e-9


class Conditions(NamedTuple):
    """What the rates depend on, in the units of the keywords."""

    voltage: float
    k_out: float
    na_out: float
    spacing: float
    diffusion: float
    temperature: float
    dim: int

    @property
    def dt(self) -> float:
        return units.sweep_seconds(self.spacing, self.diffusion, self.dim)

    @property
    def k_max(self) -> float:
        return units.knock_constant(self.spacing, self.diffusion)

    def outside(self, species: Species) -> float:
        return (self.k_out, self.na_out)[species]

    def values(self) -> dict[str, float]:
        """The names that an expression may use."""
        u = self.voltage / units.thermal_voltage(self.temperature)
        return {"V": self.voltage, "u": u, "dt": self.dt, "k_max": self.k_max}


class State(NamedTuple):
    gate: str | None
    pore: str
    open: bool
    held: tuple[Species, ...]


class Transition(NamedTuple):
    """A reaction between numbered states.

    If it takes an inside ion, `rate` is the chance that it accepts a knock. Otherwise it is the
    rate per sweep, with any outside concentration in it.
    """

    source: int
    target: int
    takes: Solute | None
    gives: Solute | None
    rate: float

    @property
    def knocker(self) -> Species | None:
        """The species whose knock it needs, if any."""
        return self.takes.species if self.takes and self.takes.inside else None


class Kinetics:
    """The engines and the theory all read this.

    Attributes:
        pore_transitions, gate_transitions: Each part alone, in the order of the scheme's reactions.
        states, transitions: Both together. State number gate · len(pore_states) + pore.
    """

    def __init__(self, scheme: Scheme, conditions: Conditions) -> None:
        self.scheme, self.conditions = scheme, conditions
        self.pore_transitions = _steps(scheme, scheme.pore, scheme.pore_states, conditions)
        self.gate_transitions = _steps(scheme, scheme.gate, scheme.gate_states, conditions)
        self._check_knocks()
        self._check_loops(scheme.pore, self.pore_transitions)
        self._check_loops(scheme.gate, self.gate_transitions)

    @cached_property
    def states(self) -> list[State]:
        scheme = self.scheme
        return [
            State(gate, pore, (gate or pore) in scheme.open, scheme.holds(pore))
            for gate in scheme.gate_states or [None]
            for pore in scheme.pore_states
        ]

    @cached_property
    def transitions(self) -> list[Transition]:
        """In the order of their sources. The pore reacts only while the gate is open."""
        scheme, n = self.scheme, len(self.scheme.pore_states)
        opened = [scheme.gate_states.index(s) for s in scheme.open] if scheme.gate else [0]
        steps = [
            step._replace(source=gate * n + step.source, target=gate * n + step.target)
            for gate in opened
            for step in self.pore_transitions
        ] + [
            step._replace(source=step.source * n + pore, target=step.target * n + pore)
            for pore in range(n)
            for step in self.gate_transitions
        ]
        return sorted((step for step in steps if step.rate), key=lambda step: step.source)

    @cached_property
    def crossings(self) -> np.ndarray:
        """A row for each of `transitions`: its exits of K and of Na, then its entries."""
        outside = [Solute(species, False) for species in Species]
        rows = [[ion == s for ion in (t.gives, t.takes) for s in outside] for t in self.transitions]
        return np.array(rows, int).reshape(-1, 2 * len(Species))

    @cached_property
    def flips(self) -> np.ndarray:
        """For each of `transitions`: 1 if it opens the channel, −1 if it shuts it, and otherwise 0."""
        states = self.states
        return np.array(
            [states[s.target].open - states[s.source].open for s in self.transitions], int
        )

    @cached_property
    def start(self) -> np.ndarray:
        """The law of the first state: the pore's first, behind the gate in its stationary law."""
        gate = matrix.stationary(self.gate_rates())
        law = np.zeros((len(self.scheme.gate_states) or 1, len(self.scheme.pore_states)))
        law[:, 0] = np.arange(len(law)) == 0 if gate is None else gate
        return law.ravel()

    def gate_rates(self) -> np.ndarray:
        """The gate's rate matrix per sweep, without its diagonal."""
        return rate_matrix(self.gate_transitions, len(self.scheme.gate_states) or 1, {})

    def pore_rates(self, knocks: Mapping[Species, float]) -> np.ndarray:
        """The same for the pore alone, in a well-stirred cell with so many knocks a sweep."""
        return rate_matrix(self.pore_transitions, len(self.scheme.pore_states), knocks)

    def busiest(self) -> float:
        """Roughly, the most reactions in a sweep that can go on without any knock."""
        return _fastest_loop(self.pore_transitions)[0] + _fastest_loop(self.gate_transitions)[0]

    def _check_knocks(self) -> None:
        if not (excess := _fullest(self.scheme, self.pore_transitions)):
            return
        total, reaction = excess
        scheme, conditions, cure = self.scheme, self.conditions, "Lower the rate"
        wider = conditions._replace(spacing=rounded_up(conditions.spacing * total, 3))
        if not _fullest(scheme, _steps(scheme, scheme.pore, scheme.pore_states, wider)):
            cure += f", or use spacing={compact(wider.spacing)} or more"
        raise InputError(
            f"{reaction.place}: At {conditions.voltage:g} mV, {reaction.source} takes "
            f"{reaction.takes} at {total * conditions.k_max:.4g} /(M s), but ions knock at only "
            f"k_max = {conditions.k_max:.4g} /(M s). {cure}.",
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
    steps: Iterable[Transition], states: int, knocks: Mapping[Species, float]
) -> np.ndarray:
    rates = np.zeros((states, states))
    for step in steps:
        if step.source != step.target:
            offered = 1 if step.knocker is None else knocks[step.knocker]
            rates[step.source, step.target] += offered * step.rate
    return rates


def possible(scheme: Scheme, present: set[Solute]) -> list[Reaction]:
    """The pore's reactions that can ever happen, given which ions are there at the start."""
    reached: set[str | Solute | None] = {None, scheme.pore_states[0], *present}
    found: list[Reaction] = []
    while len(now := [r for r in scheme.pore if {r.source, r.takes} <= reached]) > len(found):
        found = now
        reached |= {r.target for r in found} | {
            r.gives for r in found if r.gives and r.gives.inside
        }
    return found


def _steps(
    scheme: Scheme, reactions: Sequence[Reaction], states: Sequence[str], at: Conditions
) -> list[Transition]:
    numbers = {name: number for number, name in enumerate(states)}
    values, steps = scheme.parameters | at.values(), []
    for reaction in reactions:
        source, takes, target, gives, *_ = reaction
        scale = at.dt
        if takes:
            scale = 1 / at.k_max if takes.inside else at.dt * at.outside(takes.species) / 1000
        rate = scale * rate_of(reaction, values)
        steps.append(Transition(numbers[source], numbers[target], takes, gives, rate))
    return steps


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
    totals: dict[tuple[int, Species], tuple[float, Reaction]] = {}
    for step, reaction in zip(steps, scheme.pore, strict=True):
        if step.knocker is not None:
            before, _ = totals.get((step.source, step.knocker), (0.0, reaction))
            totals[step.source, step.knocker] = before + step.rate, reaction
    over = [pair for pair in totals.values() if pair[0] > 1 + _ROUNDING]
    return max(over, key=lambda pair: pair[0], default=None)
