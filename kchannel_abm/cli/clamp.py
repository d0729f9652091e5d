"""Record one channel under voltage clamp, through an amplifier's filter and noise.

Give --protocol, or --voltage and --duration for a single step. Ctrl-C keeps what was recorded.
With --mean it gives the expected current of many channels instead, with no simulation.
"""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..channel.keywords import RUN
from ..support import checks
from ..support.errors import InputError
from ..support.wording import number
from . import bench, flags
from .output import INTERRUPTED, print_table, say, say_remarks

if TYPE_CHECKING:
    import pandas as pd

    from ..ephys.records.record import Record

DEFAULT_DURATION = 0.1
_MOST_CURVES_SHOWN = 30
_FOR_A_RECORD = ("repeats", "bandwidth", "noise", "engine", "seed", "burn_in")
_FOR_THE_MEAN = ("channels", "waveform")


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
    group = parser.add_argument_group("many channels", argument_default=argparse.SUPPRESS)
    mean = "their expected current, as a .csv. A step may then list voltages, as in -40/0/40:50ms"
    group.add_argument("--mean", action="store_true", help=mean)
    group.add_argument("--channels", type=number, metavar="N", help="how many (default 1)")
    waveform = "a table of time and voltage, in place of --protocol"
    group.add_argument("--waveform", type=Path, metavar="FILE", help=waveform)
    out = "a .csv or .atf for the current, a .dwt for the dwells, or a folder for all three"
    bench.add_output_flags(parser, f"{out} (default: clamp.csv)")
    flags.add_channel_flags(parser, bench.RULE_KEYWORDS)


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    if "mean" in options:
        _refuse_flags(options, _FOR_A_RECORD, "is for a simulated record. Leave it or --mean out")
        return _mean(options)
    _refuse_flags(options, _FOR_THE_MEAN, "is for the expected current. Add --mean")
    return _record(options)


def _refuse_flags(options: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if name in options:
            raise InputError(f"--{name.replace('_', '-')} {reason}.")


def _record(options: argparse.Namespace) -> int:
    from ..ephys import clamp
    from ..ephys.records.record import SUFFIXES

    keywords = flags.given(options, *_FOR_A_RECORD, "sample_rate", "ions")
    if str(keywords.get("bandwidth", "")).lower() == "none":
        keywords["bandwidth"] = None
    protocol = _protocol(options, keywords)
    others = SUFFIXES[1:] if bench.out_folder(options) else ()
    *files, figure = bench.destinations(options, SUFFIXES, others)
    record = clamp(protocol, **keywords)
    for file in files:
        record.save(file)
    bench.save_figure(record.plot(), figure)
    _print_summary(record)
    bench.print_written(*files, figure)
    say_remarks(record.notes, [])
    if record.dwells["voltage"].nunique() > 1 and any(f.suffix.lower() == ".dwt" for f in files):
        say("Note: DWT has no place for a voltage, and these segments are at several.")
    return INTERRUPTED if record.partial else 0


def _mean(options: argparse.Namespace) -> int:
    from ..ephys import mean_response, plot_mean_response

    keywords = flags.given(options, "channels", "sample_rate")
    if "waveform" in options:
        _refuse_flags(options, ("protocol",), "and --waveform both give the voltage. Choose one")
        protocol, sources = options.waveform, [options.waveform]
    else:
        protocol, sources = _protocol(options, keywords), []
    table, figure = bench.destinations(options, sources=sources)
    response = mean_response(protocol, **keywords)
    bench.save_table(response, table)
    bench.save_figure(plot_mean_response(response), figure)
    count = keywords.get("channels", 1)
    channels = "one channel" if count == 1 else f"{count:,} channels"
    print(f"scheme {keywords['scheme']}, the expected current of {channels}")
    print(f"{len(response):,} rows, to {response['time'].max():g} s\n")
    _print_curves(response)
    bench.print_written(table, figure)
    say_remarks(response.attrs["notes"], [])
    return 0


def _protocol(options: argparse.Namespace, keywords: dict[str, Any]) -> list[Any]:
    """A single step takes its voltage and duration out of the keywords."""
    if "protocol" not in options:
        return [(keywords.pop("voltage", 0), keywords.pop("duration", DEFAULT_DURATION))]
    text = re.sub(r"\s*([:/])\s*", r"\1", " ".join(options.protocol)).strip(" ,;")
    steps = []
    for word in re.split(r"[\s,;]+(?=[-+−.\d])", text):
        if word.count(":") != 1:
            fix = "write each step as mV:seconds, like -80:10ms, or for a family -40/0/40:10ms"
            raise checks.refuse("--protocol", word, fix)
        voltages, duration = word.split(":")
        steps.append(([number(voltage) for voltage in voltages.split("/")], number(duration)))
    return steps


def _print_curves(response: "pd.DataFrame") -> None:
    curves = [rows for _, rows in response.groupby("curve")] if "curve" in response else [response]
    differing = (curves[0]["voltage"].to_numpy() != curves[-1]["voltage"].to_numpy()).argmax()
    rows: list[tuple[str, ...]] = [("mV", "most open", "lowest (pA)", "highest (pA)")]
    for curve in curves[:_MOST_CURVES_SHOWN]:
        values = curve["open_probability"].max(), curve["current"].min(), curve["current"].max()
        rows.append((f"{curve['voltage'].iloc[differing]:g}", *(f"{x:.4g}" for x in values)))
    print_table(rows if curves[1:] else [row[1:] for row in rows])


def _print_summary(record: "Record") -> None:
    from ..ephys.records.dead_time import impose_dead_time

    repeats, samples = record.current.shape
    band = f"filtered at {record.bandwidth:g} Hz" if record.bandwidth else "unfiltered"
    print(f"scheme {record.scheme}, {'with ions' if record.ions else 'the gate alone'}")
    print(
        f"{'PARTIAL: ' if record.partial else ''}{repeats:,} × {samples:,} samples at "
        f"{record.sample_rate:g} Hz, {band}, noise {record.noise:g} pA, seed {record.seed}\n"
    )
    joined = impose_dead_time(record.dwells, 0) if "level" in record.dwells else record.dwells
    rows = [("mV", "seconds", "share open", "whole openings")]
    for voltage, dwells in joined.groupby("voltage", sort=False):
        seconds, opened = dwells["duration"].sum(), dwells[dwells["open"]]
        share, whole = opened["duration"].sum() / seconds, (~opened["cut"]).sum()
        rows.append((f"{voltage:g}", f"{seconds:.6g}", f"{share:.4g}", f"{whole:,}"))
    print_table(rows)
    if not record.ions:
        print(
            "\nWithout ions there is no shot noise, and the open current is theory's, and steady."
        )
