"""A patch-clamp experiment: the protocol, the patch and the amplifier together."""

from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from ...channel import units
from ...channel.keywords import CLASS_KEYWORDS
from ...channel.seeds import seed_from
from ...engines.run import Run
from ...signatures import EngineKeywords, Quantity, SeedKeywords, shows_keywords
from ...support import checks
from ...support.progress import progress_bar
from ..request import (
    cell_warnings,
    leave_out,
    need_gate,
    scheme_channel,
    start_warnings,
    take_seed,
    warn,
)
from .amplifier import BANDWIDTH, NOISE, SAMPLE_RATE, Amplifier
from .dwell_table import dwell_table
from .protocol import ProtocolKeywords, Steps, VoltageStep, samples_in, steps_of
from .record import Record
from .steady_current import unsteady
from .trace import MAX_SAMPLES, in_samples

if TYPE_CHECKING:
    from .patches import GateAlone, Stretch, WithIons

MAX_SEGMENTS = 10**6  # repeats times steps
MAX_DWELLS = 10**7
_RUN = ("engine", "burn_in", *CLASS_KEYWORDS)


class ClampKeywords(ProtocolKeywords, SeedKeywords, EngineKeywords, total=False):
    """What `clamp` takes, besides the arguments that it names."""

    burn_in: float | None
    base_seed: int | None
    ion_class: type | None


@shows_keywords
def clamp(
    protocol: Steps,
    repeats: int = 1,
    sample_rate: Quantity = SAMPLE_RATE.default,
    bandwidth: Quantity = BANDWIDTH.default,
    noise: Quantity = NOISE.default,
    ions: bool = True,
    *,
    progress: bool = True,
    **keywords: Unpack[ClampKeywords],
) -> Record:
    """Record one channel under voltage clamp. After Ctrl-C it returns what it has recorded.

    Args:
        protocol: A list of (mV, seconds).
        repeats: Independent runs. In each the gate starts afresh: in its steady state at the first
            voltage, unless the scheme gives a `start`.
        sample_rate: In Hz. A sample is the charge that crossed in its interval, over that time.
        bandwidth: Where the 4-pole Bessel filter passes half the power, in Hz. None leaves the
            filter out.
        noise: The amplifier's r.m.s. noise in the record, in pA.
        ions: If False, simulate the gate alone, with theory's open-channel current. That is far
            faster, and leaves out the ions' shot noise and the pore's settling as it opens.
        progress: Whether a long run shows a progress bar.

    Returns:
        The record, with its `current` in pA, its `time` in s, and its true `dwells`.

    Raises:
        InputError: If the protocol or a keyword is not valid, or the record would be too large.

    Example:
        >>> record = clamp([(-80, 0.01), (40, 0.04)], 3, ions=False, scheme="herg", seed=1)
        >>> record.current.shape
        (3, 1000)
    """
    steps, amplifier = steps_of(protocol), Amplifier(sample_rate, bandwidth, noise)
    repeats = 1 if checks.is_missing(repeats) else repeats
    repeats = checks.whole("repeats", repeats, 1, MAX_SEGMENTS // len(steps))
    samples = samples_in(steps, amplifier.sample_rate, repeats, MAX_SAMPLES)
    ions = checks.is_missing(ions) or checks.flag("ions", ions)
    given: dict[str, object] = dict(keywords)
    seed = seed_from(take_seed(given))
    leave_out(given, ("voltage", "duration", "sweeps"), "the protocol gives it")
    if not ions:
        leave_out(given, _RUN, "it is for a record with ions")
    run = {name: given.pop(name) for name in _RUN if name in given}
    first = scheme_channel(given | {"voltage": steps[0].voltage})
    channels = {v: first.replace(voltage=v) for v in dict.fromkeys(step.voltage for step in steps)}
    problems = cell_warnings([first]) + start_warnings(first)

    from .patches import GateAlone, WithIons  # it loads the compiler

    patch: WithIons | GateAlone
    if ions:
        patch = WithIons(channels, steps, amplifier.sample_rate, Run.of(first, run))
    else:
        need_gate(first, "ions=False", "Record it with its ions")
        patch = GateAlone(channels, steps, amplifier.sample_rate, repeats)
        problems += unsteady(channels.values(), amplifier.resolution, "Record with ions")
    tape, partial = _Tape(steps, amplifier, repeats, samples), False
    try:
        tape.record(patch, seed, progress)
    except KeyboardInterrupt:
        if not tape.done:
            raise
        partial = True
        problems.append(f"Interrupted: the record has {tape.done:,} of its {tape.size:,} samples.")
    if tape.room <= 0:
        problems.append(
            f"The table of dwells ends at its limit of {MAX_DWELLS:,}, though the current goes on. "
            "For all the dwells, record less at a time."
        )
    warn(problems)
    dwells, amplitudes = tape.dwells(sublevels=bool({*first.gate_levels} - {0, 1}))
    return Record(
        current=tape.current(),
        dwells=dwells,
        protocol=[(step.voltage, step.duration) for step in steps],
        sample_rate=amplifier.sample_rate,
        bandwidth=amplifier.bandwidth,
        noise=amplifier.noise,
        ions=ions,
        scheme=first.scheme,
        seed=seed,
        partial=partial,
        notes=first.notes(),
        _amplitudes=amplitudes,
    )


class _Tape:
    """It notes each stretch only when that is whole, so Ctrl-C can come at any moment."""

    def __init__(
        self, steps: list[VoltageStep], amplifier: Amplifier, repeats: int, samples: int
    ) -> None:
        self._steps, self._amplifier = steps, amplifier
        self._rows = np.zeros((repeats, samples))
        self.size, self.done = self._rows.size, 0  # samples, over all repeats
        self.room = MAX_DWELLS
        # Of each stretch: its segment, the levels and lengths of its dwells, and its charge.
        self._kept: list[tuple[int, np.ndarray, np.ndarray, float]] = []

    def record(self, patch: "WithIons | GateAlone", seed: int, progress: bool) -> None:
        rate, samples = self._amplifier.sample_rate, self._rows.shape[1]
        lead = (
            min(samples, self._amplifier.period // 2, int(in_samples(self._steps[0].end, rate)))
            or 1
        )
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

    def dwells(self, sublevels: bool) -> tuple[pd.DataFrame, list[float]]:
        """The table, and the mean current of each segment while it was fully open."""
        segments, levels, times, charges = zip(*self._kept, strict=True)
        segment = np.repeat(np.int32(segments), [len(part) for part in times])
        table = dwell_table(segment, np.concatenate(levels), np.concatenate(times), None, sublevels)
        repeat, step = np.divmod(table["segment"].to_numpy(), len(self._steps))
        table.insert(1, "repeat", repeat)
        table.insert(2, "voltage", np.array([step.voltage for step in self._steps])[step])
        seconds = np.bincount(segments, list(map(np.dot, levels, times)))
        flows = np.bincount(segments, charges) / np.where(seconds, seconds, np.inf)
        return table, (units.current_of(1, 1) * flows).tolist()

    def _note(self, segment: int, start: float, stretch: "Stretch") -> None:
        if self.room <= 0:
            return
        times = np.diff(stretch.flips, prepend=start, append=stretch.end)
        kept = times[: self.room]
        charge = stretch.charge * kept.sum() / times.sum()
        self._kept.append((segment, stretch.levels[: self.room], kept, charge))
        self.room -= len(stretch.flips)
