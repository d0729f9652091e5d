"""List the built-in schemes, or explain one: its states, its rates, and whether it is passive."""

import argparse

from ..channel.keywords import CHANNEL
from ..pores.schemes import Scheme, scheme_file
from . import flags
from .code_pages import print_file
from .output import print_table

_CONDITIONS = ("voltage", "k_out", "na_out", "spacing", "diffusion", "temperature", "dim")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scheme", metavar="SCHEME", nargs="?", help="such as 'one_site(on=5e8)' or my_pore.toml"
    )
    parser.add_argument("--toml", action="store_true", help="print its file, to copy and edit")
    for name in _CONDITIONS:
        flags.add_flag(parser, CHANNEL[name])


def execute(options: argparse.Namespace) -> int:
    if options.scheme is None:
        print_table([(name, Scheme.load(name).description) for name in scheme_file.BUILT_IN])
        print("\nFor one of these, or a file of your own: kchannel check-scheme NAME")
    elif options.toml:
        scheme = Scheme.load(options.scheme)
        text = (
            scheme.to_toml()
            if scheme.changes
            else scheme_file.SchemeText.parse(options.scheme).read()
        )
        print_file(text)
    else:
        from ..analysis.scheme_check import explain

        print(explain(**flags.given(options)))
    return 0
