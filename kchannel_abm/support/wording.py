"""Numbers and tables as people type and read them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import ROUND_CEILING, Context
from html import escape

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(text: str) -> int | float | str:
    """A number if it reads as one. Otherwise the model's own check explains the text."""
    for kind in int, float:
        with suppress(ValueError):
            value = kind(text)
            return value if value == value else text  # a NaN would be taken for an empty value
    return text


def with_error(value: float, error: float) -> str:
    """The value to the second digit of its error."""
    if math.isnan(value):
        return "n/a"
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def html_table(rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """For notebooks. The first row is the header, and all text stays text."""

    def line(cells: Sequence[str], tag: str) -> str:
        opening = f'<{tag} style="text-align: left">'
        return f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        f"<thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
    )


def compact(value: float) -> str:
    """As short as people would write it, and still the same number: 0.5, 150, 5e8."""
    text = f"{value:g}" if float(f"{value:g}") == value else repr(float(value))
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text).removesuffix(".0")


def rounded_up(value: float, digits: int = 1) -> float:
    """To so many significant digits, for a fix that must be enough."""
    return float(Context(digits, ROUND_CEILING).create_decimal(f"{value:.12g}"))


def listed(things: Iterable[object]) -> str:
    """Such as "a, b and c"."""
    *first, last = map(str, things)
    return f"{', '.join(first)} and {last}" if first else last


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)
