"""Results go to stdout, and everything else to stderr."""

import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..pores.parameters import Parameters
from ..pores.rules.label import label
from ..result import without_nan
from ..support.wording import aligned

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    if sys.stderr:  # print would fall back on stdout, among the results
        with suppress(OSError, ValueError):
            print(message, file=sys.stderr)


def print_json(values: dict[str, Any], channel: Parameters) -> None:
    print(
        json.dumps(
            without_nan(values | {"parameters": channel.settings()}), indent=2, allow_nan=False
        )
    )


def print_table(rows: Sequence[Sequence[str]]) -> None:
    print(*aligned(rows), sep="\n")


def describe(channel: Parameters) -> str:
    cell = f"size {channel.size} in {channel.dim}D"
    ions = f"{channel.n_k:,} K and {channel.n_na:,} Na ions"
    if channel.scheme:
        return (
            f"scheme {channel.scheme} at {channel.voltage:g} mV; inside {channel.k_in:.4g} mM K "
            f"and {channel.na_in:.4g} Na, outside {channel.k_out:g} K and {channel.na_out:g} Na\n"
            f"{cell}, sites {channel.spacing * 1e9:g} nm apart, {ions}"
        )
    words = [f"rule {label(channel.rule)}", cell, ions, f"p_low {channel.p_low:g}"]
    if channel.low_dwell is not None:
        words.append(f"low_dwell {channel.low_dwell:g}")
    if channel.released_moves:
        words.append("released ions move")
    return ", ".join(words)
