"""The curves that a run's point is set on. Each takes about a second, a point at a time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..channel.keywords import MAX_SWEEPS
from ..engines.caveats import MEMORIES_TO_SETTLE
from ..engines.choice import model_for
from ..engines.run import Run
from ..pores.rule_channel import RuleChannel
from ..pores.scheme_channel import SchemeChannel
from ..support.errors import InputError
from ..theory.prediction import best_prediction

P_VALUES = (1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
VOLTAGES = range(-150, 151, 10)
_KNOCKS = 10**6  # for each point
_SECONDS = 0.25


class CurvePoint(NamedTuple):
    x: float
    measured: float = math.nan
    error: float = math.nan
    theory: float = math.nan
    problem: str = ""  # why it has no value, if it has none


def selectivity_curve(channel: RuleChannel) -> Iterator[CurvePoint]:
    sweeps = min(MAX_SWEEPS, _KNOCKS * channel.lattice.return_time // max(1, channel.ions) + 1)
    burn_in = min(sweeps, int(MEMORIES_TO_SETTLE * channel.relaxation_time))
    if not (channel.n_k and channel.n_na):
        return
    for p_low in P_VALUES:
        try:
            changed = channel.replace(p_low=p_low)
            model = model_for(changed, Run.of(changed, {"burn_in": burn_in, "base_seed": 0}))
            model.advance(sweeps, seconds=_SECONDS)
            result, expected = model.result(), best_prediction(changed, 0).selectivity
        except InputError as error:  # such as a low_dwell that rules this p out
            yield CurvePoint(p_low, problem=str(error))
        else:
            yield CurvePoint(p_low, result.selectivity, result.selectivity_err, expected.value)


def current_curve(channel: SchemeChannel) -> Iterator[CurvePoint]:
    for voltage in VOLTAGES:
        try:
            expected = best_prediction(channel.replace(voltage=voltage), 0).current
        except InputError as error:  # a rate cannot be run at this voltage
            yield CurvePoint(voltage, problem=str(error))
        else:
            problem = f"No formula applies: {expected.method}" if math.isnan(expected.value) else ""
            yield CurvePoint(voltage, theory=expected.value, problem=problem)
