"""Print what theory predicts for one channel, and how far to trust it."""

import argparse
import math
from typing import TYPE_CHECKING, Any

from ..parameters import Parameters
from . import flags
from .output import describe, print_json, print_table

if TYPE_CHECKING:
    from ..theory import Estimate

NAMES = {
    "flux_k": "K flux",
    "flux_na": "Na flux",
    "selectivity": "selectivity",
    "mean_occupancy": "occupancy",
}


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_channel_flags(parser)
    flags.add_run_flags(parser, "", "accepted, but without effect on the steady state")
    parser.add_argument("--json", action="store_true", help="print the values as JSON")


def execute(options: argparse.Namespace) -> int:
    channel = Parameters.of(**flags.given(options))
    from ..theory.prediction import best_prediction

    estimates = vars(best_prediction(channel))
    if options.json:
        print_json(as_json(estimates), channel)
        return 0
    print(describe(channel), end="\n\n")
    print_table(
        [(NAMES[name], shown(e) or "unavailable", e.method) for name, e in estimates.items()]
    )
    return 0


def shown(estimate: "Estimate") -> str:
    if math.isnan(estimate.value):
        return ""
    return f"{estimate.value:.{6 if estimate.kind == 'exact' else 3}g} ({estimate.kind})"


def as_json(estimates: dict[str, "Estimate"]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, estimate in estimates.items():
        values[name] = None if math.isnan(estimate.value) else estimate.value
        values[f"{name}_kind"], values[f"{name}_method"] = estimate.kind, estimate.method
    return values
