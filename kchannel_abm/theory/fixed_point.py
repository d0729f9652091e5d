"""Broyden's method, in a form that can resume from a neighbouring problem."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-12
_ROUNDING = 1e-9  # below this, a mismatch that has stopped halving is rounding error
_PATIENCE = 6  # steps without a new best
_MOST_STEPS = 400


class Root(NamedTuple):
    """A solution, and the matrix that turns a mismatch near it into the step that removes it."""

    point: np.ndarray
    inverse: np.ndarray


def fixed_point(
    mismatch: Callable[[np.ndarray], np.ndarray], start: Root, guess: Root | None = None
) -> Root | None:
    """The x with mismatch(x) = 0, or None. Its last call of `mismatch` is at that x.

    Plain steps x += mismatch(x) should lead there, if slowly. Broyden's updates learn better ones.
    """
    with np.errstate(all="ignore"):  # a step may stray, and is then taken back
        if guess and len(guess.point) == len(start.point):
            return _search(mismatch, *guess) or _search(mismatch, *start)
        return _search(mismatch, *start)


def _search(
    mismatch: Callable[[np.ndarray], np.ndarray], point: np.ndarray, inverse: np.ndarray
) -> Root | None:
    error = mismatch(point)
    least, stalled = np.inf, 0
    for _ in range(_MOST_STEPS):
        size = abs(error).max()
        if not np.isfinite(size):
            return None
        better = size < (least / 2 if size < _ROUNDING else least)
        least, stalled = (size, 0) if better else (least, stalled + 1)
        if size < TOLERANCE or (size < _ROUNDING and stalled >= _PATIENCE):
            return Root(point, inverse)
        step = inverse @ error
        if stalled >= _PATIENCE or step @ error <= 0:
            inverse, step, least = np.eye(len(point)), error, np.inf
        step = step / max(1, abs(step).max() / max(size, 2))
        point, before = point + step, error
        error = mismatch(point)
        expected = inverse @ (before - error)
        if size > 1e-11 and step @ expected > 0:
            inverse = inverse + np.outer(step - expected, step @ inverse) / (step @ expected)
    return None
