"""A voltage protocol: one step after another, a family of such, or a waveform."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate, islice
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...channel.keywords import KEYWORDS
from ...files.entries import split_unit
from ...pores.schemes import Scheme
from ...signatures import ConditionKeywords
from ...support import checks
from ...support.errors import InputError
from ..request import warn
from .number_columns import TIME, read_columns
from .trace import in_samples

MAX_STEPS, MAX_CURVES = 10**4, 10**3
Steps = Iterable[Sequence[float | str]]
Family = Iterable[Sequence[float | str | Iterable[float | str]]]

_VOLTAGE = re.compile(r"(?i)v|vm|voltage")
_EXPECTED = "A waveform has the columns time (s) and voltage (mV)."


class ProtocolKeywords(ConditionKeywords, total=False):
    """A channel whose voltage the protocol gives."""

    scheme: Scheme | str | PathLike[str] | None


class VoltageStep(NamedTuple):
    voltage: float
    duration: float
    start: float
    end: float


def steps_of(protocol: object) -> list[VoltageStep]:
    """From (mV, seconds) pairs, in which a number may be text with a unit."""
    if not isinstance(protocol, pd.DataFrame | PathLike):
        steps, *others = family_of(protocol)
        if not others:
            return steps
    raise InputError(
        "A record has one voltage for each step. For a family of steps or a waveform, use "
        "mean_response (kchannel clamp --mean).",
        "protocol",
    )


def family_of(protocol: object) -> list[list[VoltageStep]]:
    """The steps of each curve. A step with a list of voltages has one for each curve."""
    pairs = [_items(pair, 3) for pair in _items(protocol, MAX_STEPS + 1)]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        fix = "give a list of (mV, seconds), such as [(-80, 0.01), (40, 0.05)]"
        raise checks.refuse("protocol", protocol, fix)
    if len(pairs) > MAX_STEPS:
        raise InputError(f"A protocol may have {MAX_STEPS:,} steps. Use fewer.", "protocol")
    voltages, durations = [], []
    for number, (voltage, duration) in enumerate(pairs, 1):
        try:
            listed = _items(voltage, MAX_CURVES + 1) or [voltage]
            voltages.append([KEYWORDS["voltage"].checked(one) for one in listed])
            durations.append(KEYWORDS["duration"].checked(duration))
        except InputError as error:
            raise InputError(f"Step {number} of the protocol: {error}", "protocol") from None
    curves = max(map(len, voltages))
    if curves > MAX_CURVES or curves * len(pairs) > 10 * MAX_STEPS:
        limits = f"{MAX_CURVES:,} curves, and {10 * MAX_STEPS:,} steps in all"
        raise InputError(f"A family may have {limits}. Use fewer.", "protocol")
    if odd := {*map(len, voltages)} - {1, curves}:
        raise InputError(
            f"One step has {curves} voltages and another {min(odd)}. Give each step one voltage, "
            "or one for each curve.",
            "protocol",
        )
    # In decimal, 0.1 s and 0.2 s end at 0.3 s exactly, and no error builds up.
    ends = [float(end) for end in accumulate(Decimal(repr(time)) for time in durations)]
    by_curve = np.transpose([np.broadcast_to(listed, curves) for listed in voltages]).tolist()
    return [list(map(VoltageStep, own, durations, [0.0, *ends], ends)) for own in by_curve]


def samples_in(steps: list[VoltageStep], sample_rate: float, repeats: int, most: int) -> int:
    """The whole samples in one repeat."""
    seconds = steps[-1].end
    samples = float(np.floor(in_samples(seconds, sample_rate)))
    if not samples:
        raise InputError(
            f"The protocol lasts {seconds:g} s, which is less than one sample at "
            f"{sample_rate:g} Hz. Make it longer, or raise sample_rate.",
            "sample_rate",
        )
    if samples * repeats > most:
        raise InputError(
            f"That is {samples * repeats:.3g} samples, and the limit is {most:.0e}. Lower "
            "sample_rate, or shorten the protocol or run it fewer times. Its times are in seconds.",
            "sample_rate",
        )
    return int(samples)


def waveform_of(source: pd.DataFrame | str | PathLike[str]) -> tuple[np.ndarray, np.ndarray]:
    """Times in s and voltages in mV, from a table or its file."""
    name = "The waveform" if isinstance(source, pd.DataFrame) else str(source)
    columns = read_columns(source, _is_known, _EXPECTED)
    clocks, commands = (
        [column for column in columns if pattern.fullmatch(split_unit(column.header)[0])]
        for pattern in (TIME, _VOLTAGE)
    )
    if len(clocks) != 1 or len(commands) != 1:
        raise InputError(f"{name} needs one column of each. {_EXPECTED}", "protocol")
    time, voltage = clocks[0].values("s"), commands[0].values("mV")
    if not len(time):
        raise InputError(f"{name} has no rows. {_EXPECTED}", "protocol")
    for faulty, fault in (
        (~np.isfinite(time + voltage), "lacks a time or a voltage. Fill it in"),
        (np.diff(time, prepend=time[0]) < 0, "goes back in time. Give one curve, in order"),
    ):
        if faulty.any():
            raise InputError(f"{name}: data row {faulty.argmax() + 1:,} {fault}.", "protocol")
    for extreme in voltage.min(), voltage.max():
        KEYWORDS["voltage"].checked(float(extreme))
    if 0 < abs(voltage).max() < 0.3 and not split_unit(commands[0].header)[1]:
        warn([f"{name} stays within 0.3 mV of 0. If it is in volts, head it 'voltage (V)'."])
    return time, voltage


def _is_known(header: str) -> bool:
    name = split_unit(header)[0]
    return bool(TIME.fullmatch(name) or _VOLTAGE.fullmatch(name))


def _items(things: object, most: int) -> list[object]:
    if isinstance(things, np.ndarray) and not things.ndim:
        return []
    if not isinstance(things, Iterable) or isinstance(things, str | bytes | set | dict):
        return []
    return list(islice(things, most))
