"""Reproduce the paper: its figures, table and fits, and a report on its conclusions."""

import argparse
from pathlib import Path

from ..support.wording import number
from . import flags


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="results go here")
    parser.add_argument("--quick", action="store_true", help="short runs, for a first look")
    parser.add_argument(
        "--seed",
        type=number,
        default=1,
        metavar="S",
        help="all seeds derive from it (default 1)",
    )
    flags.add_workers_flag(parser)


def execute(options: argparse.Namespace) -> int:
    from ..paper import reproduce

    report = reproduce(options.out, seed=options.seed, quick=options.quick, workers=options.workers)
    print(f"Open {report}. The figures, their data and the fits are beside it.")
    return 0
