"""The table of keywords as flags, shared by the subcommands."""

import argparse
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..channel.keywords import CHANNEL, KEYWORDS, RUN, Keyword
from ..pores.rules.text import BUILT_IN
from ..pores.schemes import scheme_file
from ..support.quantities import UNITS
from ..support.wording import number

_NEGATIVE = re.compile(r"-\.?\d")
_GROUPS = {
    "": ("the cell", None),
    "rule": ("a pore with a rule", f"Built-in rules: {', '.join(BUILT_IN)}."),
    "scheme": (
        "a pore with a scheme",
        f"Built-in schemes: {', '.join(scheme_file.BUILT_IN)}. "
        "A number may have a unit, as in -80mV, '0.15 M' or 1nm.",
    ),
}


class Parser(argparse.ArgumentParser):
    """It takes numbers as people type them: `--voltage -80mV`, or `--duration 10 ms`."""

    def __init__(self, **options: Any) -> None:
        # No abbreviations: a flag added later must not make an old command ambiguous.
        options.setdefault("allow_abbrev", False)
        super().__init__(**options)
        self._negative_number_matcher = _NEGATIVE

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        return super().parse_known_args(args and _with_units_joined(args), namespace)


def add_channel_flags(parser: argparse.ArgumentParser, leave_out: Iterable[str] = ()) -> None:
    for pore, (title, description) in _GROUPS.items():
        if rows := [r for r in CHANNEL.values() if r.pore == pore and r.name not in leave_out]:
            group = parser.add_argument_group(title, description)
            for row in rows:
                add_flag(group, row)


def add_run_flags(parser: argparse.ArgumentParser, seed_help: str, title: str = "the run") -> Any:
    group = parser.add_argument_group(title, argument_default=argparse.SUPPRESS)
    for row in RUN.values():
        add_flag(group, row, hidden=row.name == "sweeps_per_step")
    group.add_argument("--engine", help="auto (the default), events, numpy or agents")
    group.add_argument("--seed", type=number, metavar="S", help=seed_help)
    return group


def add_flag(group: Any, row: Keyword, hidden: bool = False) -> None:
    options: dict[str, Any] = {"action": "store_true"}
    if row.kind is not bool:
        options = {"type": str, "metavar": "TEXT"}
        if row.kind is not str:
            options = {"type": number, "metavar": "N" if row.kind is int else "X"}
    shown = argparse.SUPPRESS if hidden else row.described
    group.add_argument(row.flag, default=argparse.SUPPRESS, help=shown, **options)


def add_workers_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=number, metavar="N", help="default: one for each core")


def add_agent_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("agents of your own, on the agent engine")
    group.add_argument("--pore-class", metavar="FILE.py:CLASS", help="a subclass of Pore")
    group.add_argument("--ion-class", metavar="FILE.py:CLASS", help="a subclass of Ion")


def given(options: argparse.Namespace, *others: str) -> dict[str, Any]:
    """The table's keywords, and these others, as far as the user typed them."""
    return {name: value for name, value in vars(options).items() if name in (*KEYWORDS, *others)}


def _with_units_joined(words: Sequence[str]) -> list[str]:
    joined: list[str] = []
    for word in words:
        is_unit = any(word in units for units in UNITS.values())
        if is_unit and joined and not isinstance(number(joined[-1]), str):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined
