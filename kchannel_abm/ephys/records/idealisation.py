"""From a trace to its dwells: each ends where the current crosses half way between two levels."""

import math

import numpy as np
import pandas as pd

from ...channel.keywords import Keyword
from ...support import checks
from ...support.errors import InputError
from ..request import warn
from .amplifier import BANDWIDTH
from .dead_time import DEAD_TIME, as_typed, impose_dead_time
from .dwell_table import dwell_table
from .levels import Levels, find_levels
from .record import Record
from .trace import Traces, in_samples, period_of

DEAD_PERIODS = 0.36  # a filter hides events under half of this, and shortens those up to it
_SHUT = Keyword("shut", "Shut level", "roughly", float, -1e9, 1e9, 0.0, "pA")
_AMPLITUDE = Keyword("amplitude", "Amplitude", "open less shut", float, -1e9, 1e9, 5.0, "pA")
_START = Keyword("start", "Start", "of the part to use", float, 0, 1e12, 0.0, "s")
_END = Keyword("end", "End", "of the part to use", float, 0, 1e12, 1.0, "s")


def idealise(
    record: Traces,
    bandwidth: float | str | None = None,
    *,
    dead_time: float | str | None = None,
    shut: float | str | None = None,
    amplitude: float | str | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
) -> pd.DataFrame:
    """Turn the trace of one channel into its openings and shuttings.

    The two levels come from the histogram of all points, and follow a drifting baseline. A dwell
    ends where the trace crosses half way between them. A number may be text with a unit.

    Args:
        record: From `read_record` or `clamp`.
        bandwidth: Of the filter that the record has been through, in Hz. One from `clamp` knows it.
        dead_time: In s. Briefer dwells join the one under way. By default it is 0.36 / bandwidth.
        shut: The level nearer to this current is shut, in pA. By default it is 0.
        amplitude: Open less shut, in pA. By default it is measured.
        start: Where to start in each trace, in s.
        end: Where to stop in each trace, in s.

    Returns:
        The table that `read_dwells` gives, with a segment for each trace. Its `attrs` has
        `dead_time` in s, and `amplitude`, `shut` and the `noise` while shut, in pA. A record
        from `clamp` also gives the column `voltage`.

    Raises:
        InputError: If the bandwidth is unknown, the trace has one level, or the voltage changes.

    Example:
        >>> from kchannel_abm import ephys
        >>> record = ephys.clamp([(40, 1)], scheme="hodgkin_huxley", ions=False, seed=1)
        >>> dwells = ephys.idealise(record)
        >>> dwells.attrs["dead_time"], list(dwells)
        (0.00018, ['segment', 'voltage', 'open', 'duration', 'cut'])
    """
    if not isinstance(record, Traces):
        raise checks.refuse("record", record, "give what read_record or clamp returns")
    hertz, seconds = _resolution(record, _given(BANDWIDTH, bandwidth), _given(DEAD_TIME, dead_time))
    if (step := _given(_AMPLITUDE, amplitude)) == 0:
        raise checks.refuse("amplitude", amplitude, "give the open current less the shut one")
    first, last = _given(_START, start) or 0.0, _given(_END, end)
    traces, voltage = parts_of(record, first, last), _voltage_of(record, first, last)
    period = period_of(record.sample_rate, hertz)
    shut_near = _given(_SHUT, shut) or 0.0
    levels, steady = find_levels(np.concatenate(traces), period, shut_near, step)

    steady -= levels.shut
    steady /= levels.amplitude  # 0 is shut and 1 is open
    parts = np.split(steady, np.cumsum([len(trace) for trace in traces])[:-1])
    dwells = impose_dead_time(_crossings(parts, 0.5, record.sample_rate), seconds)
    if step is None and len(traces) > 1 and dwells["segment"].is_unique:
        raise InputError(
            f"No trace moves between the levels at {levels.shut:.3g} and "
            f"{levels.shut + levels.amplitude:.3g} pA. If a column of the file is no current, "
            "head it with its unit, as in 'voltage (mV)'. Otherwise give the amplitude."
        )
    if voltage is not None:
        dwells.insert(1, "voltage", voltage)
    dwells.attrs |= {
        "amplitude": levels.amplitude,
        "shut": levels.shut,
        "noise": levels.noise[0],
        "bandwidth": hertz,
        "start": first,
        "end": last,
    }
    warn(
        _about_the_filter(record, hertz, seconds)
        + _about_the_sign(levels, shut_near)
        + _about_other_levels(steady, levels, period)
        + _about_the_noise(dwells, levels, hertz)
    )
    return dwells


def parts_of(record: Traces, start: float, end: float | None) -> list[np.ndarray]:
    """The samples of each trace that lie between two times."""
    first, last = _samples_between(record, start, end)
    parts = [row[first:last] for row in record.current]
    parts = [part[: np.count_nonzero(~np.isnan(part))] for part in parts]
    if sum(map(len, parts)) < 10:
        seconds = record.current.shape[1] / record.sample_rate
        raise InputError(f"That is under 10 samples of a trace of {seconds:g} s. Give more of it.")
    return parts


def _samples_between(record: Traces, start: float, end: float | None) -> tuple[int, int]:
    first, last = math.ceil(in_samples(start, record.sample_rate)), record.current.shape[1]
    if end is not None:
        last = min(last, math.floor(in_samples(end, record.sample_rate)))
    return first, last


