"""Print what theory predicts for one channel, and how far to trust it."""

import argparse
import math
from typing import TYPE_CHECKING, Any

from ..channel.length import MEASURES
from ..channel.species import Species
from ..pores.parameters import Parameters, channel_of
from ..result import TITLES
from . import flags
from .output import describe, print_json, print_table, say

if TYPE_CHECKING:
    from ..theory import Estimate


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_channel_flags(parser)
    flags.add_run_flags(parser, "", "accepted, but without effect on the steady state")
    parser.add_argument("--json", action="store_true", help="print the values as JSON")


def execute(options: argparse.Namespace) -> int:
    channel = channel_of(flags.given(options))
    from ..engines.caveats import lone_ions
    from ..theory.prediction import best_prediction

    estimates = vars(best_prediction(channel))
    for _, note in lone_ions(channel):
        say(f"Note: {note}")
    if options.json:
        print_json(as_json(estimates), channel)
        return 0
    print(describe(channel), end="\n\n")
    chosen = {TITLES[field]: estimates[field] for field in fields_of(channel)}
    print_table([(title, e.shown(), e.method) for title, e in chosen.items()])
    return 0


def fields_of(channel: Parameters) -> list[str]:
    """The results that say something about this channel."""
    if not channel.scheme:
        return list(MEASURES)
    wanted = {"open_probability": channel.scheme.can_shut}
    wanted |= dict.fromkeys(["flux_na", "selectivity"], Species.NA in channel.crossing)
    return [field for field in TITLES if wanted.get(field, True)]


def shown(estimate: "Estimate") -> str:
    return "" if math.isnan(estimate.value) else estimate.shown()


def as_json(estimates: dict[str, "Estimate"]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, estimate in estimates.items():
        values[name] = None if math.isnan(estimate.value) else estimate.value
        values[f"{name}_kind"], values[f"{name}_method"] = estimate.kind, estimate.method
    return values
