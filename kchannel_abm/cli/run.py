"""Simulate one channel, and print its fluxes or its current.

Ctrl-C stops the run and prints the result so far.
"""

import argparse
import signal
from dataclasses import replace
from typing import TYPE_CHECKING

from ..channel.keywords import DEFAULT_SWEEPS, MAX_SWEEPS
from ..channel.species import stem
from ..engines.choice import faster_engine, model_for
from ..engines.run import checked
from ..result import Result, titles
from ..support.wording import number
from . import flags, theory
from .output import INTERRUPTED, print_json, print_table, say_remarks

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
    texts = flags.class_texts(options)
    keywords = flags.given(options, "engine", "seed", "base_seed", "replicate")
    channel, run = checked(keywords | texts, DEFAULT_SWEEPS)  # before Mesa loads
    if texts:
        from ..engines.classes import classes_from_text

        run = replace(run, classes=classes_from_text(**texts))
    model = model_for(channel, run)
    from ..theory.prediction import for_model

    estimates = vars(for_model(model))
    say_remarks(faster_engine(channel, run), [])
    result, warnings = _run_until_interrupted(model, known_end=not run.length.precision)
    if options.json:
        more = {"theory": theory.as_json(estimates), "warnings": warnings, "notes": channel.notes()}
        print_json(vars(result) | more | texts, channel)
    else:
        for name, text in texts.items():
            print(f"{name} {text}")
        _print_result(model, result, estimates)
    say_remarks(channel.notes(), warnings)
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
    legend, ways = "Fluxes are exits per sweep", ["exits"]
    if channel.dt is not None:
        length += f" ({result.sweep * channel.dt:.4g} s)"
        legend, ways = "Outward is positive, and fluxes are ions per sweep", ["exits", "entries"]
    remarks = {"mean_occupancy": f"at most {result.max_occupancy:,}"}
    for ion in map(stem, channel.species):
        remarks[f"flux_{ion}"] = ", ".join(f"{getattr(result, f'{w}_{ion}'):,} {w}" for w in ways)
    print(channel.describe())
    print(f"{length}, engine {result.engine}, seed {result.seed}\n")
    shown = titles(channel.telling_measures)
    predicted = {name: theory.shown(estimates[name]) if name in estimates else "" for name in shown}
    rows = [("", "measured", "theory" if any(predicted.values()) else "", "")]
    for name, title in shown.items():
        rows.append((title, result.shown(name), predicted[name], remarks.get(name, "")))
    print_table(rows)
    print(f"\n{legend}; ± is one standard error.")
