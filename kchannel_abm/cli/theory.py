"""Print what theory predicts for one channel, and how far to trust it."""

import argparse
import math
from typing import TYPE_CHECKING, Any

from ..engines.run import channel_for_theory
from ..result import titles
from . import flags
from .output import print_json, print_table, say_remarks

if TYPE_CHECKING:
    from ..theory import Estimate


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_channel_flags(parser)
    flags.add_run_flags(parser, "", "accepted, but without effect on the steady state")
    parser.add_argument("--json", action="store_true", help="print the values as JSON")


def execute(options: argparse.Namespace) -> int:
    channel = channel_for_theory(flags.given(options))
    from ..engines.caveats import about_the_cell
    from ..theory.prediction import best_prediction

    estimates = vars(best_prediction(channel))
    say_remarks(channel.notes(), [caveat.text for caveat in about_the_cell(channel)])
    if options.json:
        print_json(as_json(estimates), channel)
        return 0
    print(channel.describe(), end="\n\n")
    chosen = {title: estimates[name] for name, title in titles(channel.telling_measures).items()}
    print_table([(title, e.shown(), e.method) for title, e in chosen.items()])
    return 0


def shown(estimate: "Estimate") -> str:
    """For the column beside a run, which stays empty where no theory was to be expected."""
    from ..theory.estimates import NO_SELECTIVITY, NO_UNITS, OWN_CLASSES

    if estimate in (NO_SELECTIVITY, NO_UNITS, OWN_CLASSES):
        return ""
    return "unavailable (see kchannel theory)" if math.isnan(estimate.value) else estimate.shown()


def as_json(estimates: dict[str, "Estimate"]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, estimate in estimates.items():
        values[name] = None if math.isnan(estimate.value) else estimate.value
        values[f"{name}_kind"], values[f"{name}_method"] = estimate.kind, estimate.method
    return values
