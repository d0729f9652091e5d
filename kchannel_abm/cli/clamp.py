"""Record one channel under voltage clamp, through an amplifier's filter and noise.

Give --protocol, or --voltage and --duration for a single step. Ctrl-C keeps what was recorded.
"""

import argparse
import re
from typing import TYPE_CHECKING, Any

from ..channel.keywords import RUN
from ..support import checks
from ..support.wording import number
from . import bench, flags
from .output import INTERRUPTED, print_table, say

if TYPE_CHECKING:
    from ..ephys.records.record import Record

DEFAULT_DURATION = 0.1
_SETTINGS = ("repeats", "sample_rate", "bandwidth", "noise", "ions", "engine", "seed")


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the record", argument_default=argparse.SUPPRESS)
    steps = "steps as mV:seconds, as in -80:10ms 40:50ms"
    group.add_argument("--protocol", nargs="+", action="extend", metavar="V:T", help=steps)
    for flag, metavar, text in (
        ("--duration", "X", f"of a single step (in s; default {DEFAULT_DURATION})"),
        ("--repeats", "N", "independent runs of the protocol (default 1)"),
        ("--sample-rate", "X", "in Hz (default 20kHz)"),
        ("--bandwidth", "X", "of the 4-pole Bessel filter, or none (in Hz; default 2kHz)"),
        ("--noise", "X", "the amplifier's r.m.s. noise (in pA; default 0.1)"),
        ("--seed", "S", "replays a record (default: a fresh one, which is printed)"),
    ):
        group.add_argument(flag, type=number, metavar=metavar, help=text)
    alone = "the gate alone, with theory's current: far faster, but without shot noise"
    group.add_argument("--no-ions", dest="ions", action="store_false", help=alone)
    group.add_argument("--engine", help="auto (the default), events, numpy or agents")
    flags.add_flag(group, RUN["burn_in"])
    out = "a .csv or .atf for the current, a .dwt for the dwells, or a folder for all three"
    bench.add_output_flags(parser, f"{out} (default: clamp.csv)")
    flags.add_channel_flags(parser, bench.RULE_KEYWORDS)


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    from ..ephys import clamp
    from ..ephys.records.record import SUFFIXES

    keywords = flags.given(options, *_SETTINGS)
    if str(keywords.get("bandwidth", "")).lower() == "none":
        keywords["bandwidth"] = None
    if "protocol" in options:
        protocol = _steps(" ".join(options.protocol))
    else:
        protocol = [(keywords.pop("voltage", 0), keywords.pop("duration", DEFAULT_DURATION))]
    others = SUFFIXES[1:] if bench.out_folder(options) else ()
    *files, figure = bench.destinations(options, SUFFIXES, others)
    record = clamp(protocol, **keywords)
    for file in files:
        record.save(file)
    bench.save_figure(record.plot(), figure)
    _print_summary(record)
    bench.print_written(*files, figure)
    if record.dwells["voltage"].nunique() > 1 and any(f.suffix.lower() == ".dwt" for f in files):
        say("Note: DWT has no place for a voltage, and these segments are at several.")
    return INTERRUPTED if record.partial else 0


def _steps(text: str) -> list[Any]:
    words = re.split(r"[\s,;]+(?=[-+−.\d])", re.sub(r"\s*:\s*", ":", text).strip(" ,;"))
    for word in words:
        if word.count(":") != 1:
            raise checks.refuse("--protocol", word, "write each step as mV:seconds, like -80:10ms")
    return [tuple(map(number, word.split(":"))) for word in words]


def _print_summary(record: "Record") -> None:
    repeats, samples = record.current.shape
    band = f"filtered at {record.bandwidth:g} Hz" if record.bandwidth else "unfiltered"
    print(f"scheme {record.scheme}, {'with ions' if record.ions else 'the gate alone'}")
    print(
        f"{'PARTIAL: ' * record.partial}{repeats:,} × {samples:,} samples at "
        f"{record.sample_rate:g} Hz, {band}, noise {record.noise:g} pA, seed {record.seed}\n"
    )
    rows = [("mV", "seconds", "share open", "whole openings")]
    for voltage, dwells in record.dwells.groupby("voltage", sort=False):
        seconds, opened = dwells["duration"].sum(), dwells[dwells["open"]]
        share, whole = opened["duration"].sum() / seconds, (~opened["cut"]).sum()
        rows.append((f"{voltage:g}", f"{seconds:.6g}", f"{share:.4g}", f"{whole:,}"))
    print_table(rows)
    if not record.ions:
        print(
            "\nWithout ions there is no shot noise, and the open current is theory's, and steady."
        )
