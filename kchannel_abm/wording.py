"""Numbers and tables as people type and read them."""

import math
from collections.abc import Sequence


def number(text: str) -> int | float | str:
    """A number if it reads as one. Otherwise the model's own check explains the text."""
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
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
