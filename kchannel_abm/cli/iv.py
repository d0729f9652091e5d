"""Simulate the open channel's current at each voltage, beside theory.

Ctrl-C keeps the finished voltages. If --out is a folder, the same command then resumes.
"""

import argparse
import math
import re
from contextlib import nullcontext
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ..channel.keywords import CHANNEL
from ..support import checks
from ..support.wording import number, with_error
from . import bench, flags
from .output import FAILED, INTERRUPTED, print_table, say

if TYPE_CHECKING:
    import pandas as pd


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--voltages",
        nargs="+",
        action="extend",
        metavar="V",
        help="in mV: a list as in -50 0 50, or first:last:step (default -150:150:15)",
    )
    bench.add_output_flags(parser, "a .csv, or a folder that also keeps the runs (default: iv.csv)")
    flags.add_workers_flag(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on Dask distributed instead")
    flags.add_channel_flags(parser, (*bench.RULE_KEYWORDS, "voltage"))
    seed = "replays a curve (default: a fresh one, which is printed)"
    group = flags.add_run_flags(parser, seed, "the run at each voltage, 5 ms unless given")
    group.add_argument("--replicates", type=number, metavar="N", help="runs for each voltage")


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    from ..ephys import plot_iv
    from ..ephys.permeation import iv
    from ..experiments.cluster import connect

    keywords = flags.given(options, "engine", "seed", "replicates", "workers")
    voltages: tuple[float, ...] = iv.VOLTAGES
    if options.voltages:
        voltages = _voltages(" ".join(options.voltages), iv.MAX_VOLTAGES)
    table, figure = bench.destinations(options)
    folder = bench.out_folder(options)
    with connect(options.scheduler) if options.scheduler else nullcontext() as client:
        curve = iv.iv_curve(voltages, out=folder and folder / "runs", client=client, **keywords)
    bench.save_table(curve, table)
    partial = curve.attrs["partial"]
    print(
        f"{'PARTIAL: ' if partial else ''}scheme {keywords['scheme']}, seed {curve.attrs['seed']}\n"
    )
    _print_curve(curve)
    _print_figures_of_merit(curve.attrs)
    for note in curve.attrs["notes"]:
        print(note)
    bench.save_figure(plot_iv(curve), figure)
    bench.print_written(table, figure)
    if partial:
        say("The same command resumes." if folder else "To be able to resume, give --out a folder.")
        return INTERRUPTED
    return FAILED if curve["current"].isna().any() else 0


def _voltages(text: str, most: int) -> tuple[float, ...]:
    voltages: list[float] = []
    for word in re.split(r"(?:\s+|\s*[,;]\s*)(?=[-+−.\d])", re.sub(r"\s*:\s*", ":", text.strip())):
        parts = [Decimal(str(CHANNEL["voltage"].checked(part))) for part in word.split(":")]
        first, last, step = parts if len(parts) == 3 else (parts[0], parts[0], Decimal(1))
        if len(parts) not in (1, 3) or not step or abs((last - first) / step) >= most:
            fix = f"write a range as first:last:step, like -100:100:20, with up to {most:,} points"
            raise checks.refuse("--voltages", word, fix)
        step = step.copy_sign(last - first)
        voltages += [float(first + n * step) for n in range(int((last - first) / step) + 1)]
    return tuple(voltages)


def _print_curve(curve: "pd.DataFrame") -> None:
    from ..ephys.permeation.iv_figure import ever_shuts, is_gated

    rows: list[tuple[str, ...]] = [
        ("mV", "current (pA)", "theory", "well stirred", "open probability", "mean (pA)")
    ]
    decimals = max(0, 4 - math.floor(math.log10(curve["well_stirred"].abs().max() or 1)))
    for row in curve.itertuples():
        currents = (f"{value:z.{min(decimals, 9)}f}" for value in (row.theory, row.well_stirred))
        gated = f"{row.open_probability:.4g}", f"{row.mean_current:.4g}"
        rows.append(
            (f"{row.voltage:g}", with_error(row.current, row.current_err), *currents, *gated)
        )
    columns = 6 if is_gated(curve) else 5 if ever_shuts(curve) else 4
    print_table([row[:columns] for row in rows])
    print("\nOutward is positive; ± is one standard error.")
    if is_gated(curve):
        print("The current is with the gate held open, and the mean is with the gate free.")
    elif ever_shuts(curve):
        print("There is no [gate] to hold open, so the current is the mean over all the states.")


def _print_figures_of_merit(found: dict[str, Any]) -> None:
    if not math.isnan(found["conductance"]):
        slope = with_error(found["conductance"], found["conductance_err"])
        low, high = found["conductance_range"]
        print(f"Slope conductance: {slope} pS, from {low:g} to {high:g} mV")
    reversal = found["reversal_potential"]
    shown = "not found" if math.isnan(reversal) else f"{reversal:z.2f} mV"
    print(f"Reversal potential, from theory: {shown}")
    if not math.isnan(ratio := found["permeability_ratio"]):
        ions = " / ".join(f"P_{ion}" for ion in found["permeability_ions"])
        print(f"{ions}, as Goldman, Hodgkin and Katz would infer it: {ratio:.3g}")
