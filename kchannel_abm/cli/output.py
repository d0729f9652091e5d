"""Results go to stdout, and everything else to stderr."""

import json
import sys
from collections.abc import Sequence
from typing import Any

from ..parameters import Parameters
from ..result import without_nan
from ..rules.label import label
from ..wording import aligned

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(values: dict[str, Any], channel: Parameters) -> None:
    settings = channel.keywords() | {"rule": label(channel.rule)}
    print(json.dumps(without_nan(values | {"parameters": settings}), indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    print(*aligned(rows), sep="\n")


def describe(channel: Parameters) -> str:
    words = [
        f"rule {label(channel.rule)}",
        f"size {channel.size} in {channel.dim}D",
        f"{channel.n_k:,} K and {channel.n_na:,} Na ions",
        f"p_low {channel.p_low:g}",
    ]
    if channel.low_dwell is not None:
        words.append(f"low_dwell {channel.low_dwell:g}")
    if channel.released_moves:
        words.append("released ions move")
    return ", ".join(words)