def _voltage_of(record: Traces, start: float, end: float | None) -> float | None:
    """Between two times, if the record knows it."""
    if not isinstance(record, Record):
        return None
    first, last = _samples_between(record, start, end)
    voltages, durations = np.transpose(record.protocol)
    edges = in_samples(np.cumsum([0, *durations]), record.sample_rate)
    voltage, *others = set(voltages[(edges[1:] > first) & (edges[:-1] < last)])
    if others:
        raise InputError(
            "The voltage changes in this record, and the open level with it. "
            "Choose one step with start and end."
        )
    return float(voltage)


def _given(keyword: Keyword, value: float | str | None) -> float | None:
    return None if checks.is_missing(value) else keyword.checked(value)


def _resolution(
    record: Traces, bandwidth: float | None, dead_time: float | None
) -> tuple[float, float]:
    """The bandwidth and the dead time."""
    if bandwidth := bandwidth or record.bandwidth:
        usual = DEAD_PERIODS / bandwidth
    elif isinstance(record, Record):  # unfiltered, so only the sampling shortens events
        bandwidth, usual = record.sample_rate / 2, 2 / record.sample_rate
    else:
        raise InputError(
            "Give the bandwidth of the filter that this record has been through, such as 4kHz. "
            "It sets the briefest event that can be measured.",
            "bandwidth",
        )
    return bandwidth, float(f"{usual:.12g}") if dead_time is None else dead_time


def _crossings(traces: list[np.ndarray], threshold: float, sample_rate: float) -> pd.DataFrame:
    segments, states, lengths = [], [], []
    for number, trace in enumerate(traces):
        if not len(trace):
            continue
        above = trace > threshold
        before = np.flatnonzero(above[1:] != above[:-1])
        share = (threshold - trace[before]) / (trace[before + 1] - trace[before])
        # A sample stands for the middle of its interval.
        lengths.append(np.diff(before + 0.5 + share, prepend=0, append=len(trace)))
        states.append(np.append(above[before], above[-1]))
        segments.append(np.full(len(before) + 1, number))
    seconds = np.concatenate(lengths) / sample_rate
    return dwell_table(np.concatenate(segments), np.concatenate(states), seconds)


def _about_the_filter(record: Traces, bandwidth: float, dead_time: float) -> list[str]:
    if record.bandwidth and not math.isclose(bandwidth, record.bandwidth):
        return [
            f"This record was filtered at {record.bandwidth:g} Hz, and bandwidth={bandwidth:g} "
            "does not filter it again. Leave bandwidth out."
        ]
    if 0 < in_samples(dead_time, record.sample_rate) < 1:
        return [
            f"The dead time of {as_typed(dead_time)} is less than a sample, so longer events "
            f"are missed too. Give a dead time of {as_typed(2 / record.sample_rate)} or more."
        ]
    return []


def _about_the_sign(levels: Levels, shut_near: float) -> list[str]:
    opened = levels.shut + levels.amplitude
    if abs(levels.shut - shut_near) <= abs(opened - shut_near):
        return []
    return [
        f"An amplitude of {levels.amplitude:+.3g} pA makes the level at {levels.shut:.3g} pA shut, "
        f"though the other is nearer to {shut_near:g}. If open and shut are swapped, give "
        f"amplitude={-levels.amplitude:.3g}. If they are right, give shut={levels.shut:.3g}."
    ]


def _about_other_levels(scaled: np.ndarray, levels: Levels, period: int) -> list[str]:
    """`scaled` is 0 while the channel is shut, and 1 while it is open."""
    margin = max(0.5, 6 * max(levels.noise) / abs(levels.amplitude))
    for beyond, where, cause in (
        (scaled > 1 + margin, "the open", "A second channel may be open"),
        (scaled < -margin, "the shut", "The baseline may jump, a second channel may be open"),
    ):
        if (count := np.count_nonzero(beyond)) > period:
            return [
                f"{count:,} samples ({100 * count / len(scaled):.2g}%) lie far beyond {where} "
                f"level. {cause}, or they are an artefact, and then these are not one channel's "
                "dwells. Choose a clean part with start and end."
            ]
    if levels.others:
        return [
            f"The trace has a third level, at {levels.others[0]:.3g} pA, which counts as the "
            "nearer of shut and open. It may be a sublevel, or a second channel."
        ]
    return []


def _about_the_noise(dwells: pd.DataFrame, levels: Levels, bandwidth: float) -> list[str]:
    """Rice's formula gives how often Gaussian noise crosses a threshold."""
    false = 0.0
    for is_open, noise in enumerate(levels.noise):
        if noise > abs(levels.amplitude) / 100:
            seconds = dwells["duration"][dwells["open"] == is_open].sum()
            false += seconds * bandwidth * math.exp(-((levels.amplitude / 2 / noise) ** 2) / 2)
    if false < max(1, 0.01 * len(dwells)):
        return []
    return [
        f"The amplitude is only {abs(levels.amplitude) / max(levels.noise):.2g} times the noise, "
        f"which crosses the threshold by itself about {false:,.0f} times, beside {len(dwells):,} "
        "dwells. Filter the record more, or give a longer dead time."
    ]
