"""Current against time, whether it was measured or simulated."""

import math
from dataclasses import dataclass

import numpy as np

MAX_SAMPLES = 2 * 10**8  # 1.6 GB


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Traces:
    """One or more traces of current, all sampled at one rate.

    Attributes:
        current: In pA, with a row for each trace. A trace that is shorter than others ends in NaN.
        sample_rate: In Hz.
        bandwidth: Of the filter that it has been through, in Hz, if that is known.
    """

    current: np.ndarray
    sample_rate: float
    bandwidth: float | None = None

    @property
    def time(self) -> np.ndarray:
        """When each sample starts, in s."""
        return np.arange(self.current.shape[1]) / self.sample_rate

    def __repr__(self) -> str:
        traces, samples = self.current.shape
        return f"<Traces: {traces:,} × {samples:,} samples at {self.sample_rate:g} Hz>"


def in_samples(seconds: float | np.ndarray, sample_rate: float) -> np.ndarray:
    """A time in samples. It is whole if the time is on a boundary but for rounding."""
    samples = np.multiply(seconds, sample_rate)
    whole = np.rint(samples)
    return np.where(abs(samples - whole) <= 1e-12 * whole, whole, samples)


def period_of(sample_rate: float, bandwidth: float) -> int:
    """The samples in one period of a filter's bandwidth."""
    return math.ceil(in_samples(1 / bandwidth, sample_rate))


def side_by_side(traces: list[np.ndarray]) -> np.ndarray:
    """A row for each, with NaN after the end of a short one."""
    rows = np.full((len(traces), max(map(len, traces))), np.nan)
    for row, trace in zip(rows, traces, strict=True):
        row[: len(trace)] = trace
    return rows
