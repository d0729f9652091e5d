"""Watch the channel in a browser."""

import argparse

from ..engines.choice import make_model
from ..parameters import Parameters
from ..support import checks
from ..support.errors import InputError
from ..support.wording import number


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=number, default=8765, metavar="N", help="default 8765")
    parser.add_argument("--host", default="127.0.0.1", help="default: this machine only")
    parser.add_argument("--no-open", action="store_true", help="do not open a browser")
    parser.add_argument("--rule", help="start with this rule, such as 'my_rule.py:MyRule'")


def execute(options: argparse.Namespace) -> int:
    port = checks.whole("--port", options.port, 0, 65535)
    Parameters.of(
        rule=options.rule or "basic"
    ).rule_table()  # a bad rule fails here, not on the page
    try:
        from ..viz.server import serve
    except ImportError as error:
        raise InputError(str(error)) from None

    make_model("events")  # compiling it later would hold up the first frames
    serve(options.host, port, not options.no_open, options.rule)
    return 0
