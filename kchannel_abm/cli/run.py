"""Simulate one channel and print its fluxes.

Ctrl-C stops the run and prints the result so far.
"""

import argparse
import signal
from typing import TYPE_CHECKING

from ..engines.caveats import caveats
from ..engines.choice import make_model
from ..parameters import DEFAULT_SWEEPS, Parameters
from ..result import Result
from ..wording import number, with_error
from . import flags, theory
from .output import INTERRUPTED, describe, print_json, print_table, say

if TYPE_CHECKING:
    from ..engines.base import ChannelModel
    from ..theory import Estimate


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_channel_flags(parser)
    group = flags.add_run_flags(parser, "replays a run (default: a fresh one, which is printed)")
    group.add_argument("--base-seed", type=number, metavar="S", help="derive the seed from S")
    group.add_argument("--replicate", type=number, metavar="I", help="with --base-seed")
    group.add_argument("--sweeps-per-step", type=number, help=argparse.SUPPRESS)
    parser.add_argument("--json", action="store_true", help="print every field as JSON")


def execute(options: argparse.Namespace) -> int:
    Parameters.of(**flags.given(options))  # refuse a bad channel before Mesa loads
    keywords = flags.given(
        options, "engine", "sweeps", "burn_in", "sweeps_per_step", "base_seed", "replicate"
    )
    keywords.setdefault("sweeps", DEFAULT_SWEEPS)
    model = make_model(rng=vars(options).get("seed"), **keywords)
    from ..theory.prediction import QUICK_STATES, best_prediction

    estimates = vars(best_prediction(model.parameters, QUICK_STATES))
    result = _run_until_interrupted(model)
    warnings = caveats(model.parameters, result, model.burn_in)
    if options.json:
        print_json(
            vars(result) | {"theory": theory.as_json(estimates), "warnings": warnings},
            model.parameters,
        )
    else:
        _print_result(model, result, estimates)
    for warning in warnings:
        say(f"Warning: {warning}")
    return INTERRUPTED if result.partial else 0


def _run_until_interrupted(model: "ChannelModel") -> Result:
    from ..progress import progress_bar

    def stop_now(*_: object) -> None:  # the model would finish its sweep, which can take seconds
        raise KeyboardInterrupt

    assert model.sweeps is not None
    result, usual = model.result(), signal.signal(signal.SIGINT, stop_now)
    try:
        with progress_bar(model.burn_in + model.sweeps, "sweeps") as bar:
            while model.running:
                model.advance(model.sweeps, seconds=0.1)
                result = model.result()
                bar.update(model.clock - bar.n)
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGINT, usual)
    return result


def _print_result(model: "ChannelModel", result: Result, estimates: dict[str, "Estimate"]) -> None:
    length = f"{result.sweep:,} sweeps"
    if result.partial:
        length = f"PARTIAL: {result.sweep:,} of {model.sweeps:,} sweeps"
    print(describe(model.parameters))
    print(f"{length}, engine {result.engine}, seed {result.seed}\n")
    remarks = {
        "flux_k": f"{result.exits_k:,} exits",
        "flux_na": f"{result.exits_na:,} exits",
        "mean_occupancy": f"at most {result.max_occupancy:,}",
    }
    predicted = {name: theory.shown(estimate) for name, estimate in estimates.items()}
    rows = [("", "measured", "theory" if any(predicted.values()) else "", "")]
    for field, name in theory.NAMES.items():
        measured = with_error(getattr(result, field), getattr(result, f"{field}_err"))
        rows.append((name, measured, predicted[field], remarks.get(field, "")))
    print_table(rows)
    print("\nFluxes are exits per sweep; ± is one standard error.")
