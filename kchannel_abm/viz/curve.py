"""Selectivity against p for one channel, in about a second."""

from collections.abc import Iterator
from typing import NamedTuple

from ..channel.keywords import MAX_SWEEPS
from ..engines.choice import make_model
from ..parameters import Parameters
from ..support.errors import InputError
from ..theory.prediction import best_prediction

P_VALUES = (1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_KNOCKS = 10**6  # for each point
_SECONDS = 0.25


class CurvePoint(NamedTuple):
    p_low: float
    selectivity: float
    error: float
    theory: float


def curve(channel: Parameters) -> Iterator[CurvePoint]:
    sweeps = min(MAX_SWEEPS, _KNOCKS * channel.lattice.return_time // max(1, channel.ions) + 1)
    burn_in = min(sweeps, int(5 * channel.lattice.relaxation_time))
    for p_low in P_VALUES if channel.n_k and channel.n_na else ():
        keywords = channel.keywords()
        keywords["p_low"] = p_low
        try:
            model = make_model("events", **keywords, burn_in=burn_in, base_seed=0)
            model.advance(sweeps, seconds=_SECONDS)
        except InputError:  # the gate's low_dwell rules this p out
            continue
        result, expected = model.result(), best_prediction(model.parameters, 0).selectivity
        yield CurvePoint(p_low, result.selectivity, result.selectivity_err, expected.value)
