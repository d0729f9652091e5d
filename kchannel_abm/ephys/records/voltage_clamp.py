"""A patch-clamp experiment: the protocol, the patch and the amplifier together."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...channel import units
from ...channel.seeds import seed_from
from ...support import checks
from ...support.errors import InputError
from ...support.progress import progress_bar
from ..permeation.open_channel import fast_gate_doubts
from ..request import cell_doubts, changed, leave_out, need_gate, scheme_channel, take_seed, warn
from .amplifier import BANDWIDTH, NOISE, SAMPLE_RATE, Amplifier
from .dwell_table import dwell_table
from .protocol import VoltageStep, steps_of
from .record import Record
from .trace import MAX_SAMPLES

MAX_SEGMENTS = 10**6  # repeats times steps
MAX_DWELLS = 10**7
_RUN = ("engine", "burn_in", "ion_class", "pore_class")


def clamp(
    protocol: Any,
    repeats: int = 1,
    sample_rate: float | str = SAMPLE_RATE.default,
    bandwidth: float | str | None = BANDWIDTH.default,
    noise: float | str = NOISE.default,
    ions: bool = True,
    *,
    progress: bool = True,
    **keywords: Any,
) -> Record:
    """Record one channel under voltage clamp. After Ctrl-C it returns what it has recorded.

    Args:
        protocol: A list of (mV, seconds).
        repeats: Independent runs, each from the gate's stationary law at the first voltage.
        sample_rate: In Hz. A sample is the charge that crossed in its interval, over that time.
        bandwidth: Of the 4-pole Bessel filter, in Hz. None leaves the filter out.
        noise: The amplifier's r.m.s. noise in the record, in pA.
        ions: If False, simulate the gate alone, with theory's open-channel current. That is far
            faster, and leaves out the ions' shot noise and the pore's settling as it opens.
        progress: Whether a long run shows a progress bar.
        keywords: The model's, and `seed`.
    """
    steps, amplifier = steps_of(protocol), Amplifier(sample_rate, bandwidth, noise)
    repeats = checks.whole("repeats", repeats, 1, MAX_SEGMENTS // len(steps))
    samples = _samples(steps[-1].end, amplifier.sample_rate, repeats)
    seed = seed_from(take_seed(keywords))
    leave_out(keywords, ("voltage", "duration", "sweeps"), "the protocol gives it")
    if not checks.flag("ions", ions):
        leave_out(keywords, _RUN, "it is for a record with ions")
    run = {name: keywords.pop(name) for name in _RUN if name in keywords}
    first = scheme_channel(keywords | {"voltage": steps[0].voltage})
    channels = {v: changed(first, voltage=v) for v in dict.fromkeys(step.voltage for step in steps)}
    doubts = cell_doubts([first])
    if not ions:
        need_gate(first, "ions=False", "Record it with its ions")
        doubts += fast_gate_doubts(channels.values(), "Record with ions")

    from .patches import GateAlone, WithIons

    patch = (
        WithIons(channels, steps, amplifier.sample_rate, **run)
        if ions
        else GateAlone(channels, steps, amplifier.sample_rate, repeats)
    )
    tape, partial = _Tape(steps, amplifier, repeats, samples), False
    try:
        tape.record(patch, seed, progress)
    except KeyboardInterrupt:
        if not tape.done:
            raise
        partial = True
        doubts.append(f"Interrupted: the record has {tape.done:,} of its {tape.size:,} samples.")
    if tape.room <= 0:
        doubts.append(
            f"The table of dwells ends at its limit of {MAX_DWELLS:,}, though the current goes on. "
            "For all the dwells, record less at a time."
        )
    warn(doubts)
    dwells, amplitudes = tape.dwells()
    return Record(
        current=tape.current(),
        dwells=dwells,
        protocol=[(voltage, end - start) for voltage, start, end in steps],
        sample_rate=amplifier.sample_rate,
        bandwidth=amplifier.bandwidth,
        noise=amplifier.noise,
        ions=bool(ions),
        scheme=first.scheme,
        seed=seed,
        partial=partial,
        _amplitudes=amplitudes.tolist(),
    )


def _samples(seconds: float, sample_rate: float, repeats: int) -> int:
    samples = math.floor(seconds * sample_rate * (1 + 1e-12))
    if not samples:
        raise InputError(
            f"The protocol lasts {seconds:g} s, which is less than one sample at "
            f"{sample_rate:g} Hz. Make it longer, or raise sample_rate.",
            "sample_rate",
        )
    if samples * repeats > MAX_SAMPLES:
        raise InputError(
            f"That is {samples * repeats:.3g} samples, and the limit is {MAX_SAMPLES:.0e}. Lower "
            "sample_rate or repeats, or shorten the protocol. Its times are in seconds.",
            "sample_rate",
        )
    return samples


class _Tape:
    """It notes each stretch only when that is whole, so Ctrl-C can come at any moment."""

    def __init__(
        self, steps: list[VoltageStep], amplifier: Amplifier, repeats: int, samples: int
    ) -> None:
        self._steps, self._amplifier = steps, amplifier
        self._rows = np.zeros((repeats, samples))
        self.size, self.done = self._rows.size, 0  # samples, over all repeats
        self.room = MAX_DWELLS
        self._kept: list[tuple[int, bool, np.ndarray, float]] = []  # segment, open, times, ions

    def record(self, patch: Any, seed: int, progress: bool) -> None:
        rate, samples = self._amplifier.sample_rate, self._rows.shape[1]
        lead = min(samples, self._amplifier.period // 2, int(self._steps[0].end * rate)) or 1
        channel_rng, noise_rng = np.random.default_rng(seed).spawn(2)
        with progress_bar(self.size, "samples", progress) as bar:
            for repeat, row in enumerate(self._rows):
                start, done, amplify = 0.0, 0, None
                for stretch in patch.stretches(row, channel_rng):
                    self._note(repeat * len(self._steps) + stretch.step, start, stretch)
                    start = stretch.end
                    over = start >= self._steps[-1].end * (1 - 1e-14)
                    whole = samples if over else min(samples, int(start * rate))
                    if whole >= max(lead, done + 1):
                        amplify = amplify or self._amplifier.switched_on(row[:lead], noise_rng)
                        for first in range(done, whole, 2**16):  # to stay within the cache
                            amplify(row[first : min(whole, first + 2**16)])
                        done, self.done = whole, repeat * samples + whole
                    bar.update(self.done - bar.n)

    def current(self) -> np.ndarray:
        """A repeat that was stopped is short if it is the only one, and otherwise ends in NaN."""
        whole, rest = divmod(self.done, self._rows.shape[1])
        if not whole:
            return self._rows[:1, :rest].copy()
        self._rows[whole : whole + 1, rest:] = np.nan
        return self._rows[: whole + bool(rest)]

    def dwells(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The table, and the mean current of each segment while it was open."""
        segments, were_open, times, ions = zip(*self._kept, strict=True)
        counts = np.array([len(part) for part in times])
        odd_start = np.array(were_open) ^ ((counts.cumsum() - counts) % 2 == 1)
        is_open = np.repeat(odd_start, counts)
        is_open[1::2] ^= True
        table = dwell_table(np.repeat(np.int32(segments), counts), is_open, np.concatenate(times))
        repeat, step = np.divmod(table["segment"].to_numpy(), len(self._steps))
        table.insert(1, "repeat", repeat)
        table.insert(2, "voltage", np.array([step.voltage for step in self._steps])[step])
        open_times = [part[int(not first) :: 2].sum() for _, first, part, _ in self._kept]
        seconds, crossed = np.bincount(segments, open_times), np.bincount(segments, ions)
        return table, units.current_of(1, 1) * crossed / np.where(seconds, seconds, np.inf)

    def _note(self, segment: int, start: float, stretch: Any) -> None:
        if self.room <= 0:
            return
        times = np.diff(stretch.flips, prepend=start, append=stretch.end)
        kept = times[: self.room]
        self._kept.append(
            (segment, stretch.was_open, kept, stretch.ions * kept.sum() / times.sum())
        )
        self.room -= len(stretch.flips)
