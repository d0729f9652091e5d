"""List the built-in schemes, or explain one: its states, its rates, and whether it is passive."""

import argparse

from ..channel.keywords import CHANNEL, OPTIONS
from ..pores.schemes import Scheme, scheme_file
from . import flags
from .code_pages import print_file
from .output import print_table

_CONDITIONS = (
    "voltage", "k_in", "na_in", "k_out", "na_out", "spacing", "diffusion", "temperature", "dim",
    "conductance", "outside",
)  # fmt: skip


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scheme", metavar="SCHEME", nargs="?", help="such as 'one_site(on=5e8)' or my_pore.toml"
    )
    parser.add_argument("--toml", action="store_true", help="print its file, to copy and edit")
    for name in _CONDITIONS:
        flags.add_flag(parser, (CHANNEL | OPTIONS)[name])
    flags.add_ion_flags(parser)


def execute(options: argparse.Namespace) -> int:
    if options.scheme is None:
        _list_built_ins()
    elif options.toml:
        scheme = Scheme.load(options.scheme)
        if "conductance" in options:
            scheme = scheme.with_conductance(options.conductance)
        if scheme.changes or "conductance" in options:
            print_file(scheme.to_toml())
        else:
            print_file(scheme_file.SchemeText.parse(options.scheme).read())
    else:
        from ..analysis.scheme_check import explain

        print(explain(**flags.given(options)))
    return 0


def _list_built_ins() -> None:
    others = [name for name in scheme_file.BUILT_IN if name not in scheme_file.PUBLISHED]
    groups = {
        "Published gates with an ohmic pore. Start here for a real channel:": scheme_file.PUBLISHED,
        "Illustrative pores, which show how ions pass and block:": others,
    }
    for heading, names in groups.items():
        print(heading)
        print_table([(f"  {name}", Scheme.load(name).description) for name in names])
        print()
    print("For one of these, or a file of your own: kchannel check-scheme NAME")
