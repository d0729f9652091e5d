"""Run an experiment file, or resume it.

FILE is a flat TOML file in which every list is swept, or a CSV or .xlsx table with a row for each
point. The model's flags fill in what the file leaves out.
"""

import argparse
from contextlib import nullcontext
from pathlib import Path

from ..support.wording import number
from . import flags
from .output import FAILED, INTERRUPTED, say, say_remarks

_RESUME = "Finished runs are kept; the same command resumes."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="results go here")
    flags.add_workers_flag(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on Dask distributed instead")
    parser.add_argument("--allow-code", action="store_true", help="let FILE name rule files to run")
    flags.add_channel_flags(parser)
    group = flags.add_run_flags(parser, "every run's seed derives from it (default: a fresh one)")
    group.add_argument("--replicates", type=number, metavar="N", help="runs for each point")


def execute(options: argparse.Namespace) -> int:
    from ..experiments.cluster import connect
    from ..experiments.design import Design
    from ..experiments.runner import run_design

    defaults = flags.given(options, "engine", "seed", "replicates")
    design = Design(options.file, defaults, options.allow_code, options.out)
    try:
        with connect(options.scheduler) if options.scheduler else nullcontext() as client:
            if client and not client.nthreads():
                say("The scheduler has no workers yet. Waiting for one.")
            outcome = run_design(design, options.out, options.workers, client, True, say)
    except KeyboardInterrupt:
        say(f"Interrupted. {_RESUME}")
        return INTERRUPTED
    except OSError as error:
        say(f"kchannel sweep: stopped while filling {options.out}: {error}. {_RESUME}")
        return FAILED
    print(
        f"{outcome.stored:,} of {design.runs:,} runs at {len(design.points):,} points are in "
        f"{options.out} ({outcome.stored - outcome.reused:,} new)."
    )
    say_remarks(list(design.disclaimers), [outcome.caveat] if outcome.caveat else [])
    if outcome.failed:
        say(f"{outcome.failed:,} failed. The same command tries them again.")
    return FAILED if outcome.failed else 0
