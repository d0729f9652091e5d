"""Watch the channel in a browser."""

import argparse

from ..channel.keywords import CLASS_KEYWORDS
from ..support import checks
from ..support.errors import InputError
from ..support.wording import number
from . import flags

_START = ("rule", "scheme", *CLASS_KEYWORDS)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=number, default=8765, metavar="N", help="default 8765")
    parser.add_argument("--host", default="127.0.0.1", help="default: this machine only")
    parser.add_argument("--no-open", action="store_true", help="do not open a browser")
    parser.add_argument("--rule", help="start with this rule, such as 'my_rule.py:MyRule'")
    parser.add_argument("--scheme", help="start with this scheme, such as 'bk' or 'my_pore.toml'")
    flags.add_agent_flags(parser)


def execute(options: argparse.Namespace) -> int:
    port = checks.whole("--port", options.port, 0, 65535)
    start = {name: getattr(options, name) or None for name in _START}
    try:
        from ..viz.menu import Menu
        from ..viz.server import serve
        from ..viz.session import Session
    except ImportError as error:
        raise InputError(str(error)) from None

    Session(Menu(**start))  # a bad file fails here, not on the page
    serve(options.host, port, not options.no_open, start)
    return 0
