"""What is under the pipette: the whole channel with its ions, or the gate alone.

Both count the ions that cross into a row of samples, and report on each stretch as they finish it.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...channel import units
from ...channel.keywords import MAX_SWEEPS
from ...channel.length import sweeps_in
from ...channel.seeds import seed_from
from ...engines.choice import make_model
from ...engines.events.compiled import compiled
from ...pores.parameters import SchemeChannel
from ...support.errors import InputError
from ..permeation.open_channel import open_current
from .protocol import VoltageStep

MAX_TRANSITIONS = 10**11  # of a gate alone: about half an hour
_DRAWS, _SAMPLES, _SECONDS = 2**16, 2**18, 0.05  # the most in one stretch


class Stretch(NamedTuple):
    """Times are in s from the start of the repeat."""

    step: int
    end: float
    flips: np.ndarray  # when the channel opened or shut
    was_open: bool  # before those
    ions: float  # that crossed, net outward


class WithIons:
    """A model for each repeat. A step of the voltage waits for the sweep under way to end."""

    def __init__(
        self,
        channels: dict[float, SchemeChannel],
        steps: list[VoltageStep],
        sample_rate: float,
        **run: Any,
    ) -> None:
        self._steps, self._sample_rate = steps, sample_rate
        first = channels[steps[0].voltage]
        self._keywords, self._dt = first.keywords() | run, first.dt
        for step in steps:
            sweeps_in(step.end - step.start, self._dt)  # refuses one shorter than a sweep
        if steps[-1].end > MAX_SWEEPS * self._dt:
            raise InputError(f"With ions a repeat may last {MAX_SWEEPS * self._dt:.3g} s.")
        self._effects = {voltage: _effects(channel) for voltage, channel in channels.items()}

    def stretches(self, samples: np.ndarray, rng: np.random.Generator) -> Iterator[Stretch]:
        model = make_model(rng=seed_from(rng), **self._keywords)
        model.advance(0)  # any burn-in
        heard: list[tuple[np.ndarray, float]] = []

        def listen(reactions: np.ndarray) -> None:
            numbers = np.ascontiguousarray(reactions["step"])
            times = (reactions["sweep"] + (first - 1) + reactions["instant"]) * self._dt
            charges = charge[numbers]
            _count(samples, times * self._sample_rate, charges)
            heard.append((times[flip[numbers]], charges.sum()))

        for number, step in enumerate(self._steps):
            first, last = (math.ceil(time / self._dt) for time in (step.start, step.end))
            charge, flip = self._effects[step.voltage]
            if number:
                model.set_voltage(step.voltage)
            while model.sweep < last - first:
                was_open, heard[:] = model.scheme_state.open, [(np.empty(0), 0)]
                with model.listening(listen):
                    model.advance(last - first - model.sweep, seconds=_SECONDS)
                flips, ions = zip(*heard, strict=True)
                end = (first + model.sweep) * self._dt
                yield Stretch(number, end, np.concatenate(flips), was_open, sum(ions))


class GateAlone:
    """Gillespie's algorithm for the gate. While it is open, theory's steady current flows."""

    def __init__(
        self,
        channels: dict[float, SchemeChannel],
        steps: list[VoltageStep],
        sample_rate: float,
        repeats: int,
    ) -> None:
        self._steps, self._sample_rate = steps, sample_rate
        self._start = channels[steps[0].voltage].gate_law.cumsum()
        self._gates = {voltage: _Gate.of(channel) for voltage, channel in channels.items()}
        work = repeats * sum(self._gates[v].transitions * (end - start) for v, start, end in steps)
        if work > MAX_TRANSITIONS:
            raise InputError(
                f"The gate would make about {work:.1e} transitions, and the limit is "
                f"{MAX_TRANSITIONS:.0e}. Record for less time, or merge its fastest states."
            )

    def stretches(self, samples: np.ndarray, rng: np.random.Generator) -> Iterator[Stretch]:
        state = int(np.searchsorted(self._start, rng.random() * self._start[-1], "right"))
        for number, (voltage, time, end) in enumerate(self._steps):
            gate = self._gates[voltage]
            while time < end:  # the gate has no memory, so a stretch may end anywhere
                start, until = time, min(end, time + _SAMPLES / self._sample_rate)
                draws = int(min(_DRAWS, 64 + 1.2 * gate.transitions * (until - start)))
                waits, choices = rng.standard_exponential(draws), rng.random(draws)
                was_open, flips = bool(gate.is_open[state]), np.empty(draws)
                time, state, count = _walk(*gate[:4], state, start, until, waits, choices, flips)
                flips = flips[:count].copy()
                edges = np.concatenate([[start], flips, [time]])[int(not was_open) :]
                ions = _pour(samples, edges * self._sample_rate, gate.flow / self._sample_rate)
                yield Stretch(number, time, flips, was_open, ions)


class _Gate(NamedTuple):
    stay: np.ndarray  # the mean in each state, in s
    targets: np.ndarray  # where each state leads, the likeliest first...
    chances: np.ndarray  # ...and their running total
    is_open: np.ndarray
    transitions: float  # in a second, at equilibrium
    flow: float  # ions a second while it is open

    @classmethod
    def of(cls, channel: SchemeChannel) -> "_Gate":
        rates, is_open = channel.gate_rates, channel.gate_is_open
        targets = np.argsort(-rates, axis=1, kind="stable")
        totals = np.take_along_axis(rates, targets, axis=1).cumsum(axis=1)
        leaving = totals[:, -1:]
        with np.errstate(all="ignore"):  # a state that is never left
            stay, chances = 1 / leaving.ravel(), totals / leaving
        flow = open_current(channel) / units.current_of(1, 1)
        return cls(stay, targets, chances, is_open, channel.gate_law @ leaving.ravel(), flow)


def _effects(channel: SchemeChannel) -> tuple[np.ndarray, np.ndarray]:
    """For each reaction, the ions that it gives to the outside, and whether it opens or shuts."""
    return channel.kinetics.crossings @ [1.0, 1.0, -1.0, -1.0], channel.kinetics.flips != 0


@compiled
def _walk(
    stay: np.ndarray,
    targets: np.ndarray,
    chances: np.ndarray,
    is_open: np.ndarray,
    state: int,
    time: float,
    until: float,
    waits: np.ndarray,
    choices: np.ndarray,
    flips: np.ndarray,
) -> tuple[float, int, int]:
    """Stop at `until` or when the draws run out. Return the time, state and number of flips."""
    count = 0
    for draw in range(len(waits)):
        time += waits[draw] * stay[state]
        if not time < until:
            return until, state, count
        way = 0
        while chances[state, way] <= choices[draw]:
            way += 1
        flips[count] = time
        count += is_open[state] != is_open[targets[state, way]]
        state = targets[state, way]
    return time, state, count


@compiled
def _pour(samples: np.ndarray, edges: np.ndarray, flow: float) -> float:
    """Add `flow` ions a sample between each pair of edges, and return how many that was."""
    total = 0.0
    for opening in range(0, len(edges) - 1, 2):
        start, end = edges[opening], edges[opening + 1]
        for sample in range(int(start), min(int(end) + 1, len(samples))):
            samples[sample] += flow * (min(end, sample + 1) - max(start, sample))
        total += flow * (end - start)
    return total


@compiled
def _count(samples: np.ndarray, times: np.ndarray, charges: np.ndarray) -> None:
    for reaction in range(len(times)):
        if times[reaction] < len(samples):
            samples[int(times[reaction])] += charges[reaction]
