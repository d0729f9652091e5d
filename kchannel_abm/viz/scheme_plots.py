"""The plots that only a scheme has: those of an electrophysiologist."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from ..ephys.gating.dwell_laws import SettledGate
from ..ephys.permeation.open_channel import held_open
from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes import matrix
from ..result import Result
from ..support.errors import InputError
from ..theory.prediction import best_prediction
from .curve import VOLTAGES, CurvePoint, current_curve
from .pins import BEFORE, Pin
from .plots import converging, curve_columns, curve_gaps, note, with_note
from .svg import Axis, Plot, stairs
from .traces import DWELL_EDGES, SAMPLES
from .watch import SchemeWatch
from .wording import lasting, plain

REST = -80  # mV, from which the summed channels are stepped
_SUMMED = {1: "kc-ghost kc-ink", 10: "kc-open", 1000: "kc-now"}
_SUM_SAMPLES = 120


def current_trace(seen: SchemeWatch) -> str:
    ends, lengths, currents, volts = np.array(list(seen.trace.samples), float).reshape(-1, 4).T
    now = (seen.clock - min(seen.clock, seen.burn_in)) * seen.channel.dt
    edges = np.append(ends[0] - lengths[0], ends) if len(ends) else np.array([now])
    room = (SAMPLES - len(ends)) * (lengths.mean() if len(ends) else seen.channel.dt)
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


def current_plot(seen: SchemeWatch, pins: Sequence[Pin] = ()) -> str:
    return converging(seen, pins, "pA", current="kc-now")


def iv_plot(seen: SchemeWatch, pins: Sequence[Pin] = ()) -> str:
    plot = Plot(Axis("voltage (mV)", VOLTAGES[0], VOLTAGES[-1]), Axis("mean current (pA)", 0))
    for pin in pins:
        # A lesson had no use for the curve while its earlier run was playing.
        curve = _whole_curve(pin.channel) if pin.name == BEFORE and seen.shows_theory else pin.curve
        _theory_curve(plot, curve_columns(seen, curve), "kc-ghost")
        point = pin.settings["voltage"], pin.latest.current, pin.latest.current_err
        plot.points(point, "kc-now kc-ghost", 9, pin.label)
        if pin.earlier:
            plot.points(_iv_points(pin.earlier), "kc-ink kc-ghost", 7)
    _theory_curve(plot, curve_columns(seen, seen.curve), "kc-curve")
    plot.points(_iv_points(seen.earlier), "kc-ink kc-earlier", 5)
    point = seen.channel.voltage, seen.latest.current, seen.latest.current_err
    plot.points(point, "kc-now kc-live", 11)
    return with_note(plot.svg("Current against voltage"), curve_gaps(seen, "{} mV"))


def _iv_points(results: dict[float, Result]) -> list[tuple[float, float, float]]:
    return [(voltage, then.current, then.current_err) for voltage, then in results.items()]


@lru_cache(maxsize=16)
def _whole_curve(channel: SchemeChannel) -> list[CurvePoint]:
    return list(current_curve(channel))


def _theory_curve(plot: Plot, columns: np.ndarray, class_: str) -> None:
    """The line breaks where theory has no value."""
    for volts, _, _, expected in np.split(columns, np.flatnonzero(np.isnan(columns[3])), axis=1):
        plot.line(volts, expected, f"kc-ink kc-theory {class_}")


def dwell_plot(seen: SchemeWatch, pins: Sequence[Pin] = ()) -> str:
    plot = Plot(Axis("length of a dwell", log=True, time=True), Axis("dwells", 0, 4))
    live, problem = seen.dwell_counts, ""
    runs = [(pin.dwell_counts, " kc-ghost") for pin in pins] + [(live, " kc-dwells")]
    for state, (name, colour) in enumerate([("shut", "kc-ink"), ("open", "kc-open")]):
        for counts, kind in runs:
            if len(filled := np.flatnonzero(counts[state])):
                first, last = filled[0], filled[-1] + 1
                x, y = stairs(DWELL_EDGES[first : last + 1], counts[state, first:last])
                plot.line([x[0], *x, x[-1]], [0, *y, 0], colour + kind)
        if not (seen.shows_theory and seen.channel.scheme.gate):  # a pore's own have no formula
            continue
        shares, problem = _dwell_shares(seen.channel, name)
        likely = np.flatnonzero(shares > 0.005)
        middles = np.sqrt(DWELL_EDGES[likely] * DWELL_EDGES[likely + 1])
        plot.line(middles, shares[likely] * live[state].sum(), f"{colour} kc-theory")
    plot.x.hold([plot.x.low / 2, plot.x.high * 2])
    return with_note(plot.svg("Dwell times"), problem)


def sum_plot(seen: SchemeWatch, pins: Sequence[Pin] = ()) -> str:
    if not seen.has_theory:
        return note("No theory describes a class of your own.")
    return _sum_plot(seen.channel, seen.shows_theory)


def summed_gates(
    channel: SchemeChannel, numbers: Sequence[int], by_state: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Times after a step from rest; the expectation of `by_state`; its mean over so many gates."""
    rates, resting = channel.gate_rates, channel.replace(voltage=REST).gate_law
    times = np.linspace(0, min(8 * matrix.slowest_time(rates), 1e9), _SUM_SAMPLES + 1)
    moves = expm(matrix.generator(rates) * times[1]).clip(0)
    if not np.allclose(moves.sum(axis=1), 1, atol=1e-3):
        raise InputError("Its rates lie too far apart.")
    moves /= moves.sum(axis=1, keepdims=True)
    rng = np.random.default_rng(0)
    law, counts, shares = resting, rng.multinomial(numbers, resting / resting.sum()), []
    for _ in times:  # counts[i, j] of the numbers[i] gates are in state j
        shares.append([law @ by_state, *counts @ by_state / numbers])
        law, counts = law @ moves, rng.multinomial(counts, moves).sum(axis=1)
    return times, *np.transpose(shares)


@lru_cache(maxsize=16)
def _sum_plot(channel: SchemeChannel, with_theory: bool) -> str:
    try:
        currents = _open_currents(channel)
        times, expected, *means = summed_gates(channel, list(_SUMMED), currents)
    except InputError as error:
        return note(f"This gate cannot be stepped from {plain(REST)} mV. {error}")
    if np.isnan(currents).any():
        return note("No formula gives this pore's current while it is open.")
    plot = Plot(
        Axis(f"time after a step from {plain(REST)} mV", 0, time=True), Axis("pA a channel", 0)
    )
    for mean, colour in zip(means, _SUMMED.values(), strict=True):
        plot.line(*stairs(times, mean[:-1]), f"{colour} kc-summed")
    if with_theory:
        plot.line(times, expected, "kc-ink kc-theory")
    return plot.svg("The mean current of 1, 10 and 1,000 channels")


def _open_currents(channel: SchemeChannel) -> np.ndarray:
    """Theory's, in each of the gate's states."""
    at_level = {0.0: 0.0}
    for level in set(channel.gate_levels) - {0.0}:
        at_level[level] = best_prediction(held_open(channel, level), 0).current.value
    return np.array([at_level[level] for level in channel.gate_levels])


@lru_cache(maxsize=32)
def _dwell_shares(channel: SchemeChannel, state: str) -> tuple[np.ndarray, str]:
    """Of each bin, by the gate's rate matrix, or else the reason why there are none."""
    try:
        law = SettledGate.of(channel).ideal(state)
    except InputError as error:
        return np.zeros(0), f"No theory is drawn. {error}"
    return -np.diff(law.outlasting(DWELL_EDGES)), ""
