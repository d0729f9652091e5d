"""Print a rule as a table, look for mistakes, and hold each engine to its exact chain."""

import argparse

from .output import FAILED


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rule", metavar="RULE", help="such as 'capacity(4)' or 'my_rule.py:MyRule'")


def execute(options: argparse.Namespace) -> int:
    from ..analysis.rule_check import check_rule

    try:
        print(check_rule(options.rule))
    except AssertionError as report:
        print(report)
        return FAILED
    return 0
