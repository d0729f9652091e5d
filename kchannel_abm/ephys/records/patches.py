"""What is under the pipette: the whole channel with its ions, or the gate alone.

Both add the charge that crosses to a row of samples, and report on each stretch as it ends.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...channel import units
from ...channel.keywords import MAX_SWEEPS
from ...channel.length import sweeps_in
from ...channel.seeds import seed_from
from ...engines.choice import model_for
from ...engines.events.compiled import compiled
from ...engines.run import Run
from ...pores.scheme_channel import SchemeChannel
from ...support.errors import InputError
from ..permeation.open_channel import open_current
from .protocol import VoltageStep
from .trace import in_samples

MAX_TRANSITIONS = 10**11  # of a gate alone: about half an hour
_DRAWS, _SAMPLES, _SECONDS = 2**16, 2**18, 0.05  # the most in one stretch


class Stretch(NamedTuple):
    """Times are in s from the start of the repeat."""

    step: int
    end: float
    flips: np.ndarray  # when the channel's level changed
    levels: np.ndarray  # before the first of those, and after each
    charge: float  # that crossed, net outward, in elementary charges


class WithIons:
    """A model for each repeat. A step of the voltage waits for the sweep under way to end."""

    def __init__(
        self,
        channels: dict[float, SchemeChannel],
        steps: list[VoltageStep],
        sample_rate: float,
        run: Run,
    ) -> None:
        self._steps, self._sample_rate = steps, sample_rate
        self._first, self._run = channels[steps[0].voltage], run
        self._dt = self._first.dt
        for step in steps:
            sweeps_in(step.duration, self._dt)  # refuses one shorter than a sweep
        if steps[-1].end > MAX_SWEEPS * self._dt:
            raise InputError(f"With ions a repeat may last {MAX_SWEEPS * self._dt:.3g} s.")
        self._effects = {voltage: _effects(channel) for voltage, channel in channels.items()}

    def stretches(self, samples: np.ndarray, rng: np.random.Generator) -> Iterator[Stretch]:
        model = model_for(self._first, dataclasses.replace(self._run, seed=seed_from(rng)))
        model.advance(0)  # any burn-in
        heard: list[tuple[np.ndarray, np.ndarray, float]] = []

        def listen(reactions: np.ndarray) -> None:
            numbers = np.ascontiguousarray(reactions["step"])
            times = (reactions["sweep"] + (first - 1) + reactions["instant"]) * self._dt
            charges = charge[numbers]
            _count(samples, times * self._sample_rate, charges)
            flipped = flip[numbers]
            heard.append((times[flipped], level_after[numbers[flipped]], charges.sum()))

        for number, step in enumerate(self._steps):
            first, last = (
                math.ceil(in_samples(time, 1 / self._dt)) for time in (step.start, step.end)
            )
            charge, flip, level_after = self._effects[step.voltage]
            if number:
                model.set_voltage(step.voltage)
            while model.sweep < last - first:
                heard[:] = [(np.empty(0), np.array([model.scheme_state.level]), 0)]
                with model.listening(listen):
                    model.advance(last - first - model.sweep, seconds=_SECONDS)
                flips, levels, charges = zip(*heard, strict=True)
                end = (first + model.sweep) * self._dt
                yield Stretch(
                    number, end, np.concatenate(flips), np.concatenate(levels), sum(charges)
                )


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
        self._start = channels[steps[0].voltage].gate_start.cumsum()
        self._gates = {voltage: _Gate.of(channel) for voltage, channel in channels.items()}
        work = repeats * sum(self._gates[s.voltage].transitions * s.duration for s in steps)
        if work > MAX_TRANSITIONS:
            raise InputError(
                f"The gate would make about {work:.1e} transitions, and the limit is "
                f"{MAX_TRANSITIONS:.0e}. Record for less time, or merge its fastest states."
            )

    def stretches(self, samples: np.ndarray, rng: np.random.Generator) -> Iterator[Stretch]:
        state = int(np.searchsorted(self._start, rng.random() * self._start[-1], "right"))
        for number, (voltage, _, time, end) in enumerate(self._steps):
            gate = self._gates[voltage]
            while time < end:  # the gate has no memory, so a stretch may end anywhere
                start, until = time, min(end, time + _SAMPLES / self._sample_rate)
                draws = int(min(_DRAWS, 64 + 1.2 * gate.transitions * (until - start)))
                waits, choices = rng.standard_exponential(draws), rng.random(draws)
                edges, states = np.empty(draws + 2), np.empty(draws + 2, np.int64)
                count, state = _walk(*gate[:4], state, start, until, waits, choices, edges, states)
                edges, states = edges[: count + 1], states[:count]
                time, flows = edges[-1], gate.flows[states] / self._sample_rate
                within = edges * self._sample_rate
                within[[0, -1]] = in_samples(edges[[0, -1]], self._sample_rate)
                charge = _pour(samples, within, flows)
                yield Stretch(number, time, edges[1:-1], gate.levels[states], charge)


class _Gate(NamedTuple):
    stay: np.ndarray  # the mean in each state, in s
    targets: np.ndarray  # where each state leads, the likeliest first...
    chances: np.ndarray  # ...and their running total
    levels: np.ndarray
    transitions: float  # in a second, at equilibrium
    flows: np.ndarray  # elementary charges a second, in each state

    @classmethod
    def of(cls, channel: SchemeChannel) -> "_Gate":
        rates, levels = channel.gate_rates, channel.gate_levels.astype(float)
        targets = np.argsort(-rates, axis=1, kind="stable")
        totals = np.take_along_axis(rates, targets, axis=1).cumsum(axis=1)
        leaving = totals[:, -1:]
        with np.errstate(all="ignore"):  # a state that is never left
            stay, chances = 1 / leaving.ravel(), totals / leaving
        flows = np.zeros(len(levels))
        for level in np.unique(levels[levels > 0]).tolist():
            flows[levels == level] = open_current(channel, level=level) / units.current_of(1, 1)
        return cls(stay, targets, chances, levels, channel.gate_law @ leaving.ravel(), flows)


def _effects(channel: SchemeChannel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each reaction: the charge carried out, whether the level changes, and the new level."""
    kinetics = channel.kinetics
    levels = np.array([state.level for state in kinetics.states])
    before = levels[[reaction.source for reaction in kinetics.transitions]]
    after = levels[[reaction.target for reaction in kinetics.transitions]]
    return kinetics.charges, before != after, after


