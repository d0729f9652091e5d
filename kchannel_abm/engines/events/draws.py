"""Random numbers inside compiled code. The generator is four words that the model owns."""

import math
from typing import Any

import numpy as np

from ...channel.gate import NEVER
from .compiled import inlined, out_of_line


def _ziggurat(layers: int = 256, base: float = 7.69711747013105) -> np.ndarray:
    """Widths of layers of equal area that cover e^−x. This base makes 256 of them end at 0."""
    area, widths = (base + 1) * math.exp(-base), [base + 1, base]
    while len(widths) < layers:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0])


WIDTHS = _ziggurat()
HEIGHTS = np.exp(-WIDTHS)


def generator(seed: int) -> np.ndarray:
    return np.array(np.random.SFC64(seed).state["state"]["state"], np.uint64)


@inlined
def random_bits(rng: np.ndarray) -> Any:
    """The next word of SFC64, bit for bit as NumPy gives it, but without a function call."""
    a, b, c, counter = rng[0], rng[1], rng[2], rng[3]
    word = a + b + counter
    rng[0] = b ^ (b >> 11)
    rng[1] = c + (c << 3)
    rng[2] = (c << 24 | c >> 40) + word
    rng[3] = counter + 1
    return word


@inlined
def restart(rng: np.ndarray, a: int, b: int, c: int) -> None:
    """Start the stream that three numbers name."""
    rng[0], rng[1], rng[2], rng[3] = a, b, c, 1
    for _ in range(18):  # until neighbouring names have nothing in common
        random_bits(rng)


@inlined
def uniform(rng: np.ndarray) -> float:
    """Strictly between 0 and 1."""
    return _fraction(random_bits(rng))


@inlined
def exponential(rng: np.ndarray) -> float:
    """Of mean 1, by Marsaglia and Tsang's ziggurat: exact, and nearly always with no logarithm."""
    word = random_bits(rng)
    layer = word & 255
    x = _fraction(word) * WIDTHS[layer]
    return x if x < WIDTHS[layer + 1] else _past_the_core(rng, layer, x)


@inlined
def geometric(rng: np.ndarray, scale: float) -> int:
    """Failures before the first success, where `scale` comes from `geometric_scale`."""
    failures = exponential(rng) * scale
    return int(failures) if failures < NEVER else NEVER


@inlined
def _past_the_core(rng: np.ndarray, layer: int, x: float) -> float:
    """A point that may lie above the curve, or that stands for the tail."""
    out_of_line()
    if layer and HEIGHTS[layer] + uniform(rng) * (HEIGHTS[layer + 1] - HEIGHTS[layer]) < math.exp(
        -x
    ):
        return x
    return (0.0 if layer else WIDTHS[1]) - math.log(uniform(rng))


@inlined
def _fraction(word: Any) -> float:
    return (np.int64(word >> 12) + 0.5) * 2.0**-52
