"""Fit a scheme's parameters to measured currents.

FILE is a CSV file or a workbook with columns such as V (mV), I (pA), SEM and [K]in (mM). The
model's flags fill in what it leaves out.
"""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from ..channel.keywords import RUN, arguments_for, keyword_row
from ..support.wording import compact, with_error
from . import bench, flags
from .output import INTERRUPTED, print_table

if TYPE_CHECKING:
    import pandas as pd

    from ..ephys.permeation.fit_result import Fit


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    group = parser.add_argument_group("the fit", argument_default=argparse.SUPPRESS)
    free = "parameters, spacing or conductance (default: the parameters that affect the data)"
    group.add_argument("--free", nargs="+", action="extend", metavar="NAME", help=free)
    current = "open (the default) for the open channel's currents, or mean for those with the gate"
    group.add_argument("--current", metavar="KIND", help=current)
    check = "do not simulate the best fit at a few points"
    group.add_argument("--no-check", dest="check", action="store_false", help=check)
    out = "NAME.toml for the scheme, with NAME_fit.csv beside it, or a folder (default: fit.toml)"
    bench.add_output_flags(parser, out)
    flags.add_channel_flags(parser, (*bench.RULE_KEYWORDS, "voltage"))
    flags.add_run_flags(parser, "replays the check", "each run of the check, 5 ms unless given")


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    from ..ephys import fit

    keywords = flags.given(options, "current", "check", "engine", "seed")
    if "free" in options:
        keywords["free"] = bench.names_in(options.free)
    scheme, table, figure = bench.fit_destinations(options)
    best = fit(options.file, **keywords)
    best.save(scheme)
    means = {"current": "mean_current", "current_err": "mean_current_err"}
    bench.save_table(best.table.rename(columns=means if best.current == "mean" else {}), table)
    print(f"{options.scheme}, fitted to {len(best.table):,} currents; ± is one standard error.\n")
    print(best)
    if best.check is not None:
        print(f"\nThe fitted scheme, simulated with its ions (seed {best.seed}):")
        _print_check(best.check)
    bench.save_figure(best.plot(), figure)
    bench.print_written(scheme, table, figure)
    print("To simulate the fitted scheme as at the last row of the data:")
    print(f"  {_run_command(scheme, options, best)}")
    return INTERRUPTED if best.interrupted else 0


def _run_command(scheme: Path, options: argparse.Namespace, best: "Fit") -> str:
    row = best.table.iloc[-1].to_dict()
    own = ", ".join(f"{name}={compact(x)}" for name, x in arguments_for("scheme", row).items())
    fitted = best.values.keys() - best.scheme.parameters.keys()  # the file has these
    words = ["kchannel", "run", "--scheme", f"{scheme}({own})" if own else str(scheme)]
    for name, value in (flags.given(options) | row).items():
        if (keyword := keyword_row(name)) and name not in ("scheme", *RUN, *fitted):
            words += [keyword.flag, value if isinstance(value, str) else compact(value)]
    return shlex.join([*words, "--duration", "1ms"])


def _print_check(check: "pd.DataFrame") -> None:
    names = [name for name in check if not name.startswith(("current_err", "simulated"))]
    rows = [[*names, "simulated"]]
    for row in check.to_dict("records"):
        simulated = with_error(row["simulated"], row["simulated_err"])
        rows.append([*(f"{row[name]:.5g}" for name in names), simulated])
    print_table(rows)
