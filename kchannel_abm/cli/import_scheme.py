"""Turn a channel in a Myokit or CellML file into a scheme.

Its gate is carried over, and stands before an ohmic potassium pore. No code in the file is run.
"""

import argparse
from pathlib import Path

from ..files.writing import replace_file, writable_folder
from ..pores.schemes.importing import scheme_from_myokit
from ..support import checks
from ..support.wording import number
from . import bench
from .code_pages import print_file


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a .mmt or .cellml file")
    add("component", metavar="COMPONENT", nargs="?", help="such as ikr; leave it out for a list")
    add("--conductance", type=number, metavar="X", help="of one open channel (in pS; required)")
    add("--voltage", metavar="NAME", help="the membrane potential's variable (default: found)")
    add("--open", metavar="TEXT", help="such as 'O1 + O2' or 'm^3 * h' (default: from the current)")
    add("--out", type=Path, metavar="FILE", help="a .toml file to write (default: print it)")


@bench.warnings_last()
def execute(options: argparse.Namespace) -> int:
    out = options.out
    if out and (out.suffix.lower() != ".toml" or out.is_dir()):
        raise checks.refuse("--out", str(out), "give a file whose name ends with .toml")
    scheme = scheme_from_myokit(
        options.file, options.component, options.conductance, options.voltage, options.open
    )
    if out:
        writable_folder(out.parent)
        replace_file(out, [scheme.to_toml().encode()])
        print(f"Wrote {out}, whose gate has {len(scheme.gate_states)} states.")
    else:
        print_file(scheme.to_toml())
    return 0
