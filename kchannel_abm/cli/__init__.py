"""The `kchannel` command. Each subcommand imports what it needs only when it runs."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..support.errors import InputError
from . import (
    app,
    check_rule,
    check_scheme,
    clamp,
    dwells,
    fit,
    fit_dwells,
    idealise,
    import_scheme,
    iv,
    paper,
    plot,
    run,
    sweep,
    theory,
)
from .code_pages import spell_out_missing_signs
from .flags import Parser
from .output import BAD_INPUT, FAILED, INTERRUPTED, say

COMMANDS = {
    "run": run,
    "theory": theory,
    "paper": paper,
    "app": app,
    "sweep": sweep,
    "plot": plot,
    "iv": iv,
    "clamp": clamp,
    "idealise": idealise,
    "dwells": dwells,
    "fit": fit,
    "fit-dwells": fit_dwells,
    "check-rule": check_rule,
    "check-scheme": check_scheme,
    "import-scheme": import_scheme,
}


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="kchannel",
        allow_abbrev=True,  # as in --vers
        description="Gating and selection in a lattice model of a potassium channel.",
    )
    parser.add_argument("--version", action="version", version=f"kchannel {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        module.configure(commands.add_parser(name, help=summary, description=module.__doc__))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours: spare it searching its imports for garbage
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    spell_out_missing_signs()
    options = build_parser().parse_args(sys.argv[1:] if arguments is None else arguments)
    try:
        status = COMMANDS[options.command].execute(options)
        if sys.stdout:
            sys.stdout.flush()
    except InputError as error:
        say(f"kchannel {options.command}: {error}")
        return BAD_INPUT
    except BrokenPipeError:  # as in `kchannel ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        say(f"kchannel {options.command}: {error}")
        return FAILED
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    return status
