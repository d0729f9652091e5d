"""Random numbers inside compiled code. The generator is four words that the model owns."""

import math
from typing import Any

import numpy as np

from .compiled import inlined

NEVER = 2**62  # a sweep that no run reaches


def generator(seed: int) -> np.ndarray:
    return np.array(np.random.SFC64(seed).state["state"]["state"], np.uint64)


@inlined
def random_bits(rng: np.ndarray) -> Any:
    """The next word of SFC64, bit for bit as NumPy gives it, but without a function call."""
    a, b, c, counter = rng[0], rng[1], rng[2], rng[3]
    word = a + b + counter
    rng[0] = b ^ (b >> np.uint64(11))
    rng[1] = c + (c << np.uint64(3))
    rng[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    rng[3] = counter + np.uint64(1)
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
    return (np.int64(random_bits(rng) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def geometric(rng: np.ndarray, scale: float) -> int:
    """Failures before the first success, where `scale` comes from `geometric_scale`."""
    return int(min(-math.log(uniform(rng)) * scale, NEVER))


def geometric_scale(success: Any) -> Any:
    """−1 / log(1 − success): 0 for a certainty, and infinite for what never happens."""
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(np.log1p(-np.minimum(success, 1.0)))