@compiled
def _walk(
    stay: np.ndarray,
    targets: np.ndarray,
    chances: np.ndarray,
    levels: np.ndarray,
    state: int,
    time: float,
    until: float,
    waits: np.ndarray,
    choices: np.ndarray,
    edges: np.ndarray,
    states: np.ndarray,
) -> tuple[int, int]:
    """Stop at `until` or when the draws run out. Return the number of dwells and the last state.

    It fills in the edges of the dwells at each level, and the state that each starts in.
    """
    edges[0], states[0], count = time, state, 1
    for draw in range(len(waits)):
        time += waits[draw] * stay[state]
        if not time < until:
            time = until
            break
        way = 0
        while chances[state, way] <= choices[draw]:
            way += 1
        target = targets[state, way]
        edges[count], states[count] = time, target
        count += levels[state] != levels[target]
        state = target
    edges[count] = time
    return count, state


@compiled
def _pour(samples: np.ndarray, edges: np.ndarray, flows: np.ndarray) -> float:
    """Add each flow, in charges a sample, between its two edges. Return the charge in all."""
    total = 0.0
    for dwell in range(len(flows)):
        start, end, flow = edges[dwell], edges[dwell + 1], flows[dwell]
        if flow:
            for sample in range(int(start), min(int(end) + 1, len(samples))):
                samples[sample] += flow * (min(end, sample + 1) - max(start, sample))
            total += flow * (end - start)
    return total


@compiled
def _count(samples: np.ndarray, times: np.ndarray, charges: np.ndarray) -> None:
    for reaction in range(len(times)):
        if times[reaction] < len(samples):
            samples[int(times[reaction])] += charges[reaction]
