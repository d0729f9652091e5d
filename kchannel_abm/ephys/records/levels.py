"""The shut and the open level of a trace, from the histogram of all its points.

A `period` is that of the filter's bandwidth, in samples. Noise is independent over that time.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...support.errors import InputError

_PIECES = 32  # of a trace, in each of which the baseline drifts little
_PERIODS_A_BLOCK, _MOST_BLOCKS = 100, 20_000  # the baseline is measured once in a block
_MOST_BINS = 2**16  # on each side of the median
_MOST_ARTEFACT = 0.05  # of the samples
_MAD = 0.6745  # half of all Gaussian noise is within so many standard deviations


class Levels(NamedTuple):
    """In pA, as they are at the start of the trace."""

    shut: float
    amplitude: float  # open less shut
    noise: tuple[float, float]  # r.m.s., while shut and while open
    others: list[float]  # further peaks of the histogram


def find_levels(
    samples: np.ndarray, period: int, shut_near: float, amplitude: float | None
) -> tuple[Levels, np.ndarray]:
    """The levels, and the samples with the baseline's drift taken out."""
    noise = _noise_of(samples, period)
    anchor, level, gap = _clearest_piece(samples, period, noise, shut_near, amplitude)
    # Drift blurs the first gap, and its error passes into the baseline. So measure both again.
    for _ in range(2):
        steady = samples - _drift(follow_baseline(samples, period, level, gap, noise, anchor))
        levels = _levels_of(steady, period, noise, shut_near, amplitude)
        if not levels.others:
            gap = levels.amplitude
    return levels, steady


def _drift(baseline: np.ndarray) -> np.ndarray:
    return baseline - baseline[0]


def _levels_of(
    steady: np.ndarray, period: int, noise: float, shut_near: float, amplitude: float | None
) -> Levels:
    peaks = _channel_peaks(steady, period, noise, shut_near)
    if amplitude is not None:
        shut = _shut_given(peaks, amplitude, shut_near)
        opened = shut + amplitude
    elif len(peaks) > 1:
        shut = min(min(peaks), max(peaks), key=lambda peak: abs(peak - shut_near))
        opened = _open_among(peaks, shut)
    else:
        raise _one_level(peaks[0])

    # Points in transit pull a peak toward the other, so measure those far from any crossing.
    is_open = (steady > (shut + opened) / 2) == (opened > shut)
    others = [p for p in peaks if min(abs(p - shut), abs(p - opened)) > abs(opened - shut) / 5]
    shut, shut_noise = _settled(steady, ~is_open, period, shut, others, noise)
    opened, open_noise = _settled(steady, is_open, period, opened, others, noise)
    return Levels(shut, amplitude or opened - shut, (shut_noise, open_noise), others)


