"""How a published number or statement is judged. Every verdict is computed."""

import math
from typing import NamedTuple

import pandas as pd

from .fits import Fitted

SIGMAS = 3
TOLERANCE = 0.05  # how we read words such as "the same" and "perfect"

AGREES, CLOSE = "agrees", "close"
HOLDS, DIFFERS, UNDECIDED = "holds", "differs", "undecided"

METHOD = (
    f"A statement holds, or differs, only if our data say so by {SIGMAS} standard errors; "
    f"otherwise it is undecided. We read words such as “the same” as “within {TOLERANCE:.0%}”. "
    f"A set of points matches a curve if none is clearly more than {TOLERANCE:.0%} off, and most "
    f"are precise enough to show it. A number agrees if it lies within {SIGMAS} of our errors, "
    f"plus its rounding. It is close if a further {TOLERANCE:.0%}, or the noise of runs as long as "
    "the paper's, covers the rest."
)


class Finding(NamedTuple):
    """What the paper says and where, what we find, and the figures that show it."""

    title: str
    source: str
    said: str
    found: str
    verdict: str
    figures: tuple[str, ...] = ()


def compare(printed: str, ours: Fitted) -> str:
    rounding = 0.5 * 10 ** -len(printed.partition(".")[2]) if "." in printed else 0
    miss = abs(ours.value - float(printed)) - rounding
    if miss <= SIGMAS * ours.error:
        return AGREES
    allowed = max(
        SIGMAS * ours.error + TOLERANCE * abs(float(printed)),
        SIGMAS * math.hypot(ours.error, ours.paper_error),
    )
    return CLOSE if miss <= allowed else DIFFERS


def is_below(value: float, limit: float, error: float = 0) -> str:
    if value + SIGMAS * error < limit:
        return HOLDS
    return DIFFERS if value - SIGMAS * error >= limit else UNDECIDED


def matches(points: pd.DataFrame, tolerance: float = TOLERANCE) -> str:
    """For points with a `value`, its `error`, and what is `expected`."""
    room, noise = tolerance * points["expected"], SIGMAS * points["error"]
    if ((points["value"] - points["expected"]).abs() > room + noise).any():
        return DIFFERS
    return HOLDS if (noise < room).mean() > 1 / 2 else UNDECIDED


def every(*verdicts: str) -> str:
    return next((worst for worst in (DIFFERS, UNDECIDED) if worst in verdicts), HOLDS)


def tempered(verdict: str, quick: bool) -> str:
    """A quick run is too short for its own error bars, so it finds no fault with the paper."""
    return UNDECIDED if quick and verdict == DIFFERS else verdict
