"""Simulate one channel, and print its fluxes or its current.

Ctrl-C stops the run and prints the result so far.
"""

import argparse
import signal
from typing import TYPE_CHECKING

from ..channel.keywords import MAX_SWEEPS
from ..channel.length import Length
from ..engines.choice import make_model, with_an_end
from ..pores.parameters import channel_of
from ..result import TITLES, Result
from ..support.wording import number
from . import flags, theory
from .output import INTERRUPTED, describe, print_json, print_table, say

if TYPE_CHECKING:
    from ..engines.channel_model import ChannelModel
    from ..theory import Estimate


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_channel_flags(parser)
    group = flags.add_run_flags(parser, "replays a run (default: a fresh one, which is printed)")
    group.add_argument("--base-seed", type=number, metavar="S", help="derive the seed from S")
    group.add_argument("--replicate", type=number, metavar="I", help="with --base-seed")
    flags.add_agent_flags(parser)
    parser.add_argument("--json", action="store_true", help="print every field as JSON")


def execute(options: argparse.Namespace) -> int:
    keywords = with_an_end(flags.given(options, "engine", "base_seed", "replicate"))
    length = Length.of(channel_of(keywords).dt, **keywords)  # refuse bad input before Mesa loads
    classes = {name: text for name in ("ion_class", "pore_class") if (text := vars(options)[name])}
    if classes:
        from ..engines.agents.class_text import agent_classes

        keywords |= agent_classes(**classes)
    model = make_model(rng=vars(options).get("seed"), **keywords)
    from ..engines.caveats import lone_ions
    from ..theory.prediction import for_model

    estimates = vars(for_model(model))
    result, warnings = _run_until_interrupted(model, known_end=not length.precision)
    notes = [note for _, note in lone_ions(model.parameters)]
    if options.json:
        more = {"theory": theory.as_json(estimates), "warnings": warnings, "notes": notes}
        print_json(vars(result) | more | classes, model.parameters)
    else:
        for name, text in classes.items():
            print(f"{name} {text}")
        _print_result(model, result, estimates)
    for note in notes:
        if not any(note in warning for warning in warnings):
            say(f"Note: {note}")
    for warning in warnings:
        say(f"Warning: {warning}")
    return INTERRUPTED if result.partial and model.running else 0


def _run_until_interrupted(model: "ChannelModel", known_end: bool) -> tuple[Result, list[str]]:
    from ..support.progress import progress_bar

    def stop_now(*_: object) -> None:  # the model would finish its sweep, which can take seconds
        raise KeyboardInterrupt

    assert model.sweeps is not None
    so_far, usual = (model.result(), model.caveats()), signal.signal(signal.SIGINT, stop_now)
    try:
        with progress_bar(model.burn_in + model.sweeps if known_end else None, "sweeps") as bar:
            while model.running:
                model.advance(MAX_SWEEPS, seconds=0.1)
                so_far = model.result(), model.caveats()
                bar.update(model.clock - bar.n)
    except KeyboardInterrupt:
        model.running = True
    finally:
        signal.signal(signal.SIGINT, usual)
    return so_far


def _print_result(model: "ChannelModel", result: Result, estimates: dict[str, "Estimate"]) -> None:
    channel, length = model.parameters, f"{result.sweep:,} sweeps"
    if result.partial:
        length = f"PARTIAL: {result.sweep:,} of {model.sweeps:,} sweeps"
    remarks = {
        "flux_k": f"{result.exits_k:,} exits",
        "flux_na": f"{result.exits_na:,} exits",
        "mean_occupancy": f"at most {result.max_occupancy:,}",
    }
    legend = "Fluxes are exits per sweep"
    if channel.scheme:
        length += f" ({result.sweep * channel.dt:.4g} s)"
        remarks["flux_k"] += f", {result.entries_k:,} entries"
        remarks["flux_na"] += f", {result.entries_na:,} entries"
        legend = "Outward is positive, and fluxes are ions per sweep"
    print(describe(channel))
    print(f"{length}, engine {result.engine}, seed {result.seed}\n")
    fields = theory.fields_of(channel)
    predicted = {field: theory.shown(estimates[field]) for field in fields}
    rows = [("", "measured", "theory" if any(predicted.values()) else "", "")]
    for field in fields:
        rows.append((TITLES[field], result.shown(field), predicted[field], remarks.get(field, "")))
    print_table(rows)
    print(f"\n{legend}; ± is one standard error.")
