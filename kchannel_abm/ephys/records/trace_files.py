"""Raw traces from files: other labs' binary formats through neo, and text through our reader."""

import math
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from ...files.entries import split_unit
from ...support import checks
from ...support.errors import InputError
from ...support.extras import library
from ...support.quantities import UNITS, in_unit
from ..request import warn
from . import file_kinds
from .amplifier import SAMPLE_RATE
from .dwell_files import is_dwell_file, naming_the_command
from .number_columns import TIME, Column, read_columns
from .trace import MAX_SAMPLES, Traces, side_by_side

_CURRENT = re.compile(r"(?i)(i|im|current|trace|sweep|episode|repeat)[\s_#.]*\d*")
_COUNTER = re.compile(r"(?i)|unnamed: \d+|index|#|id|row|sample|trace|sweep|episode|repeat")
_VOLTAGE = re.compile(r"(?i)(v|vm|voltage)[\s_#.]*\d*")
_EXPECTED = "A trace has the columns time (s) and current (pA), or is bare columns of numbers."


def read_record(
    path: str | PathLike[str], sample_rate: float | str | None = None, signal: str | None = None
) -> Traces:
    """Read a raw recording of current.

    Args:
        path: An ABF, AxoGraph, WinEDR or WinWCP file, which need the `lab` extra. Or ATF, CSV,
            .xlsx or bare columns, with time and current or with current alone. Numbers without a
            unit are in s and pA. Each further column of current is a trace of its own.
        sample_rate: In Hz, for a file that has no times.
        signal: The name of the one to read, if the file has several signals of current.

    Returns:
        An object with `current` in pA, a row for each trace, `time` in s, and `sample_rate`.

    Raises:
        InputError: If the file is damaged, too large or of another kind, if its samples are not
            evenly spaced, or if it needs `sample_rate` or `signal`.
    """
    path = file_kinds.path_of(path)
    given = None if checks.is_missing(sample_rate) else SAMPLE_RATE.checked(sample_rate)
    signal = None if checks.is_missing(signal) else str(signal)
    if reader := file_kinds.neo_reader(path):
        traces, found = _read_binary(path, reader, signal)
    elif is_dwell_file(path):
        raise file_kinds.holds_dwells(path)
    else:
        with naming_the_command(path, "trace"):
            traces, found = _read_text(path, signal, given)
    if given and not math.isclose(given, found, rel_tol=1e-3):
        raise checks.refuse("sample_rate", sample_rate, f"{path} says {found:g} Hz. Leave it out")
    current = side_by_side([_whole(trace, path, found) for trace in traces])
    if current.shape[1] == 0:
        raise InputError(f"{path} has no samples of current. {_EXPECTED}")
    if 0 < max(np.nanmax(current), -np.nanmin(current)) < 1e-6:
        warn([f"{path} has no current over 1e-6 pA. If it is in amperes, head it 'current (A)'."])
    return Traces(current=current, sample_rate=given or found)


def _chosen(path: Path, currents: Iterable[str], signal: str | None) -> str:
    names = list(dict.fromkeys(currents))
    if signal is None and len(names) == 1:
        return names[0]
    for name in names:
        if signal and name.replace(" ", "").lower() == signal.replace(" ", "").lower():
            return name
    choice = ", ".join(map(repr, names[:20]))
    if signal is None:
        raise InputError(f"{path} has several signals: {choice}. Choose one with signal.", "signal")
    raise checks.refuse("signal", signal, f"the currents in {path} are {choice}")


def _whole(trace: np.ndarray, path: Path, sample_rate: float) -> np.ndarray:
    """Without the empty cells that follow a short trace."""
    filled = ~np.isnan(trace)
    trace = trace[: len(trace) - filled[::-1].argmax()] if filled.any() else trace[:0]
    if not (finite := np.isfinite(trace)).all():
        sample = finite.argmin()
        raise InputError(
            f"{path} has no valid current at sample {sample + 1:,}, {sample / sample_rate:g} s "
            "into a trace. Fill it in, or split the trace there."
        )
    return trace


def _read_binary(path: Path, name: str, signal: str | None) -> tuple[list[np.ndarray], float]:
    rawio = library("neo.rawio", "lab", f"Reading {path}")
    with file_kinds.refusing_damage(path, name):
        reader = getattr(rawio, f"{name}RawIO")(filename=str(path))
        reader.parse_header()
        channels = reader.header["signal_channels"]
        scales = [in_unit(f"1 {unit}", "pA") if unit else None for unit in channels["units"]]
        names = [str(name) for name in channels["name"]]
        if len(set(names)) < len(names):
            names = [f"{name} #{number}" for number, name in enumerate(names, 1)]
        currents = {name: n for n, name in enumerate(names) if scales[n]}
        if not currents:
            found = ", ".join(f"{row['name']} in {row['units'] or 'no unit'}" for row in channels)
            raise InputError(f"{path} has no signal of current, only {found}. Export one in pA.")
        number = currents[_chosen(path, currents, signal)]
        stream_id = channels["stream_id"][number]
        stream = list(reader.header["signal_streams"]["id"]).index(stream_id)
        within = [int((channels["stream_id"][:number] == stream_id).sum())]
        segments = range(reader.segment_count(0))
        longest = max(reader.get_signal_size(0, segment, stream) for segment in segments)
        if longest * len(segments) > MAX_SAMPLES:
            raise InputError(f"{path} is over the limit of {MAX_SAMPLES:.0e} samples. Split it up.")
        traces = []
        for segment in segments:
            raw = reader.get_analogsignal_chunk(0, segment, None, None, stream, within)
            if len(raw) < reader.get_signal_size(0, segment, stream):
                raise ValueError("it ends too soon")
            scaled = reader.rescale_signal_raw_to_float(raw, "float64", stream, within)
            traces.append(scales[number] * scaled[:, 0])
        sample_rate = float(channels["sampling_rate"][number])
        if not 0 < sample_rate < math.inf:
            raise ValueError("it has no sample rate")
    return traces, sample_rate


