"""Reasons not to trust a run's numbers, each with its fix. A sound run has none."""

from collections.abc import Iterator

from ..pores.channel import Channel
from ..result import Result
from .rule_caveats import RuleCaveats
from .run_caveats import MEMORIES_TO_SETTLE as MEMORIES_TO_SETTLE
from .run_caveats import Caveat, RunCaveats
from .scheme_caveats import SchemeCaveats

_BY_KIND: dict[str, type[RunCaveats]] = {"rule": RuleCaveats, "scheme": SchemeCaveats}


def caveats(channel: Channel, result: Result, burn_in: int) -> list[Caveat]:
    judge = _BY_KIND[channel.kind](channel)
    return [*judge.about_the_cell(), *judge.about_the_run(result, burn_in)]


def about_the_cell(channel: Channel) -> Iterator[Caveat]:
    """Those that are known before any run, and so hold for theory too."""
    return _BY_KIND[channel.kind](channel).about_the_cell()
