"""Draw the open and shut times of an idealised record, beside a scheme's prediction."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.wording import number, with_error
from . import bench, flags
from .output import print_table

if TYPE_CHECKING:
    from ..ephys.gating.histograms import Histogram


def configure(parser: argparse.ArgumentParser) -> None:
    kinds = "dwells, as DWT, SCN or a table of events"
    parser.add_argument("file", type=Path, metavar="FILE", help=kinds)
    add_time_flags(parser, "a longer shutting ends a burst, and the bursts are measured")
    bench.add_output_flags(parser, "a .csv for the bins, or a folder (default: dwells.csv)")
    flags.add_channel_flags(parser, bench.RULE_KEYWORDS)


def add_time_flags(parser: argparse.ArgumentParser, gap_help: str) -> None:
    dead = "each briefer dwell is added to the one under way, and the theory allows for that"
    for flag, text in ("--dead-time", dead), ("--critical-gap", gap_help):
        parser.add_argument(flag, type=number, metavar="X", help=f"{text} (in s, or as in 50us)")


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    import pandas as pd

    from ..ephys.gating.apparent_dwells import ApparentDwells
    from ..ephys.gating.dwell_figure import draw_histograms, footnote, predicting_channel
    from ..ephys.gating.histograms import burst_histograms, histograms
    from ..ephys.request import warn

    record = ApparentDwells.of(options.file, options.dead_time, options.critical_gap, None)
    channel = predicting_channel(record, flags.given(options))
    both, warnings = histograms(record, channel)
    drawn, note = both + burst_histograms(record), footnote(both)
    table, figure = bench.destinations(options, sources=[options.file])
    bench.save_table(pd.concat(histogram.table() for histogram in drawn), table)
    bench.save_figure(draw_histograms([drawn], note), figure)

    rows = [("", "dwells", "mean (ms)", "predicted", "tau in ms (area)"), *map(_row, both)]
    if channel:
        print(f"The prediction is for {channel.scheme} at {channel.voltage:g} mV.\n")
    print_table([row[: 5 if channel else 3] for row in rows])
    print("\nCut dwells, such as those at the ends of a segment, are left out.")
    if note:
        print(note)
    bench.print_written(table, figure)
    warn(warnings)
    return 0


def _row(histogram: "Histogram") -> tuple[str, ...]:
    times, law = 1000 * histogram.compared, histogram.law
    name = histogram.state if math.isinf(histogram.longest_predicted) else "shut, within the gap"
    error = times.std(ddof=1) / math.sqrt(len(times)) if len(times) > 1 else math.nan
    mean = with_error(times.mean() if len(times) else math.nan, error)
    if law is None:
        return name, f"{len(times):,}", mean
    components = zip(law.tau, law.area, strict=True)
    parts = ", ".join(f"{1000 * tau:.4g} ({area:.3g})" for tau, area in components)
    return name, f"{len(times):,}", mean, f"{1000 * histogram.predicted_mean(law):.5g}", parts
