"""A voltage protocol: one step after another."""

from collections.abc import Iterable
from itertools import accumulate, islice
from typing import Any, NamedTuple

from ...channel.keywords import KEYWORDS
from ...support import checks
from ...support.errors import InputError

MAX_STEPS = 10**4


class VoltageStep(NamedTuple):
    voltage: float
    start: float
    end: float


def steps_of(protocol: Any) -> list[VoltageStep]:
    """From (mV, seconds) pairs, in which a number may be text with a unit."""
    pairs = _items(protocol, MAX_STEPS + 1)
    if not pairs or any(len(_items(pair, 3)) != 2 for pair in pairs):
        cure = "give a list of (mV, seconds), such as [(-80, 0.01), (40, 0.05)]"
        raise checks.refuse("protocol", protocol, cure)
    if len(pairs) > MAX_STEPS:
        raise InputError(f"A protocol may have {MAX_STEPS:,} steps. Use fewer.", "protocol")
    voltages, durations = [], []
    for number, (voltage, duration) in enumerate(pairs, 1):
        try:
            voltages.append(KEYWORDS["voltage"].checked(voltage))
            durations.append(KEYWORDS["duration"].checked(duration))
        except InputError as error:
            raise InputError(f"Step {number} of the protocol: {error}", "protocol") from None
    edges = list(accumulate(durations, initial=0.0))
    return list(map(VoltageStep, voltages, edges, edges[1:]))


def _items(things: Any, most: int) -> list[Any]:
    listed = isinstance(things, Iterable) and not isinstance(things, str | bytes | set | dict)
    return list(islice(things, most)) if listed else []
