"""From keywords to a channel: the one place that asks which kind of pore was given."""

from collections.abc import Mapping
from typing import Any

from ..support import checks
from .channel import Channel
from .rule_channel import RuleChannel
from .scheme_channel import SchemeChannel


def channel_of(keywords: Mapping[str, Any]) -> Channel:
    """The channel that these keywords of the cell and the pore describe."""
    kind = RuleChannel if checks.is_missing(keywords.get("scheme")) else SchemeChannel
    return kind.of(keywords)
