"""How a published number or claim is judged. Every verdict is computed."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..support.wording import with_error
from .fits import Fitted

SIGMAS = 3

AGREES, WITHIN_NOISE, DIFFERS = "agrees", "within the paper's noise", "differs"
HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"

METHOD = (
    f"A number agrees if it lies within {SIGMAS} of our standard errors, plus its rounding. It is "
    "within the paper's noise if it does so once we add the error of a single run of 10⁷ sweeps "
    f"for each point. A claim holds or does not hold when the data say so by {SIGMAS} errors."
)


class Finding(NamedTuple):
    subject: str
    published: str
    ours: str
    verdict: str


def compare(subject: str, printed: str, ours: Fitted) -> Finding:
    rounding = 0.5 * 10 ** -len(printed.partition(".")[2]) if "." in printed else 0
    miss = abs(ours.value - float(printed)) - rounding
    verdict = DIFFERS
    if miss <= SIGMAS * ours.error:
        verdict = AGREES
    elif miss <= SIGMAS * math.hypot(ours.error, ours.paper_error):
        verdict = WITHIN_NOISE
    return Finding(subject, printed, with_error(ours.value, ours.error), verdict)


def is_below(value: float, limit: float, error: float = 0) -> str:
    if value + SIGMAS * error < limit:
        return HOLDS
    return FAILS if value - SIGMAS * error >= limit else UNDECIDED


def is_noise(z_scores: Any) -> str:
    """A χ² test. Each error rests on 32 blocks or more, so z² averages a little over 1."""
    chance = stats.chi2.sf(np.sum(z_scores**2) / stats.f.mean(1, 31), len(z_scores))
    return holds_if(chance > 2 * stats.norm.sf(SIGMAS))


def holds_if(condition: bool) -> str:
    return HOLDS if condition else FAILS
