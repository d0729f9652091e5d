"""The pore's history over a window, as one row for each sweep in which something happened."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..channel.species import stem
from ..pores.channel import Channel
from ..pores.scheme_channel import SchemeChannel
from .tally import Tally

# A row is the sweep, the state, and then counts over the whole run so far.
Row = tuple[int, ...]
COLUMNS = ("sweep", "low", "occupancy", "exits_k", "exits_na")

# An engine tells a listener of whole sweeps, in order. A rule's gives rows, and a scheme's gives
# reactions: one fired `instant` of the way through `sweep`, and `step` is its place among
# `Kinetics.transitions`.
Listener = Callable[[np.ndarray], None]
REACTION = np.dtype([("sweep", "i8"), ("instant", "f8"), ("step", "i8")])

DEFAULT_ROWS = 10**6
MAX_ROWS = 10**7


class Recorder:
    """For a rule. It keeps the rows that differ from the one before, up to a limit."""

    def __init__(self, channel: Channel, opening: Row, max_rows: int) -> None:
        self.full = False
        self._latest = np.array([opening])
        self._kept = [self._latest]
        self._room = max_rows - 2  # the window's two edges always have a row

    @staticmethod
    def row(tally: Tally, state: int, held: int) -> Row:
        return tally.sweep, state, held, *tally.exits

    def listen(self, rows: np.ndarray) -> None:
        self._add(rows)

    def close(self, closing: Row) -> pd.DataFrame:
        self._add(np.array([closing]))
        closed = self._kept[-1][-1, 0] == self._latest[0, 0]
        return self._frame(np.vstack(self._kept if closed else [*self._kept, self._latest]))

    def _add(self, rows: np.ndarray) -> None:
        if self.full:
            return
        seen = np.vstack([self._latest, rows])
        changes = seen[1:][np.diff(seen[:, 1:], axis=0).any(axis=1)]
        self._latest = seen[-1:].copy()
        if len(changes) > self._room:
            self.full = True
            changes, self._latest = changes[: self._room], changes[self._room :][:1]
        if len(changes):
            self._kept.append(changes)
            self._room -= len(changes)

    def _frame(self, rows: np.ndarray) -> pd.DataFrame:
        rows[:, 3:] = _in_each_sweep(rows[:, 3:])
        return pd.DataFrame(dict(zip(COLUMNS, rows.T, strict=True)) | {"low": rows[:, 1] > 0})


class SchemeRecorder(Recorder):
    """Its rows are the sweep, the state's number, the exits and the entries."""

    def __init__(self, channel: SchemeChannel, opening: Row, max_rows: int) -> None:
        super().__init__(channel, opening, max_rows)
        self._kinetics = kinetics = channel.kinetics
        self._targets = np.array([step.target for step in kinetics.transitions], int)

    @staticmethod
    def row(tally: Tally, state: int, held: int) -> Row:
        return tally.sweep, state, *tally.exits, *tally.entries

    def listen(self, reactions: np.ndarray) -> None:
        sweeps, steps = reactions["sweep"], reactions["step"]
        last = np.append(np.diff(sweeps) > 0, True)  # in its sweep
        totals = self._latest[0, 2:] + self._kinetics.crossings[steps].cumsum(axis=0)[last]
        self._add(np.column_stack([sweeps[last], self._targets[steps[last]], totals]))

    def _frame(self, rows: np.ndarray) -> pd.DataFrame:
        scheme, states, numbers = self._kinetics.scheme, self._kinetics.states, rows[:, 1]
        gate, pore = np.divmod(numbers, len(scheme.pore_states))
        crossings = [f"{way}_{stem(s)}" for way in ("exits", "entries") for s in scheme.species]
        columns = {
            "sweep": rows[:, 0],
            "open": np.array([state.open for state in states])[numbers],
            "occupancy": np.array([len(state.held) for state in states])[numbers],
            **dict(zip(crossings, _in_each_sweep(rows[:, 2:]).T, strict=True)),
            "state": pd.Categorical.from_codes(pore, scheme.pore_states),
        }
        if scheme.gate:
            columns["gate_state"] = pd.Categorical.from_codes(gate, scheme.gate_states)
        if scheme.has_sublevels:
            columns["level"] = np.array([state.level for state in states])[numbers]
        return pd.DataFrame(columns)


RECORDERS: dict[str, type[Recorder]] = {"rule": Recorder, "scheme": SchemeRecorder}


def _in_each_sweep(totals: np.ndarray) -> np.ndarray:
    return np.diff(totals, axis=0, prepend=totals[:1])
