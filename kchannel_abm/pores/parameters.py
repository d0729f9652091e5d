"""From keywords to a channel: the one place that asks which kind of pore was given."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..support import checks
from .channel import Channel
from .channel import defaults as defaults  # TRANSITIONAL
from .rule_channel import RuleChannel as RuleChannel
from .scheme_channel import INSIDE as INSIDE  # TRANSITIONAL
from .scheme_channel import SchemeChannel as SchemeChannel


def channel_of(keywords: Mapping[str, Any]) -> Channel:
    """The channel that these keywords of the cell and the pore describe."""
    return (RuleChannel if checks.is_missing(keywords.get("scheme")) else SchemeChannel).of(
        keywords
    )


if TYPE_CHECKING:  # TRANSITIONAL: use Channel and channel_of
    Parameters = Any
else:

    class Parameters:
        of = staticmethod(lambda **keywords: channel_of(keywords))
