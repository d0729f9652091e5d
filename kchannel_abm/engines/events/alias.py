"""Walker's alias tables, which turn one random word into an outcome without a search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .compiled import either, inlined

_FULL = 1 - 1e-11  # some columns are exactly full, and rounding must not decide their side


def alias_columns(weights: Sequence[float]) -> list[int]:
    """By Vose's method. Each has its threshold in the high bits, and its alias below.

    There are a power of two of them, so the low bits of a word choose one.
    """
    count, total = 1 << (len(weights) - 1).bit_length(), math.fsum(weights)
    height = [weight / total * count for weight in weights] + [0.0] * (count - len(weights))
    alias = list(range(count))
    short = [column for column in alias if height[column] < _FULL]
    tall = [column for column in alias if height[column] >= _FULL]
    while short and tall:
        column, donor = short.pop(), tall[-1]
        alias[column] = donor
        height[donor] -= 1 - height[column]
        if height[donor] < _FULL:
            short.append(tall.pop())
    steps = 2**63 // count
    return [
        int(min(max(own, 0), _FULL) * steps) * count + other
        for own, other in zip(height, alias, strict=True)
    ]


def outcomes(columns: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    words, mask = rng.integers(2**63, size=count), len(columns) - 1
    chosen = columns[words & mask]
    return np.where((words | mask) < (chosen & ~mask), words, chosen) & mask


@inlined
def outcome(columns: np.ndarray, first: int, mask: int, bits: Any) -> int:
    """The same for 64 random bits, and a table of `mask + 1` columns that start at `first`."""
    word = np.int64(bits >> 1)
    column = columns[first + (word & mask)]
    return either((word | mask) < (column & ~mask), word, column) & mask
