"""Fit a gate's rates to open and shut times, with missed events allowed for.

FILE holds dwells, as DWT, SCN or a table of events. Or it is a CSV file or a workbook with a row
for each record: its file, and conditions such as voltage, scheme_c, dead_time, critical_gap and
bursts. The flags fill in what it leaves out.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.wording import number
from . import bench, flags
from .dwells import add_time_flags
from .output import INTERRUPTED, print_table

if TYPE_CHECKING:
    import pandas as pd


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    free = "the parameters to fit (default: all that affect the dwells); with none, only evaluate"
    parser.add_argument("--free", nargs="*", action="extend", metavar="NAME", help=free)
    add_time_flags(parser, "a longer shutting is left out, and ends a group of openings")
    bursts = "those long shuttings are dwells of this scheme too, so the groups are bursts"
    parser.add_argument("--bursts", action="store_true", help=bursts)
    starts = "how many starts to try (default: more for more parameters, unless they prove slow)"
    parser.add_argument("--starts", type=number, metavar="N", help=starts)
    out = (
        "NAME.toml for the scheme, with the bins beside it, or a folder (default: fit-dwells.toml)"
    )
    bench.add_output_flags(parser, out)
    flags.add_channel_flags(parser, bench.RULE_KEYWORDS)


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    from ..ephys import fit_dwells

    keywords = flags.given(options, "dead_time", "critical_gap", "bursts", "starts")
    if options.free is not None:
        keywords["free"] = bench.names_in(options.free)
    scheme, table, figure = bench.fit_destinations(options)
    best = fit_dwells(options.file, **keywords)
    best.save(scheme)
    bench.save_table(best.bins(), table)
    bench.save_figure(best.plot(), figure)
    dwells = f"{best.table['dwells'].sum():,} dwells"
    if best.values:
        print(f"{options.scheme}, fitted to {dwells}; ± is one standard error.\n")
    else:
        print(f"{options.scheme}, evaluated on {dwells}.\n")
    print(best, end="\n\n")
    _print_records(best.table)
    bench.print_written(scheme, table, figure)
    return INTERRUPTED if best.interrupted else 0


def _print_records(table: "pd.DataFrame") -> None:
    rows = [["", "dead time (ms)", "dwells", "groups", "log-likelihood", "mean open (ms)", "fit"]]
    for row in table.to_dict("records"):
        means = (f"{1000 * row[name]:.4g}" for name in ("mean_open", "predicted_open"))
        counts = (f"{row[name]:,}" for name in ("dwells", "groups"))
        dead_time, likelihood = f"{1000 * row['dead_time']:.4g}", f"{row['log_likelihood']:.2f}"
        rows.append([row["file"], dead_time, *counts, likelihood, *means])
    print_table(rows)
