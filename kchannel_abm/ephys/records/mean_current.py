"""The expected current of many channels under a protocol, with no simulation."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from os import PathLike
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from ...pores.scheme_channel import SchemeChannel
from ...signatures import shows_keywords
from ...support import checks
from ...support.errors import InputError
from ...support.progress import progress_bar
from ..permeation.open_channel import open_current
from ..request import cell_warnings, leave_out, need_gate, scheme_channel, start_warnings, warn
from .amplifier import SAMPLE_RATE, setting
from .interpolation import Interpolated
from .protocol import Family, ProtocolKeywords, VoltageStep, family_of, samples_in, waveform_of
from .steady_current import unsteady
from .trace import in_samples

MAX_ROWS = 10**7
_RATES_AT_ONCE = 10**6
_CHECKED_VOLTAGES = 20  # at which the current is checked to be steady


class _Timeline(NamedTuple):
    """Each voltage is held from its time to the next."""

    time: np.ndarray
    voltage: np.ndarray
    is_row: np.ndarray  # or else it is the edge of a step, between two rows


@shows_keywords
def mean_response(
    protocol: Family | pd.DataFrame | str | PathLike[str],
    channels: float = 1,
    sample_rate: float | str | None = None,
    *,
    progress: bool = True,
    **keywords: Unpack[ProtocolKeywords],
) -> pd.DataFrame:
    """The expected current of many channels: the gate's exact law, times theory's open current.

    The gate starts as in `clamp`. There is no amplifier, and nothing is random.

    Args:
        protocol: A list of (mV, seconds), in which a list of voltages makes a family of curves.
            Or a waveform: a DataFrame or a file with `time` in s and `voltage` in mV, each voltage
            being held until the next row.
        channels: How many there are.
        sample_rate: Rows a second, for a list of steps (default 20 kHz). A waveform is answered at
            its own times.
        progress: Whether a long calculation shows a progress bar.

    Returns:
        A table of `time` in s, `voltage` in mV, `open_probability`, and `current` in pA. Each row
        is the value at its time. A family has a column `curve` too, which counts from 0.
        `attrs["notes"]` says what else to know, such as that the pore is illustrative.

    Raises:
        InputError: If the protocol or a keyword is not valid, or the scheme has no gate.

    Example:
        >>> table = mean_response([(-80, 0.01), ([0, 40], 0.1)], scheme="hodgkin_huxley")
        >>> table.groupby("curve")["open_probability"].last().round(3).tolist()
        [0.682, 0.87]
    """
    timelines = _timelines(protocol, sample_rate)
    count = 1.0 if checks.is_missing(channels) else checks.positive("channels", channels)
    given: dict[str, object] = dict(keywords)
    leave_out(given, ("voltage", "duration", "sweeps"), "the protocol gives it")
    leave_out(given, ("seed", "rng", "engine"), "nothing is simulated")
    channel = scheme_channel(given | {"voltage": float(timelines[0].voltage[0])})
    need_gate(channel, "A mean response", "For its steady current, use iv_curve")

    voltages = np.unique(np.concatenate([timeline.voltage for timeline in timelines]))
    gate = _Gate(channel, voltages)
    currents = Interpolated(gate.open_currents, voltages, tolerance=1e-5, widest=40)
    tables = []
    with progress_bar(sum(len(line.time) for line in timelines), "rows", progress) as bar:
        for timeline in timelines:
            time, voltage, is_row = timeline
            shares = gate.shares_of_levels(timeline, bar.update)[is_row]
            distinct, which = np.unique(voltage[is_row], return_inverse=True)
            columns = {
                "time": time[is_row],
                "voltage": voltage[is_row],
                "open_probability": shares.sum(axis=1).clip(0, 1),
                "current": count * (shares * currents(distinct)[which]).sum(axis=1),
            }
            tables.append(pd.DataFrame(columns, copy=False))

    some = np.unique(np.quantile(voltages, np.linspace(0, 1, _CHECKED_VOLTAGES), method="nearest"))
    checked = [channel.replace(voltage=voltage) for voltage in some.tolist()]
    fix = "Take the mean of records from clamp, with ions"
    problems = cell_warnings([channel]) + start_warnings(channel)
    warn(problems + unsteady(checked, 1 / SAMPLE_RATE.default, fix))
    if len(tables) > 1:
        tables = [table.assign(curve=number) for number, table in enumerate(tables)]
    response = pd.concat(tables, ignore_index=True)
    response.attrs["notes"] = channel.notes()
    return response


def _timelines(protocol: object, sample_rate: float | str | None) -> list[_Timeline]:
    if isinstance(protocol, pd.DataFrame | str | PathLike):
        if not checks.is_missing(sample_rate):
            raise InputError("Leave out sample_rate: a waveform has its own times.", "sample_rate")
        time, voltage = waveform_of(protocol)
        return [_Timeline(time, voltage, np.ones(len(time), bool))]
    family = family_of(protocol)
    rate = setting(SAMPLE_RATE, sample_rate)
    rows = samples_in(family[0], rate, len(family), MAX_ROWS)
    return [_timeline_of(steps, rows, rate) for steps in family]


def _timeline_of(steps: list[VoltageStep], rows: int, sample_rate: float) -> _Timeline:
    """A row on the edge of a step has that step's voltage."""
    starts = in_samples(np.array([step.start for step in steps]), sample_rate)
    samples = np.union1d(np.arange(rows), starts[starts < rows - 1])
    voltages = np.array([step.voltage for step in steps])
    held = voltages[np.searchsorted(starts, samples, "right") - 1]
    return _Timeline(samples / sample_rate, held, samples % 1 == 0)


