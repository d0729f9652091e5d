"""The curves that a run's point is set on. Each takes about a second, a point at a time."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..channel.keywords import MAX_SWEEPS
from ..engines.caveats import MEMORIES_TO_SETTLE
from ..engines.choice import make_model
from ..pores.channel import Channel
from ..support.errors import InputError
from ..theory.prediction import best_prediction

P_VALUES = (1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
VOLTAGES = range(-150, 151, 10)
_KNOCKS = 10**6  # for each point
_SECONDS = 0.25


class CurvePoint(NamedTuple):
    x: float
    measured: float
    error: float
    theory: float


def selectivity_curve(channel: Channel) -> Iterator[CurvePoint]:
    sweeps = min(MAX_SWEEPS, _KNOCKS * channel.lattice.return_time // max(1, channel.ions) + 1)
    burn_in = min(sweeps, int(MEMORIES_TO_SETTLE * channel.lattice.relaxation_time))
    for p_low in P_VALUES if channel.n_k and channel.n_na else ():
        with suppress(InputError):  # the gate's low_dwell rules this p out
            keywords = channel.replace(p_low=p_low).keywords()
            model = make_model("events", **keywords, burn_in=burn_in, base_seed=0)
            model.advance(sweeps, seconds=_SECONDS)
            result, expected = model.result(), best_prediction(model.parameters, 0).selectivity
            yield CurvePoint(p_low, result.selectivity, result.selectivity_err, expected.value)


def current_curve(channel: Channel) -> Iterator[CurvePoint]:
    for voltage in VOLTAGES:
        with suppress(InputError):  # the scheme's rates rule this voltage out
            expected = best_prediction(channel.replace(voltage=voltage), 0).current
            yield CurvePoint(voltage, np.nan, np.nan, expected.value)
