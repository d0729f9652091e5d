"""The table of keywords as flags, shared by the subcommands."""

import argparse
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from ..channel.keywords import (
    CHANNEL,
    CLASS_KEYWORDS,
    KEYWORDS,
    OPTIONS,
    RUN,
    Keyword,
    ion_of,
    keyword_row,
)
from ..channel.species import stem
from ..pores.rules.text import BUILT_IN
from ..pores.schemes import Scheme, scheme_file
from ..support.errors import InputError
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

    ion_flags: Any = None  # the group for the ions of a scheme, if the command takes a channel

    def __init__(self, **options: Any) -> None:
        # No abbreviations: a flag added later must not make an old command ambiguous.
        options.setdefault("allow_abbrev", False)
        super().__init__(**options)
        self._negative_number_matcher = _NEGATIVE

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self.ion_flags is not None:
            for name in _ion_keywords(args or ()):
                if (row := keyword_row(name)) and row.flag not in self._option_string_actions:
                    add_flag(self.ion_flags, row)
        return super().parse_known_args(args and _with_units_joined(args), namespace)


def add_channel_flags(parser: argparse.ArgumentParser, leave_out: Iterable[str] = ()) -> None:
    rows = [row for row in (CHANNEL | OPTIONS).values() if row.name not in leave_out]
    for pore, (title, description) in _GROUPS.items():
        if own := [row for row in rows if row.pore == pore]:
            group = parser.add_argument_group(title, description)
            for row in own:
                add_flag(group, row)
    add_ion_flags(parser)


def add_ion_flags(parser: Any) -> None:
    """Which they are depends on the scheme, so they are added as the words are read."""
    text = (
        "Each brings flags such as --rb-in, --rb-out and --rb-mobility. For those of one scheme, "
    )
    parser.ion_flags = parser.add_argument_group(
        "the ions that a scheme declares", text + "ask for --scheme NAME --help."
    )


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
    group = parser.add_argument_group("classes of your own")
    for flag, text in (
        ("--pore-class", "a subclass of Pore; fastest with --engine events"),
        ("--ion-class", "a subclass of Ion, on the agent engine"),
        ("--scheduler-class", "a subclass of SweepScheduler, on the agent engine"),
    ):
        group.add_argument(flag, metavar="FILE.py:CLASS", help=text)


def class_texts(options: argparse.Namespace) -> dict[str, str]:
    return {name: text for name in CLASS_KEYWORDS if (text := getattr(options, name))}


def given(options: argparse.Namespace, *others: str) -> dict[str, Any]:
    """The model's keywords, and these others, as far as the user typed them."""
    return {name: x for name, x in vars(options).items() if name in others or keyword_row(name)}


def _ion_keywords(words: Sequence[str]) -> list[str]:
    """Those that were typed, which the channel checks, and for --help those of the scheme."""
    words = [
        part for word in words for part in (word.split("=", 1) if word[:2] == "--" else [word])
    ]
    names = [word[2:].replace("-", "_") for word in words if word.startswith("--")]
    if {"-h", "--help"} & {*words} and "--scheme" in words[:-1]:
        with suppress(InputError):  # the general help will do
            scheme = Scheme.load(words[words.index("--scheme") + 1])
            names += [
                f"{stem(s)}_{end}" for s in scheme.species for end in ("in", "out", "mobility")
            ]
    return [name for name in names if ion_of(name) and name not in KEYWORDS]


def _with_units_joined(words: Sequence[str]) -> list[str]:
    joined: list[str] = []
    for word in words:
        is_unit = any(word in units for units in UNITS.values())
        if is_unit and joined and not isinstance(number(joined[-1]), str):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined
