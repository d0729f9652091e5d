"""Python's side of each compiled loop: it calls the loop, and brings the counts to the tally."""

from random import Random

import numpy as np

from ...pores.parameters import Parameters
from ...pores.rules import Affinity, Species
from ...pores.rules.table import RuleTable
from ..recorder import REACTION, Listener
from ..tally import Tally
from . import rule_kernel, rule_state, scheme_kernel, scheme_state
from .knocks import reseed

_LOG_ROWS = 2**16


class CompiledRule:
    def __init__(self, channel: Parameters, table: RuleTable, tally: Tally, seed: int) -> None:
        self._table, self._tally = table, tally
        self.world = rule_state.new_world(channel, table, seed)

    def run(self, sweeps: int, listener: Listener | None) -> None:
        tally, clock = self._tally, int(self.world.pore["clock"])
        end, unmeasured = clock + sweeps, clock - tally.sweep
        log = np.empty((min(sweeps, _LOG_ROWS) + 1, 5), np.int64) if listener else None
        while True:
            stop = min(end, clock + _LOG_ROWS) if listener else end
            rule_kernel.run_until(self.world, stop, log)
            clock, *_, occupancy_sum, max_occupancy, rows = self.world.pore.item()
            if listener and log is not None and rows:
                listener(log[:rows] + np.array([-unmeasured, 0, 0, *tally.exits]))
            tally.sweep = clock - unmeasured
            tally.add(self.world.exits.tolist(), [0, 0], occupancy_sum, max_occupancy, 0)
            if clock == end:
                return
            if clock < stop:
                self._table.grow(2 * self._table.levels)
                answers, fullest = rule_state.answers_of(self._table)
                self.world = self.world._replace(answers=answers, fullest=fullest)

    def idle(self) -> int:
        return 0

    def redraw(self, seed: int) -> None:
        reseed(self.world.cytosol, seed)
        self.world = self.world._replace(seed=seed)

    def state(self) -> int:
        return Affinity(rule_kernel.affinity_now(self.world, np.empty((0, 5), np.int64)))

    def bound(self) -> tuple[Species, ...]:
        ions = self.world.bound[: int(self.world.pore["held"])]
        return tuple(Species(ion >= self.world.n_k) for ion in ions.tolist())


class CompiledScheme:
    def __init__(self, channel: Parameters, tally: Tally, seed: int) -> None:
        self._tally, self._states, start = tally, channel.kinetics.states, channel.kinetics.start
        (state,) = Random(seed).choices(range(len(start)), start.tolist())
        self.world = scheme_state.new_world(channel, seed, state)

    def run(self, sweeps: int, listener: Listener | None) -> None:
        tally, pore = self._tally, self.world.pore
        clock = int(pore["counted"]) - 1
        log, logged = np.empty(_LOG_ROWS if listener else 0, REACTION), []
        pore["open_excess"] = tally.open_excess  # carried on, so that cuts change no rounding
        while True:
            scheme_kernel.run_until(self.world, clock + sweeps, log)
            *_, tally.open_excess, occupancy, most, opened, rows = pore.item()
            exits, entries = self.world.exits, self.world.entries
            tally.add(exits.tolist(), entries.tolist(), occupancy, most, opened)
            if rows:
                logged.append(log[:rows].copy())
            if rows < _LOG_ROWS:
                break
        if listener and logged:
            reactions = logged[0] if len(logged) == 1 else np.concatenate(logged)
            reactions["sweep"] -= clock - tally.sweep
            listener(reactions)
        tally.sweep += sweeps

    def idle(self) -> int:
        """Sweeps from now that are sure to cost nothing."""
        pore = self.world.pore
        busy = self.world.states[self.state()]["hears"] or pore["next_step"] == scheme_state.UNDRAWN
        return 0 if busy else int(pore["next_sweep"] - pore["counted"])

    def set_rates(self, channel: Parameters) -> None:
        states, offers, steps = scheme_state.tables_of(channel.kinetics)
        self.world = self.world._replace(states=states, offers=offers, steps=steps)
        self.world.pore["next_step"] = scheme_state.UNDRAWN

    def redraw(self, seed: int) -> None:
        reseed(self.world.cytosol, seed)
        self.world.pore["next_step"] = scheme_state.UNDRAWN

    def state(self) -> int:
        return int(self.world.pore["state"])

    def bound(self) -> tuple[Species, ...]:
        return self._states[self.state()].held