def follow_baseline(
    samples: np.ndarray, period: int, level: float, gap: float, noise: float, anchor: int = 0
) -> np.ndarray:
    """Where a level is at each sample, given that it is at `level` at the sample `anchor`.

    The other levels lie whole gaps from it and drift with it, so openings show the drift too.
    """
    size = max(_PERIODS_A_BLOCK * period, len(samples) // _MOST_BLOCKS)
    starts = np.arange(0, max(1, len(samples) - size // 2), size)
    found, first = np.empty(len(starts)), min(anchor // size, len(starts) - 1)
    reach = np.clip(2 * noise, abs(gap) / 8, abs(gap) / 4)
    for blocks in range(first, len(starts)), range(first - 1, -1, -1):
        for block in blocks:
            off = samples[starts[block] : starts[block] + size] - level
            off -= gap * np.rint(off / gap)
            # Go by nearly all the points, or else by those that are closest to a level.
            # Failing both, this block is a sublevel or an artefact.
            for within, share in (abs(gap) / 4, 0.8), (reach, 0.5):
                if len(near := off[abs(off) < within]) > share * len(off):
                    level += np.median(near)
                    break
            found[block] = level
        level = found[first]
    return np.interp(np.arange(len(samples), dtype=float), starts + size / 2, found)


def _noise_of(samples: np.ndarray, period: int) -> float:
    """From the smallest quarter of the changes over a period, which transitions leave alone."""
    lag, stride = min(period, len(samples) - 1), 1 + len(samples) // 10**6
    changes = abs(samples[lag::stride] - samples[:-lag:stride])
    return float(np.quantile(changes, 0.25)) / (0.3186 * np.sqrt(2))


def _clearest_piece(
    samples: np.ndarray, period: int, noise: float, shut_near: float, amplitude: float | None
) -> tuple[int, float, float]:
    """The middle of a piece with clear levels, the lowest of them, and the gap to the highest."""
    most = int(np.clip(len(samples) // (10 * _PERIODS_A_BLOCK * period), 1, _PIECES))
    for count in most, 1:
        pairs = []
        for number, piece in enumerate(np.array_split(samples, count)):
            peaks = _channel_peaks(piece, period, noise, shut_near)
            middle = int((number + 0.5) * len(samples) / count)
            if amplitude is not None:
                return middle, peaks[0], amplitude
            if len(peaks) > 1:
                pairs.append((max(peaks) - min(peaks), middle, min(peaks)))
        if pairs:
            gap, middle, level = sorted(pairs)[len(pairs) // 2]
            return middle, level, gap
    raise _one_level(float(np.median(samples)))


def _channel_peaks(samples: np.ndarray, period: int, noise: float, shut_near: float) -> list[float]:
    """The peaks, less those of artefacts: far out, brief, and rare beside the channel's steps."""
    peaks = _peaks(samples, period, noise)
    if len(peaks) < 2:
        return peaks
    border, _ = _widest_gap(peaks)
    shut = min(peaks, key=lambda peak: abs(peak - shut_near))
    far = (samples > border) != (shut > border)
    if far.mean() > _MOST_ARTEFACT:
        return peaks
    rest = samples[~far]
    if len(inner := _channel_peaks(rest, period, noise, shut_near)) < 2:
        return peaks
    threshold, gap = _widest_gap(inner)
    steps, excursions = (np.count_nonzero(np.diff(side)) for side in (rest > threshold, far))
    if gap < 6 * noise:  # hum on the baseline may make two peaks
        return peaks
    return inner if steps > 5 * excursions else peaks


def _widest_gap(peaks: list[float]) -> tuple[float, float]:
    """Its middle and its width."""
    low, high = max(pairwise(sorted(peaks)), key=lambda pair: pair[1] - pair[0])
    return (low + high) / 2, high - low


def _peaks(samples: np.ndarray, period: int, noise: float) -> list[float]:
    """The clear peaks of the histogram of all points, the tallest first."""
    few = np.sort(samples[:: 1 + len(samples) // 10**5])
    lowest, highest, middle = samples.min(), samples.max(), few[len(few) // 2]
    if lowest == highest:
        return [float(lowest)]
    if noise < 1e-6 * (highest - lowest):
        blur = (highest - lowest) / 50
    else:  # no finer than the digitiser's steps, and blind to the height of a rare spike
        steps, (low, high) = np.diff(few), np.quantile(few, [0.001, 0.999])
        blur = max(noise / 2, (high - low) / 50, min(noise, steps[steps > 0].min(initial=noise)))
    width = blur / 4
    start = max(lowest, middle - _MOST_BINS * width) - 5 * blur
    bins = int((min(highest, middle + _MOST_BINS * width) + 5 * blur - start) / width)
    counts, edges = np.histogram(samples, bins, (start, start + bins * width))
    # The root of a count of independent points has a standard error of a half.
    independent = 10 * ndimage.gaussian_filter1d(counts.astype(float), 4) / max(1, period / 2)
    height = np.sqrt(independent)
    tops, shape = signal.find_peaks(height, prominence=2, distance=max(1, 3 * noise / width))
    tops = tops[shape["prominences"] > 0.15 * height[tops]]
    if not len(tops):
        tops = height.argmax(keepdims=True)
    return (edges[tops[np.argsort(-height[tops])]] + width / 2).tolist()


def _open_among(peaks: list[float], shut: float) -> float:
    """A sublevel may be taller than the open level, and a second channel lies twice as far out."""
    extent = max(peaks) - min(peaks)
    tallest = next(abs(peak - shut) for peak in peaks if abs(peak - shut) > 0.45 * extent)
    single = [peak for peak in peaks if abs(peak - shut) < 1.8 * tallest]
    return max(single, key=lambda peak: abs(peak - shut))


def _shut_given(peaks: list[float], amplitude: float, shut_near: float) -> float:
    """The tallest peak is either the shut level or the open one."""

    def misfit(shut: float) -> tuple[int, float]:
        levels = shut, shut + amplitude
        missing = sum(all(abs(p - level) > abs(amplitude) / 4 for p in peaks) for level in levels)
        return missing, abs(shut - shut_near)

    return min(peaks[0], peaks[0] - amplitude, key=misfit)


def _settled(
    samples: np.ndarray,
    at_level: np.ndarray,
    period: int,
    level: float,
    others: list[float],
    noise: float,
) -> tuple[float, float]:
    """A level and its noise. With too few points to tell, they stay as given."""
    points = samples[ndimage.minimum_filter1d(at_level.view(np.uint8), 2 * period + 1).view(bool)]
    points = points[:: 1 + len(points) // 10**6]
    for other in others:
        points = points[abs(points - level) < abs(points - other)]
    if len(points) < 10 * period:
        return level, noise
    level = float(np.median(points))
    return level, float(np.median(abs(points - level))) / _MAD


def _one_level(level: float) -> InputError:
    return InputError(
        f"The trace shows only one level, at {level:.3g} pA. If its openings are too few, too "
        "brief or too small to make a peak of their own, give their amplitude in pA.",
        "amplitude",
    )
