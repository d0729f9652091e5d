"""Python's side of each compiled loop: it calls the loop, and brings the counts to the tally."""

from random import Random

import numpy as np

from ...channel.species import AnySpecies
from ...pores.rule_channel import RuleChannel
from ...pores.rules import Affinity, Species
from ...pores.rules.table import RuleTable
from ...pores.scheme_channel import SchemeChannel
from ..recorder import REACTION, Listener
from ..tally import Tally
from . import rule_kernel, rule_state, scheme_kernel, scheme_state
from .calls import discard_calls
from .knocks import reseed
from .scheme_state import UNDRAWN

_LOG_ROWS = 2**16


class CompiledRule:
    def __init__(self, channel: RuleChannel, table: RuleTable, tally: Tally, seed: int) -> None:
        self._table, self._tally = table, tally
        self.arrays = rule_state.new_arrays(channel, table, seed)

    def run(self, sweeps: int, listener: Listener | None) -> None:
        tally, pore, exits = self._tally, self.arrays.pore, self.arrays.exits
        clock = int(pore["clock"])
        end, unmeasured = clock + sweeps, clock - tally.sweep
        log = np.empty((min(sweeps, _LOG_ROWS) + 1, 5), np.int64) if listener else None
        while True:
            stop = min(end, clock + _LOG_ROWS) if listener else end
            rule_kernel.run_until(self.arrays, stop, log)
            clock, *_, occupancy_sum, max_occupancy, rows = pore.item()
            if listener and log is not None and rows:
                listener(log[:rows] + np.array([-unmeasured, 0, 0, *tally.exits]))
            tally.sweep = clock - unmeasured
            tally.add(exits.tolist(), [0] * len(exits), occupancy_sum, max_occupancy, 0)
            if clock == end:
                return
            if clock < stop:
                self._table.grow(2 * self._table.levels)
                answers, fullest = rule_state.answers_of(self._table)
                self.arrays = self.arrays._replace(answers=answers, fullest=fullest)

    def idle(self) -> int:
        return 0

    def redraw(self, seed: int) -> None:
        reseed(self.arrays.cytosol, seed)
        discard_calls(self.arrays.calls)
        self.arrays = self.arrays._replace(seed=seed)

    def state(self) -> int:
        return Affinity(rule_kernel.affinity_now(self.arrays, np.empty((0, 5), np.int64)))

    def bound(self) -> tuple[Species, ...]:
        ions = self.arrays.bound[: int(self.arrays.pore["held"])]
        return tuple(map(Species, self.arrays.cytosol.pool_of[ions].tolist()))


class CompiledScheme:
    def __init__(self, channel: SchemeChannel, tally: Tally, seed: int) -> None:
        self._tally, self._states, start = tally, channel.kinetics.states, channel.kinetics.start
        (state,) = Random(seed).choices(range(len(start)), start.tolist())
        self.arrays = scheme_state.new_arrays(channel, seed, state)

    def run(self, sweeps: int, listener: Listener | None) -> None:
        tally, pore = self._tally, self.arrays.pore
        clock = int(pore["counted"]) - 1
        log, logged = np.empty(_LOG_ROWS if listener else 0, REACTION), []
        pore["open_excess"] = tally.open_excess  # carried on, so that cuts change no rounding
        while True:
            scheme_kernel.run_until(self.arrays, clock + sweeps, log)
            *_, tally.open_excess, occupancy, most, opened, rows = pore.item()
            exits, entries = self.arrays.exits[:-1], self.arrays.entries[:-1]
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
        pore = self.arrays.pore
        return max(0, int(pore["next_sweep"] - pore["counted"])) if pore["asleep"] else 0

    def set_rates(self, channel: SchemeChannel) -> None:
        self.arrays = self.arrays._replace(**scheme_state.tables_of(channel, self.arrays.cytosol))
        self.arrays.pore["next_sweep"] = UNDRAWN

    def redraw(self, seed: int) -> None:
        reseed(self.arrays.cytosol, seed)
        discard_calls(self.arrays.calls)
        self.arrays.pore["next_sweep"] = UNDRAWN

    def state(self) -> int:
        return int(self.arrays.pore["state"])

    def bound(self) -> tuple[AnySpecies, ...]:
        return self._states[self.state()].held
