"""A value as someone typed it, or as a spreadsheet formatted it."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ..channel.keywords import MAX_IONS, MAX_SIZE
from ..rules.text import BUILT_IN
from ..support.errors import InputError
from ..support.text import UNREADABLE

_YES = {"true", "yes", "y", "t", "on", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
_NO = {"false", "no", "n", "f", "off", "0", "falsch", "faux", "falso", "onwaar"}
_NOTHING = {"none", "null", "nan", "na", "n/a", "<na>"}
_TEXT = ("rule", "engine")
_FRACTIONAL = ("p_low", "low_dwell")
_LARGEST = {"p_low": 1, "dim": 2, "size": MAX_SIZE, "n_k": MAX_IONS, "n_na": MAX_IONS}


def decimal_mark(cells: Iterable[tuple[str, str]], usual: str | None) -> str | None:
    """The mark that the unambiguous numbers use, `usual` if none shows it, None if they differ."""
    marks: set[str] = set()
    for keyword, text in cells:
        if keyword not in _TEXT and len(readings := _readings(_bare(text))) == 1:
            marks.update(readings)
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def value_of(keyword: str, text: str, mark: str | None) -> Any:
    """`mark` settles whether 1,000 and 1.000 are one or a thousand. Without it they are refused."""
    text = _bare(text)
    word = text.lower()
    if UNREADABLE in text:
        raise InputError(f"{text!r} is in an unknown code page. Save the file as UTF-8.")
    if keyword in _TEXT:
        return _rule(text) if keyword == "rule" else word
    if keyword == "released_moves" and word in _YES | _NO:
        return word in _YES
    if keyword in ("low_dwell", "n_na") and word in _NOTHING:
        return None
    if keyword == "seed" and "e" in word and _readings(text):
        raise InputError(f"The seed {text!r} may have lost digits. Write it out in full.")
    if text.endswith("%") and keyword != "p_low":
        raise InputError(f"{keyword} cannot be a percentage, as {text!r} is.")
    readings = _readings(text)
    if mark not in readings:
        readings = _sensible(keyword, readings) or readings
    if not readings:
        return text  # the model's own check says what this keyword takes
    if mark in readings:
        number = readings[mark]
    elif len(set(readings.values())) == 1:
        number = next(iter(readings.values()))
    else:
        small, large = (f"{float(number):g}" for number in sorted(readings.values()))
        raise InputError(
            f"{keyword} {text!r} is ambiguous: it could be {small} or {large}. "
            "Write it without a thousands separator."
        )
    whole = keyword not in _FRACTIONAL and number.adjusted() < 30 and number == int(number)
    return int(number) if whole else float(number)


def _bare(text: str) -> str:
    """Without padding, and without the `="..."` or apostrophe that keeps a cell as text."""
    text = text.strip()
    return text[2:-1].strip() if re.fullmatch('=".*"', text) else text.removeprefix("'")


def _rule(text: str) -> str:
    name, bracket, arguments = text.partition("(")
    if (name := name.strip().lower()) not in BUILT_IN:
        return text
    # Built-in rules take one number at most, so a comma in it is a decimal comma.
    return name + bracket + re.sub(r"(?<=\d),(?=\d)", ".", arguments.lower())


def _sensible(keyword: str, readings: dict[str, Decimal]) -> dict[str, Decimal]:
    return {
        mark: number
        for mark, number in readings.items()
        if number <= _LARGEST.get(keyword, 10**30)
        and (keyword in _FRACTIONAL or number == number.to_integral_value())
    }


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, Decimal]:
    """The number that the text is with a decimal point, and with a decimal comma, if any."""
    text = re.sub(r"\s|['’_]", " ", text.replace("−", "-"))
    readings = {}
    for mark, group in (".", "[, ]"), (",", "[. ]"):
        grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"  # or as in India
        pattern = rf"([+-]?)({grouped}|\d*)(?:[{mark}](\d*))?([eE][+-]?\d{{1,3}})? *(%?)"
        if len(text) < 100 and (parts := re.fullmatch(pattern, text)) and (parts[2] or parts[3]):
            sign, whole, fraction, exponent, percent = parts.groups("")
            number = Decimal(f"{sign}0{re.sub('[., ]', '', whole)}.{fraction}{exponent}")
            readings[mark] = number.scaleb(-2) if percent else number
    return readings
