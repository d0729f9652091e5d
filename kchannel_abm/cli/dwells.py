"""Draw the open and shut times of a DWT file, beside a scheme's prediction.

Missed events are not corrected.
"""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.wording import number, with_error
from . import bench, flags
from .output import print_table

if TYPE_CHECKING:
    from ..ephys.gating.dwell_figure import Histogram


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="dwells in QuB's DWT format")
    parser.add_argument(
        "--dead-time",
        type=number,
        default=0,
        metavar="X",
        help="leave out shorter dwells (in s, or as in 50us; default 0)",
    )
    bench.add_output_flags(parser, "a .csv for the bins, or a folder (default: dwells.csv)")
    flags.add_channel_flags(parser, bench.RULE_KEYWORDS)


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    import pandas as pd

    from ..ephys import read_dwt
    from ..ephys.gating import dwell_figure
    from ..ephys.request import scheme_channel, warn

    keywords = flags.given(options)
    both = dwell_figure.histograms(read_dwt(options.file), options.dead_time, keywords)
    table, figure = bench.destinations(options, sources=[options.file])
    bench.save_table(pd.concat(histogram.table() for histogram in both), table)
    bench.save_figure(dwell_figure.draw_histograms(both), figure)

    rows = [("", "dwells", "mean (ms)", "predicted", "tau in ms (area)"), *map(_row, both)]
    if keywords:
        channel = scheme_channel(keywords)
        print(f"The prediction is for {channel.scheme} at {channel.voltage:g} mV.\n")
    print_table([row[: 5 if keywords else 3] for row in rows])
    short = f", and so are those under {1000 * both[0].dead_time:g} ms" * bool(both[0].dead_time)
    print(f"\nEach segment's first and last dwell are left out{short}.")
    print(f"{dwell_figure.NOT_CORRECTED}: each one joins the two dwells beside it into one.")
    bench.print_written(table, figure)
    warn(doubt for histogram in both for doubt in histogram.doubts())
    return 0


def _row(histogram: "Histogram") -> tuple[str, ...]:
    times, law = 1000 * histogram.durations, histogram.law
    error = times.std(ddof=1) / math.sqrt(len(times)) if len(times) > 1 else math.nan
    mean = with_error(times.mean() if len(times) else math.nan, error)
    if law is None:
        return histogram.state, f"{len(times):,}", mean
    parts = ", ".join(f"{1000 * tau:.4g} ({area:.3g})" for tau, area in law.to_numpy())
    predicted = f"{1000 * histogram.expected_mean():.5g}"
    return histogram.state, f"{len(times):,}", mean, predicted, parts