class _Gate:
    """A channel's gate, at any of some voltages."""

    def __init__(self, channel: SchemeChannel, voltages: np.ndarray) -> None:
        self._channel = channel
        self._start_at = cache(lambda voltage: channel.replace(voltage=voltage).gate_start)
        self._levels = np.unique(channel.gate_levels[channel.gate_is_open])
        reactions = channel.kinetics.gate_transitions
        self._sources = np.array([reaction.source for reaction in reactions])
        self._targets = np.array([reaction.target for reaction in reactions])
        # A small gate's rates are cheap, so they are checked every fraction of a millivolt.
        widest = float(np.clip(len(reactions) / 20, 2, 40))
        self._rates = Interpolated(self._rates_at, voltages, 1e-9, widest)

    def open_currents(self, voltage: float) -> np.ndarray:
        """At each open level, in pA."""
        channel = self._channel.replace(voltage=voltage)
        return np.array([open_current(channel, level=level) for level in self._levels.tolist()])

    def shares_of_levels(self, timeline: _Timeline, done: Callable[[int], object]) -> np.ndarray:
        """The chance of each open level at each time."""
        from .relaxation import Relaxation  # it loads the compiler

        time, voltage, _ = timeline
        law = self._start_at(float(voltage[0]))
        groups = (self._channel.gate_levels[:, None] == self._levels).astype(float)
        shares = np.empty((len(time), len(self._levels)))
        shares[0] = law @ groups
        done(1)

        # A hold is a run of rows with one voltage and, but for rounding, one interval.
        intervals = np.diff(time)
        uneven = abs(np.diff(intervals)) > 8 * np.spacing(abs(time[[0, -1]]).max())
        changes = np.flatnonzero(uneven | (np.diff(voltage[:-1]) != 0)) + 1
        edges = np.unique([0, *changes.tolist(), len(intervals)])
        relaxation = Relaxation(law, self._sources, self._targets, groups)
        at_once = 1 + _RATES_AT_ONCE // len(self._sources)
        for first in range(0, len(edges) - 1, at_once):
            some = edges[first : first + at_once + 1]
            rates = self._rates(voltage[some[:-1]]).clip(0)
            for own, (start, end) in zip(rates, pairwise(some.tolist()), strict=True):
                interval = (time[end] - time[start]) / (end - start)
                relaxation.hold(own, interval, shares[start + 1 : end + 1])
                done(end - start)
        return shares

    def _rates_at(self, voltage: float) -> np.ndarray:
        channel = self._channel.replace(voltage=voltage)
        per_sweep = np.array([reaction.rate for reaction in channel.kinetics.gate_transitions])
        return np.where(self._sources == self._targets, 0, per_sweep / channel.dt)
