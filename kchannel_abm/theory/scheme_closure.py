"""The pair closure for a kinetic scheme."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..channel import units
from ..channel.species import AnySpecies, stem
from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes.kinetics import Transition
from ..support.errors import InputError
from ..support.extensible import Extensible
from . import gate_chain
from .closure import PoreChain, agreed, steady_states
from .fixed_point import Root
from .gate_chain import GateChain

MOST_STATES = 400  # of gate and pore together: the closure's work grows as their cube
FEW_STATES = 24  # so few that lumping the gate would save little
LUMPING_ERROR = 1e-4  # the most that it may cost, which is a tenth of the closure's least error


@dataclass(frozen=True, kw_only=True)
class SchemeSolution(Extensible):
    """Long-run means, in the units of `Result`. A declared ion adds its flux, such as `flux_rb`.

    If the gate has several absorbing states, these are means over many channels. The occupancy
    behind a gate that shuts for good is NaN, since it depends on when it shut.
    """

    _further = re.compile(r"flux_[a-z0-9]+")

    flux_k: float
    flux_na: float
    current: float
    open_probability: float
    mean_occupancy: float
    root: Root | None = field(repr=False, compare=False)


def solve_scheme(
    channel: SchemeChannel,
    *,
    well_stirred: bool = False,
    guess: SchemeSolution | None = None,
    most_states: int = MOST_STATES,
) -> SchemeSolution:
    """The steady state that the channel reaches from its start.

    Args:
        channel: Its counts need not be whole.
        well_stirred: Ignore diffusion, so that each mouth always sees the bulk concentration.
        guess: The solution of a similar channel. It saves time, and does not change the answer.
        most_states: Refuse to solve more states than this, after any lumping of the gate.

    Raises:
        InputError: If there is no single steady state, or it cannot be found in good time.
    """
    solver = _Solver(channel, well_stirred, guess.root if guess else None, most_states)
    means = _mixed(
        [(chance, solver.behind(gate)) for chance, gate in gate_chain.closed_classes(channel)]
    )
    passing = permeant(channel)
    fluxes = [float(means.flux[s]) if s in passing else 0.0 for s in channel.species]
    if math.isnan(sum(fluxes)):
        raise InputError(
            "This pore has several absorbing states, and so no single steady state. Add a reaction "
            "that leads back.",
            "scheme",
        )
    return SchemeSolution(
        **{f"flux_{stem(species)}": fluxes[species] for species in channel.species},
        current=units.current_of(float(np.dot(channel.charges, fluxes)), channel.dt),
        open_probability=gate_open_probability(channel) * means.pore_open,
        mean_occupancy=means.occupancy,
        root=solver.root,
    )


def permeant(channel: SchemeChannel) -> set[AnySpecies]:
    """The species that may have a net flux. A blocker that never gets inside has none."""
    reactions = channel.scheme.pore
    return {s for s in channel.crossing if any(r.change(s, inside=True) for r in reactions)}


def gate_open_probability(channel: SchemeChannel) -> float:
    """Exact. It is 1 without a gate."""
    if not channel.scheme.gate:
        return 1.0
    return min(1.0, float(channel.gate_law[channel.gate_is_open].sum()))


class _Means(NamedTuple):
    """One is NaN if it depends on which absorbing state the pore ends up in."""

    flux: np.ndarray
    occupancy: float
    pore_open: float  # less than 1 only if the pore's own states are what opens and shuts


def _mixed(parts: list[tuple[float, _Means]]) -> _Means:
    return _Means(
        flux=np.sum([share * means.flux for share, means in parts], axis=0),
        occupancy=sum(share * means.occupancy for share, means in parts),
        pore_open=parts[0][1].pore_open,  # a scheme with several parts has a gate
    )


class _Solver:
    """Solves one channel's pore behind a gate, and keeps the last `root` to start the next from."""

    def __init__(
        self, channel: SchemeChannel, well_stirred: bool, root: Root | None, most_states: int
    ) -> None:
        self.channel, self.well_stirred, self.root = channel, well_stirred, root
        scheme = channel.scheme
        self.held = np.array([len(scheme.holds(state)) for state in scheme.pore_states])
        self.is_open = np.array([bool(scheme.gate) or s in scheme.open for s in scheme.pore_states])
        # Each pool that knocks has matrices of its own. The limit is for two.
        transitions = channel.kinetics.pore_transitions
        pools = {t.knocker for t in transitions if t.knocker is not None}
        self.most_states = int(most_states * min(1, 3 / (1 + len(pools))) ** (1 / 3))

    def behind(self, gate: GateChain) -> _Means:
        """With the gate lumped if it is large and that does no harm, or else in full."""
        if not gate.levels.any():
            return self._shut_for_good()
        if self._states(gate) <= FEW_STATES:
            return self._solve(gate)
        if self._states(gate.lumped) > self.most_states:
            raise self._too_large("This scheme is", gate.lumped)
        share = self._trust_in_lumping(gate)
        parts = []
        if share > 0:
            parts.append((share, self._solve(gate.lumped, gate.last_open_level)))
        if share < 1:
            parts.append((1 - share, self._solve(gate)))
        return _mixed(parts)

    def _trust_in_lumping(self, gate: GateChain) -> float:
        """It falls from 1 to 0 gradually as the error grows, so that a fit meets no jump."""
        harmless = LUMPING_ERROR / 2
        error = 0 if self.well_stirred else gate_chain.lumping_error(self.channel, gate, harmless)
        if self._states(gate) <= self.most_states:
            beyond = min(max(error / harmless - 1, 0), 1)
            return 1 - beyond**2 * (3 - 2 * beyond)
        if error > LUMPING_ERROR:
            raise self._too_large("This gate is too fast to simplify, and the scheme is", gate)
        return 1

    def _solve(self, gate: GateChain, last_open: np.ndarray | None = None) -> _Means:
        """A shut pore stays as the last open state left it. `last_open` gives those their due."""
        solutions = steady_states(
            self.channel, self._joined(gate), well_stirred=self.well_stirred, guess=self.root
        )
        self.root = solutions[0].root
        laws = []
        for solution in solutions:
            joint = solution.law.reshape(len(gate.levels), -1)
            law = joint.sum(axis=0) if last_open is None else last_open / gate.law @ joint
            laws.append(law / law.sum())
        return _Means(
            flux=np.array(
                [agreed([s.flux[ion] for s in solutions]) for ion in self.channel.species]
            ),
            occupancy=agreed([self.held @ law for law in laws]),
            pore_open=1.0 if self.is_open.all() else agreed([self.is_open @ law for law in laws]),
        )

    def _joined(self, gate: GateChain) -> PoreChain:
        """State number gate · len(pore_states) + pore, as in `Kinetics`."""
        n, states = len(self.held), self._states(gate)
        pore = [
            t._replace(source=g * n + t.source, target=g * n + t.target, rate=level * t.rate)
            for g, level in enumerate(gate.levels.tolist())
            for t in self.channel.kinetics.pore_transitions
            if level * t.rate
        ]
        gating = [
            Transition(source * n + p, target * n + p, None, None, gate.rates[source, target])
            for source, target in np.argwhere(gate.rates).tolist()
            for p in range(n)
        ]
        starts = np.arange(states) % n == 0
        return PoreChain(pore + gating, starts, np.zeros((len(self.channel.pools), states)))

    def _shut_for_good(self) -> _Means:
        could_hold = self.held if gate_chain.can_open(self.channel) else self.held[:1]
        return _Means(np.zeros(len(self.channel.species)), agreed(could_hold.tolist()), 1.0)

    def _states(self, gate: GateChain) -> int:
        return len(gate.levels) * len(self.held)

    def _too_large(self, subject: str, gate: GateChain) -> InputError:
        return InputError(
            f"{subject} too large for the pair closure: it needs {self._states(gate):,} states, "
            f"and the limit here is {self.most_states}. Simulate it instead.",
            "scheme",
        )