def _is_known(header: str) -> bool:
    name, unit = split_unit(header)
    has_unit = unit in UNITS["pA"] | UNITS["s"] | UNITS["mV"]
    return has_unit or bool(TIME.fullmatch(name) or _CURRENT.fullmatch(name))


def _read_text(
    path: Path, signal: str | None, sample_rate: float | None
) -> tuple[list[np.ndarray], float]:
    columns = read_columns(path, _is_known, _EXPECTED)
    if any(column.header for column in columns):
        clock, currents = _by_header(columns, path, signal)
    elif len(columns) > 1 and np.mean(np.diff(columns[0].values("")) > 0) > 0.9:
        clock, currents = columns[0], columns[1:]
    else:
        clock, currents = None, columns
    if len(currents) > 1 and not any(column.header for column in columns):
        warn(
            [
                f"{path} has no header, so {len(currents)} of its columns are each read as a trace "
                "of current. If one is not, head them, as in 'time,current,voltage'."
            ]
        )
    traces = [column.values("pA") for column in currents]
    if not len(traces[0]):
        raise InputError(f"{path} has no samples below its header.")
    if clock is None or len(traces[0]) < 2:
        if sample_rate is None:
            raise InputError(f"{path} has no times. Give its sample_rate.", "sample_rate")
        return traces, sample_rate
    time = clock.values("s")
    if not (finite := np.isfinite(time)).all():
        raise InputError(
            f"{path} has no valid time for sample {finite.argmin() + 1:,}. Fill it in."
        )
    restarts = np.flatnonzero(time[1:] == time[0]) + 1  # of traces that stand one under another
    found = _rate_of(np.split(time, restarts), path)
    if not split_unit(clock.header)[1]:
        found = _without_a_unit(found, sample_rate, path)
    return [part for trace in traces for part in np.split(trace, restarts)], found


def _by_header(
    columns: list[Column], path: Path, signal: str | None
) -> tuple[Column | None, list[Column]]:
    """The column of times, if any, and those of the signal."""
    clocks, currents, others = [], [], []
    for column in columns:
        name, unit = split_unit(column.header)
        if TIME.fullmatch(name) or unit in UNITS["s"]:
            clocks.append(column)
        elif unit in UNITS["mV"] or _VOLTAGE.fullmatch(name) or _COUNTER.fullmatch(column.header):
            continue
        elif kind := _CURRENT.fullmatch(name):
            currents.append((column.signal or kind[1].lower(), column))
        elif unit in UNITS["pA"] or name == signal:
            currents.append((column.signal or name, column))
        else:
            others.append((name, column))
    if len(clocks) > 1:
        raise InputError(f"{path} has {len(clocks)} columns of time. Keep one.")
    if not (candidates := currents or others):
        raise InputError(f"{path} has no column of current. {_EXPECTED}")
    chosen = _chosen(path, (name for name, _ in candidates), signal)
    return clocks[0] if clocks else None, [column for name, column in candidates if name == chosen]


def _rate_of(times: list[np.ndarray], path: Path) -> float:
    longest = max(times, key=len)
    interval = (longest[-1] - longest[0]) / max(1, len(longest) - 1)
    for time in times:
        usual = np.median(steps) if len(steps := np.diff(time)) else interval
        uneven = ~(
            abs(steps - usual) < 0.45 * usual
        )  # times may be rounded, but none may be missing
        if not uneven.any():
            uneven = ~(abs(time[1:] - time[0] - interval * np.arange(1, len(time))) < interval / 2)
        if uneven.any() or not interval > 0:
            where = time[uneven.argmax() if len(uneven) else 0]
            raise InputError(
                f"{path}: the times do not rise evenly after {where:g}. If rows are missing there, "
                "split the file. If the times are too coarse, remove them and give sample_rate."
            )
    return float(f"{1 / interval:.9g}")


def _without_a_unit(found: float, given: float | None, path: Path) -> float:
    """The sample rate, from times in s. If the user gives it, they may be ms, µs or a count."""
    if given is None and found < 999:
        warn(
            [
                f"The times in {path} have no unit, and as seconds they give only {found:g} "
                "samples a second. If they are not seconds, give sample_rate."
            ]
        )
    for rate in 1e3 * found, 1e6 * found, found * (given or 1):
        if given and math.isclose(rate, given, rel_tol=1e-3):
            return given
    return found
