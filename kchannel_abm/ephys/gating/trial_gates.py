"""The log-likelihood of some records as a function of a scheme's parameters, with its gradient."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...pores.scheme_channel import SchemeChannel
from ...support.errors import InputError
from .apparent_dwells import ApparentDwells
from .dwell_laws import SettledGate
from .likelihood import Likelihood
from .missed_events import NoApparentLaw, apparent_laws
from .rate_slopes import RateSlopes

MAX_ENTRIES = 10**8  # numbers for all the dwells of one record: 800 MB
_MOST_AT_ONCE = 10**6  # gates times the cube of their states
_STEP = 1e-4  # of the rate that follows a parameter most, for the likelihood's slope


class FittedRecord:
    """One record, and the channel that its conditions give."""

    def __init__(
        self, name: str, dwells: ApparentDwells, channel: SchemeChannel, bursts: bool
    ) -> None:
        self.name, self.dwells, self.channel, self.bursts = name, dwells, channel, bursts
        rows, ends = dwells.groups
        if not len(rows):
            raise InputError("There is no whole opening. Record longer, or lower dead_time.")
        if bursts and (dwells.critical_gap or 0) <= 3 * dwells.dead_time:
            raise InputError(
                f"Bursts need a critical_gap of over three dead times, or {3 * dwells.dead_time:g} "
                "s. Give one, or leave bursts out.",
                "critical_gap",
            )
        is_open = channel.gate_is_open
        if len(rows) * (entries := int(is_open.sum()) ** 2 + 2 * len(is_open)) > MAX_ENTRIES:
            raise InputError(
                f"With this gate a record may have {MAX_ENTRIES // entries:,} dwells, and this one "
                f"has {len(rows):,}. Split it into several, and list them in a table."
            )
        durations = dwells.table["duration"].to_numpy()[rows]
        gap = dwells.critical_gap if bursts else None
        self.likelihood = Likelihood(durations, ends, dwells.dead_time, gap)
        self.rate_slopes = RateSlopes()

    def channel_at(self, values: Mapping[str, float]) -> SchemeChannel:
        scheme = self.channel.scheme.with_parameters(**values)
        return dataclasses.replace(self.channel, scheme=scheme)


class _Stack(NamedTuple):
    """A record's gate, and after it any others that are close to it."""

    record: FittedRecord
    gate: SettledGate
    rates: np.ndarray
    laws: np.ndarray


def log_likelihoods(records: Sequence[FittedRecord], values: Mapping[str, float]) -> list[float]:
    """Of each record, with these parameters changed."""
    gates = [(record, SettledGate.of(record.channel_at(values))) for record in records]
    stacks = [_Stack(record, gate, gate.rates[None], gate.law[None]) for record, gate in gates]
    return [value for value, _ in _evaluated(stacks)]


def with_gradient(
    records: Sequence[FittedRecord], values: Mapping[str, float]
) -> tuple[float, np.ndarray]:
    """Their sum, and its slope against each of the parameters.

    That is a central difference between gates, which one pass over the dwells compares. The steps
    are straight in the logarithms of the rates, and so keep detailed balance.
    """
    stacks, all_steps = [], []
    for record in records:
        gate = SettledGate.of(record.channel_at(values))
        of_rates, of_law = record.rate_slopes.at(gate, list(values))
        steepest = abs(of_rates).max(axis=(1, 2))
        steps = _STEP / np.where(steepest, steepest, 1)
        moves = np.vstack([np.zeros(len(steps)), np.diag(steps), -np.diag(steps)])
        rates = gate.rates * np.exp(np.tensordot(moves, of_rates, 1))
        stacks.append(_Stack(record, gate, rates, gate.law * np.exp(moves @ of_law)))
        all_steps.append(steps)
    each, changes = zip(*_evaluated(stacks), strict=True)
    ahead, behind = np.hsplit(np.array(changes), 2)
    return sum(each), ((ahead - behind) / all_steps / 2).sum(axis=0)


def _evaluated(stacks: list[_Stack]) -> list[tuple[float, np.ndarray]]:
    """All in one go if possible, since NumPy's calls cost more than so small matrices do."""
    alike = len({(one.gate.opened, *one.laws.shape) for one in stacks}) == 1
    small = sum(one.rates.size * len(one.gate.law) for one in stacks) < _MOST_AT_ONCE
    if alike and small and len(stacks) > 1:
        with suppress(NoApparentLaw):
            return _together(stacks)
    found = []
    for stack in stacks:
        try:
            found += _together([stack])
        except NoApparentLaw as error:
            raise stack.gate.error(f"{error}. Start from other values") from None
    return found


def _together(stacks: list[_Stack]) -> list[tuple[float, np.ndarray]]:
    records, gates, rates, laws = zip(*stacks, strict=True)
    size = len(laws[0])
    dead_times = np.repeat([record.dwells.dead_time for record in records], size)
    opening, shutting = apparent_laws(
        np.vstack(rates), np.vstack(laws), gates[0].opened, dead_times
    )
    places = (slice(number * size, (number + 1) * size) for number in range(len(records)))
    return [
        record.likelihood.evaluate(opening[place], shutting[place])
        for record, place in zip(records, places, strict=True)
    ]
