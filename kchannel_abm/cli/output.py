"""Results go to stdout, and everything else to stderr."""

import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..pores.channel import Channel
from ..result import without_nan
from ..support.wording import aligned

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    if sys.stderr:  # print would fall back on stdout, among the results
        with suppress(OSError, ValueError):
            print(message, file=sys.stderr)


def say_remarks(notes: Sequence[str], warnings: Sequence[str]) -> None:
    for note in notes:
        if not any(note in warning for warning in warnings):
            say(f"Note: {note}")
    for warning in warnings:
        say(f"Warning: {warning}")


def print_json(values: dict[str, Any], channel: Channel) -> None:
    print(
        json.dumps(
            without_nan(values | {"parameters": channel.settings()}), indent=2, allow_nan=False
        )
    )


def print_table(rows: Sequence[Sequence[str]]) -> None:
    print(*aligned(rows), sep="\n")
