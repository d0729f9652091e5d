"""From the charge that crossed in each sample to the current that an amplifier would show."""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import optimize, signal

from ...channel import units
from ...channel.keywords import Keyword
from ...signatures import Quantity
from ...support import checks
from .trace import period_of

POLES = 4  # as in most patch-clamp amplifiers
MOST_OVERSAMPLING = 10**5  # samples in a period of the bandwidth

SAMPLE_RATE = Keyword(
    "sample_rate", "Sample rate", "samples a second", float, 1e-3, 1e12, 2e4, "Hz"
)
BANDWIDTH = Keyword(
    "bandwidth", "Bandwidth", "the filter's −3 dB point", float, 1e-3, 1e12, 2e3, "Hz"
)
NOISE = Keyword("noise", "Noise", "the amplifier's r.m.s. noise", float, 0, 1e6, 0.1, "pA")


def setting(keyword: Keyword, value: Quantity) -> float:
    """The value, or the keyword's default if none is given."""
    return keyword.checked(keyword.default if checks.is_missing(value) else value)


class Amplifier:
    """A Bessel filter, with white noise before it that is `noise` pA r.m.s. after it."""

    def __init__(self, sample_rate: Quantity, bandwidth: Quantity, noise: Quantity) -> None:
        self.sample_rate: float = setting(SAMPLE_RATE, sample_rate)
        self.bandwidth: float | None = None if bandwidth is None else setting(BANDWIDTH, bandwidth)
        self.noise: float = setting(NOISE, noise)
        self.sections = []
        self.period = 1  # of the bandwidth, in samples
        if self.bandwidth:
            self.period = period_of(self.sample_rate, self.bandwidth)
            if self.period > MOST_OVERSAMPLING:
                most = f"give at most {MOST_OVERSAMPLING:,} times the bandwidth"
                raise checks.refuse("sample_rate", sample_rate, most)
            self.sections = _bessel(analogue_cutoff(self.bandwidth / self.sample_rate))

    @property
    def resolution(self) -> float:
        """About the briefest change that shows, in s."""
        return max(1 / self.sample_rate, 0.179 / self.bandwidth if self.bandwidth else 0)

    def switched_on(self, first: np.ndarray, rng: np.random.Generator) -> Callable[..., None]:
        """A function that turns one stretch after another from charges into pA, in place.

        The amplifier starts as if the mean of these `first` samples had always flowed.
        """
        gain = units.current_of(1, 1 / self.sample_rate)
        level = gain * first.mean()
        states = [level * rest for rest in self._at_rest]

        def amplify(samples: np.ndarray) -> None:
            samples *= gain
            if self.noise:
                samples += rng.normal(0, self._white_noise, len(samples))
            if self.sections:
                samples[:] = self._filtered(samples, states)

        if self.noise and self.sections:  # so that the first sample is as noisy as the others
            self._filtered(rng.normal(level, self._white_noise, 2 * self.period), states)
        return amplify

    def _filtered(self, samples: np.ndarray, states: list[np.ndarray]) -> np.ndarray:
        total = np.zeros(len(samples))
        for number, section in enumerate(self.sections):
            # The offset is lost in any real current, and keeps a long closure out of the
            # subnormal numbers, which are a hundred times slower.
            part, states[number] = signal.lfilter(*section, samples + 1e-200, zi=states[number])
            total += part
        return np.where(abs(total) < 1e-190, 0, total)

    @cached_property
    def _at_rest(self) -> list[np.ndarray]:
        return [signal.lfilter_zi(*section) for section in self.sections]

    @cached_property
    def _white_noise(self) -> float:
        if not self.sections:
            return self.noise
        impulse = signal.unit_impulse(10 * self.period + 2)
        response = self._filtered(impulse, [np.zeros(2) for _ in self.sections])
        return self.noise / math.sqrt(np.sum(response**2))


def analogue_cutoff(bandwidth: float) -> float:
    """The cutoff at which the sampled filter passes half the power at `bandwidth`, both per sample.

    It is above the bandwidth, since taking means over samples smooths the current too. Samples
    show no frequency above a half, so from there on the two stay in proportion.
    """
    shown = min(bandwidth, 0.5)

    def excess_power(ratio: float) -> float:
        sections = _bessel(ratio * shown)
        gain = sum(signal.freqz(*section, worN=[shown], fs=1)[1][0] for section in sections)
        return abs(gain) ** 2 - 0.5

    return bandwidth * optimize.brentq(excess_power, 0.9, 20, xtol=1e-9)


@cache
def _analogue_poles() -> tuple[np.ndarray, np.ndarray]:
    """The residue and the pole of one of each conjugate pair, for a cutoff of 1 rad/s."""
    residues, poles, _ = signal.residue(*signal.bessel(POLES, 1, analog=True, norm="mag"))
    return residues[poles.imag > 0], poles[poles.imag > 0]


def _bessel(cutoff: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """Recursions, one for each pair of poles, whose outputs add up. `cutoff` is per sample.

    They give each sample's mean of the analogue filter's output, for an input that is level within
    each sample. The usual bilinear design would warp the filter, and fail at half the sample rate.
    """
    sections = []
    for residue, pole in zip(*_analogue_poles(), strict=True):
        step = 2 * np.pi * cutoff * pole
        decay, rise, weight = np.exp(step), np.expm1(step), residue / pole / step
        now, next_ = weight * (rise - step), weight * rise**2  # then `decay` less in each sample
        numerator = np.convolve([now, next_ - now * decay], [1, -decay.conjugate()])
        sections.append((2 * numerator.real, np.array([1, -2 * decay.real, abs(decay) ** 2])))
    return sections
