"""A cell as someone typed it, or as a spreadsheet formatted it."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any

import pandas as pd

from ..support.errors import InputError
from .text import UNREADABLE

# As R, pandas and NumPy write it. A spreadsheet's #N/A is a failed formula, and so is not here.
_NOTHING = {"", "none", "null", "nan", "na", "n/a", "<na>"}


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return bare(cell).lower() in _NOTHING
    return pd.api.types.is_scalar(cell) and bool(pd.isna(cell))


def bare(text: str) -> str:
    """Without padding, and without the `="..."` or apostrophe that keeps a cell as text."""
    text = text.strip()
    return text[2:-1].strip() if re.fullmatch('=".*"', text) else text.removeprefix("'")


def legible(text: str) -> str:
    if UNREADABLE in text:
        raise InputError(f"{text!r} is in an unknown code page. Save the file as UTF-8.")
    return text


def split_unit(header: str) -> tuple[str, str]:
    """`V (mV)`, `V [mV]` and `V / mV` are all ("V", "mV"). The unit may be empty."""
    parts = re.fullmatch(r"([^(\[/]*)(?:\((.*)\)|\[(.*)\]|/(.*))", header.strip(), re.DOTALL)
    return (
        (parts[1].strip(), parts[parts.lastindex or 1].strip()) if parts else (header.strip(), "")
    )


def split_quantity(text: str) -> tuple[str, str]:
    """`-80 mV` is ("-80", "mV"). The unit may be empty."""
    parts = len(text) < 100 and re.fullmatch(r"(.*?[\d.])\s*((?![eE])(?:°|[^\W\d_])\S*)", text)
    return (parts[1], parts[2]) if parts else (text, "")


def decimal_mark(cells: Iterable[Any], usual: str | None) -> str | None:
    """The mark that the unambiguous numbers use, `usual` if none shows it, None if they differ."""
    marks: set[str] = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        if len(found := readings(split_quantity(bare(text))[0])) == 1:
            marks.update(found)
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def number_in(
    text: str, mark: str | None, name: str, sensible: Callable[[Decimal], bool] = lambda _: True
) -> Decimal | None:
    """None if the text is no number.

    Whether 1,000 and 1.000 are one or a thousand is settled by the decimal `mark`, or else by
    which is `sensible`. Failing both, they are refused.
    """
    found = readings(text)
    if mark in found:
        return found[mark]
    numbers = sorted(set(filter(sensible, found.values())) or set(found.values()))
    if len(numbers) > 1:
        raise InputError(
            f"{name} {text!r} is ambiguous: it could be {float(numbers[0]):g} or "
            f"{float(numbers[1]):g}. Write it without a thousands separator."
        )
    return numbers[0] if numbers else None


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, Decimal]:
    """The number that the text is with a decimal point, and with a decimal comma, if any."""
    text = re.sub(r"\s|['’_]", " ", text.replace("−", "-"))
    found = {}
    for mark, group in (".", "[, ]"), (",", "[. ]"):
        grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"  # or as in India
        pattern = rf"([+-]?)({grouped}|\d*)(?:[{mark}](\d*))?([eE][+-]?\d{{1,3}})? *(%?)"
        if len(text) < 100 and (parts := re.fullmatch(pattern, text)) and (parts[2] or parts[3]):
            sign, whole, fraction, exponent, percent = parts.groups("")
            number = Decimal(f"{sign}0{re.sub('[., ]', '', whole)}.{fraction}{exponent}")
            found[mark] = number.scaleb(-2) if percent else number
    return found
