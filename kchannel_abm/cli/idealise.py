"""Turn the raw trace of one channel into a list of its openings and shuttings.

A dwell ends where the trace crosses half way between the shut and the open level.
"""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.wording import number
from . import bench
from .output import print_table

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS = {
    "bandwidth": "of the filter that the trace has been through (in Hz, or as in 4kHz; required)",
    "dead_time": "briefer dwells join the one under way (in s; default 0.36 / bandwidth)",
    "shut": "the level nearer to this current is shut (in pA; default 0)",
    "amplitude": "open less shut (in pA; default: measured)",
    "start": "where to start in each trace (in s)",
    "end": "where to stop in each trace (in s)",
}


def configure(parser: argparse.ArgumentParser) -> None:
    kinds = "ABF, AxoGraph, WinEDR, WinWCP, ATF, CSV or bare columns"
    parser.add_argument("file", type=Path, metavar="FILE", help=kinds)
    for name, text in _SETTINGS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=number, metavar="X", help=text)
    parser.add_argument("--sample-rate", type=number, metavar="X", help="if FILE has no times (Hz)")
    parser.add_argument("--signal", metavar="NAME", help="if FILE has several signals of current")
    bench.add_output_flags(parser, "a .dwt or .csv, or a folder (default: idealise.dwt)")


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    from ..ephys import idealise, plot_idealised, read_record
    from ..ephys.records.dead_time import as_typed
    from ..ephys.records.dwt import save_dwt

    record = read_record(options.file, options.sample_rate, options.signal)
    dwells = idealise(record, **{name: getattr(options, name) for name in _SETTINGS})
    file, figure = bench.destinations(options, (".dwt", ".csv"), sources=[options.file])
    found = dwells.attrs
    if file.suffix.lower() == ".csv":
        bench.save_table(dwells, file)
    else:
        amplitudes = [found["amplitude"]] * len(record.current)
        save_dwt(file, dwells, record.sample_rate, amplitudes, found["noise"])
    bench.save_figure(plot_idealised(record, dwells), figure)

    traces, samples = record.current.shape
    print(f"{options.file}: {traces:,} × {samples:,} samples at {record.sample_rate:g} Hz")
    _print_summary(dwells)
    bench.print_written(file, figure)
    dead_time = f"--dead-time {as_typed(found['dead_time'], 6)}"
    print("The file does not hold the dead time, so pass it on, as in:")
    print(f"    kchannel dwells {shlex.quote(str(file))} {dead_time}")
    return 0


def _print_summary(dwells: "pd.DataFrame") -> None:
    shut, amplitude, noise = (dwells.attrs[name] for name in ("shut", "amplitude", "noise"))
    print(f"Shut at {shut:.3g} pA and open at {shut + amplitude:.3g} pA. To swap them, use --shut.")
    dead_time = 1e6 * dwells.attrs["dead_time"]
    print(f"amplitude {amplitude:+.4g} pA, noise {noise:.2g} pA, dead time {dead_time:,.6g} µs\n")
    rows = [("", "share of time", "whole dwells", "mean (ms)")]
    for name, is_open in ("open", True), ("shut", False):
        own = dwells[dwells["open"] == is_open]
        share, whole = (
            own["duration"].sum() / dwells["duration"].sum(),
            own["duration"][~own["cut"]],
        )
        mean = f"{1000 * whole.mean():.4g}" if len(whole) else "n/a"
        rows.append((name, f"{share:.4g}", f"{len(whole):,}", mean))
    print_table(rows)
