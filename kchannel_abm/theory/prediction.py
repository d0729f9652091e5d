"""The best that theory can say about one channel. It never lends another model's number."""

import warnings
from dataclasses import fields
from typing import TYPE_CHECKING, Unpack

from ..engines.caveats import about_the_cell
from ..engines.run import channel_for_theory
from ..pores.channel import Channel
from ..pores.rule_channel import RuleChannel
from ..pores.scheme_channel import SchemeChannel
from ..signatures import TheoryKeywords, shows_keywords
from ..support.errors import RunWarning
from . import chain, scheme_closure
from .estimates import OWN_CLASSES
from .estimates import Prediction as Prediction
from .rule_prediction import for_rule
from .scheme_prediction import for_scheme

if TYPE_CHECKING:
    from ..engines.channel_model import ChannelModel

# What nobody minds waiting for beside a run or in a plot.
QUICK_STATES = 1000  # of the exact chain
QUICK_SCHEME_STATES = 128  # of a scheme's closure


@shows_keywords
def predict(**keywords: Unpack[TheoryKeywords]) -> Prediction:
    """Calculate a channel's steady state, exactly where that is possible.

    It takes the keywords of `simulate`. Those about the run, such as `sweeps`, change nothing. A
    `RunWarning` says if the cell or the scheme is probably not what was meant.

    Returns:
        An estimate of each mean that a run measures. One that cannot be found is NaN, and its
        `method` says why.

    Raises:
        InputError: If a keyword is unknown or has a bad value.

    Example:
        >>> predict(p_low=0.1, n_k=3000).flux_na.shown()
        '0.0034225 (exact)'
        >>> predict(scheme="one_site", voltage=100).current.shown()
        '11.7 (approximate)'
    """
    channel = channel_for_theory(keywords)
    for caveat in about_the_cell(channel):
        warnings.warn(caveat.text, RunWarning, stacklevel=2)
    return best_prediction(channel)


def for_model(model: "ChannelModel", max_states: int = QUICK_STATES) -> Prediction:
    """What to show beside a running model."""
    if model.has_theory:
        return best_prediction(model.parameters, max_states)
    names = [*(field.name for field in fields(Prediction)), *model.parameters.measures]
    return Prediction(**dict.fromkeys(names, OWN_CLASSES))


def best_prediction(channel: Channel, max_states: int = chain.MAX_STATES) -> Prediction:
    """`max_states` limits the exact chain. With `QUICK_STATES` or fewer, a scheme is quick too."""
    if isinstance(channel, RuleChannel):
        return for_rule(channel, max_states)
    assert isinstance(channel, SchemeChannel)
    quick = max_states <= QUICK_STATES
    return for_scheme(channel, QUICK_SCHEME_STATES if quick else scheme_closure.MOST_STATES)
