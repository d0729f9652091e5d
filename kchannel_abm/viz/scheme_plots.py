"""The plots that only a scheme has: those of an electrophysiologist."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from html import escape

import numpy as np
from scipy.linalg import expm

from ..ephys import dwell_distribution
from ..ephys.permeation.open_channel import held_open
from ..ephys.request import changed
from ..pores.channel import Channel
from ..pores.parameters import SchemeChannel
from ..pores.schemes import matrix
from ..support.errors import InputError
from ..theory.prediction import best_prediction
from .curve import VOLTAGES
from .pins import Pin
from .plots import converging, curve_columns
from .svg import Axis, Plot, element, stairs
from .traces import DWELL_EDGES, SAMPLES
from .watch import Watch
from .wording import lasting, plain

REST = -80  # mV, from which the summed channels are stepped
_SUMMED = {1: "kc-ghost kc-ink", 10: "kc-open", 1000: "kc-now"}
_SUM_SAMPLES = 120


def current_trace(seen: Watch) -> str:
    ends, lengths, currents, volts = np.array(list(seen.trace.samples), float).reshape(-1, 4).T
    now = (seen.clock - min(seen.clock, seen.burn_in)) * (seen.channel.dt or 0)
    edges = np.append(ends[0] - lengths[0], ends) if len(ends) else np.array([now])
    room = (SAMPLES - len(ends)) * (lengths.mean() if len(ends) else seen.channel.dt or 0)
    edges, span = edges - edges[0], edges[-1] - edges[0] + room
    title = f"the latest {lasting(span, 2)}"
    if len(ends):
        title += f", in samples of {lasting(lengths.mean(), 2)}"
    plot = Plot(Axis(title, 0, span, time=True), Axis("pA", 0), 640, 160)
    plot.line(*stairs(edges, currents), "kc-K kc-thin kc-samples")
    volts = np.append(volts, seen.channel.voltage)  # from each edge on
    free = np.inf  # where the label to the right begins
    for step in np.flatnonzero(np.diff(volts, prepend=np.inf))[::-1]:
        fits = (start := min(0.89, edges[step] / span)) < free - 0.11
        plot.flag(edges[step], f"{plain(volts[step], 4)} mV" if fits else "")
        free = start if fits else free
    return plot.svg("The latest current")


def current_plot(seen: Watch, pins: Sequence[Pin] = ()) -> str:
    return converging(seen, pins, "pA", current="kc-now")


def iv_plot(seen: Watch, pins: Sequence[Pin] = ()) -> str:
    plot = Plot(Axis("voltage (mV)", VOLTAGES[0], VOLTAGES[-1]), Axis("mean current (pA)", 0))
    for pin in pins:
        volts, _, _, expected = curve_columns(pin)
        plot.line(volts, expected, "kc-ink kc-theory kc-ghost")
        point = pin.channel.voltage, pin.latest.current, pin.latest.current_err
        plot.points(point, "kc-now kc-ghost", 9, pin.name)
    volts, _, _, expected = curve_columns(seen)
    plot.line(volts, expected, "kc-ink kc-theory kc-curve")
    earlier = [(voltage, then.current, then.current_err) for voltage, then in seen.earlier.items()]
    plot.points(earlier, "kc-ink kc-earlier", 5)
    point = seen.channel.voltage, seen.latest.current, seen.latest.current_err
    plot.points(point, "kc-now kc-live", 11)
    return plot.svg("Current against voltage")


def dwell_plot(seen: Watch, pins: Sequence[Pin] = ()) -> str:
    plot = Plot(Axis("length of a dwell", log=True, time=True), Axis("dwells", 0, 4))
    runs = [(pin.dwells, " kc-ghost") for pin in pins] + [(seen.dwells.counts, " kc-dwells")]
    for state, (name, colour) in enumerate([("shut", "kc-ink"), ("open", "kc-open")]):
        for counts, kind in runs:
            if len(filled := np.flatnonzero(counts[state])):
                first, last = filled[0], filled[-1] + 1
                x, y = stairs(DWELL_EDGES[first : last + 1], counts[state, first:last])
                plot.line([x[0], *x, x[-1]], [0, *y, 0], colour + kind)
        shares = _dwell_shares(seen.channel, name) if seen.has_theory else np.zeros(0)
        likely = np.flatnonzero(shares > 0.005)
        middles = np.sqrt(DWELL_EDGES[likely] * DWELL_EDGES[likely + 1])
        plot.line(middles, shares[likely] * seen.dwells.counts[state].sum(), f"{colour} kc-theory")
    plot.x.hold([plot.x.low / 2, plot.x.high * 2])
    return plot.svg("Dwell times")


def sum_plot(seen: Watch, pins: Sequence[Pin] = ()) -> str:
    if not seen.has_theory:
        return note("No theory describes agents of your own.")
    assert isinstance(seen.channel, SchemeChannel)
    return _sum_plot(seen.channel)


def note(words: str) -> str:
    return element("p", words, class_="kc-aside")


def summed_gates(channel: SchemeChannel, numbers: Sequence[int]) -> tuple[np.ndarray, ...]:
    """Times after a step from rest; the chance to be open; and the share open of so many gates."""
    rates, is_open = channel.kinetics.gate_rates(), channel.gate_is_open
    resting = changed(channel, voltage=REST).gate_law
    sweeps = np.linspace(0, min(8 * matrix.slowest_time(rates), 1e18), _SUM_SAMPLES + 1)
    moves = expm(matrix.generator(rates) * sweeps[1]).clip(0)
    if not np.allclose(moves.sum(axis=1), 1, atol=1e-3):
        raise InputError("Its rates lie too far apart.")
    moves /= moves.sum(axis=1, keepdims=True)
    rng = np.random.default_rng(0)
    law, counts, shares = resting, rng.multinomial(numbers, resting / resting.sum()), []
    for _ in sweeps:  # counts[i, j] of the numbers[i] gates are in state j
        shares.append([law @ is_open, *counts @ is_open / numbers])
        law, counts = law @ moves, rng.multinomial(counts, moves).sum(axis=1)
    return sweeps * channel.dt, *np.transpose(shares)


@lru_cache(maxsize=16)
def _sum_plot(channel: SchemeChannel) -> str:
    try:
        times, expected, *shares = summed_gates(channel, list(_SUMMED))
    except InputError as error:
        return note(escape(f"This gate cannot be stepped from {plain(REST)} mV. {error}"))
    current = best_prediction(held_open(channel), 0).current.value
    if np.isnan(current):
        return note("No formula gives this pore's current while it is open.")
    plot = Plot(
        Axis(f"time after a step from {plain(REST)} mV", 0, time=True), Axis("pA a channel", 0)
    )
    for share, colour in zip(shares, _SUMMED.values(), strict=True):
        plot.line(*stairs(times, current * share[:-1]), f"{colour} kc-summed")
    plot.line(times, current * expected, "kc-ink kc-theory")
    return plot.svg("The mean current of 1, 10 and 1,000 channels")


@lru_cache(maxsize=32)
def _dwell_shares(channel: Channel, state: str) -> np.ndarray:
    """Of each bin, by the gate's rate matrix. There are none for a pore that gates itself."""
    with suppress(InputError):
        law = dwell_distribution(state, **channel.keywords())
        outlasting = np.exp(-DWELL_EDGES[:, None] / law["tau"].to_numpy()) @ law["area"].to_numpy()
        return -np.diff(outlasting)
    return np.zeros(0)
