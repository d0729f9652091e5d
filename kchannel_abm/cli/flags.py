"""The model's keywords as flags, shared by the subcommands."""

import argparse
from typing import Any

from ..parameters import CHANNEL_KEYWORDS, MAX_IONS, MAX_SIZE, Parameters
from ..rules.text import BUILT_IN
from ..wording import number


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the channel", argument_default=argparse.SUPPRESS)
    for flag, value, meaning in (
        ("--size", "L", f"sites a side, up to {MAX_SIZE}, odd in 2D (default {Parameters.size})"),
        ("--dim", "D", f"1 or 2 dimensions (default {Parameters.dim})"),
        ("--n-k", "N", f"potassium ions, up to {MAX_IONS:,} (default {Parameters.n_k})"),
        ("--n-na", "N", "sodium ions (default: as many as potassium)"),
        ("--p-low", "P", f"fraction of sweeps in low affinity (default {Parameters.p_low})"),
        ("--low-dwell", "T", "mean sweeps in low affinity at a time (default: the paper's gate)"),
    ):
        group.add_argument(flag, type=number, metavar=value, help=meaning)
    group.add_argument(
        "--rule",
        help=f"{', '.join(BUILT_IN)}, with arguments as in 'capacity(4)'; "
        "or your own, as in 'my_rule.py:MyRule(2)' (default basic)",
    )
    group.add_argument(
        "--released-moves", action="store_true", help="an ion moves in the sweep that releases it"
    )


def add_run_flags(parser: argparse.ArgumentParser, seed_help: str, title: str = "the run") -> Any:
    group = parser.add_argument_group(title, argument_default=argparse.SUPPRESS)
    group.add_argument("--sweeps", type=number, metavar="N", help="measured sweeps (default 1e7)")
    group.add_argument("--burn-in", type=number, metavar="N", help="unmeasured sweeps first")
    group.add_argument("--engine", help="auto (the default), events, numpy or agents")
    group.add_argument("--seed", type=number, metavar="S", help=seed_help)
    return group


def add_workers_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=number, metavar="N", help="default: one for each core")


def given(options: argparse.Namespace, *others: str) -> dict[str, Any]:
    """The channel's keywords, and these others, as far as the user typed them."""
    return {
        name: value for name, value in vars(options).items() if name in CHANNEL_KEYWORDS + others
    }
