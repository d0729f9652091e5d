"""A keyword's value, from the text of a cell or of a TOML string."""

import re
from decimal import Decimal
from typing import Any

from ..channel.keywords import is_argument, keyword_row
from ..files.entries import bare, is_empty, legible, number_in, split_quantity
from ..pores.rules.text import BUILT_IN
from ..pores.schemes import scheme_file
from ..support.errors import InputError

_YES = {"true", "yes", "y", "t", "on", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
_NO = {"false", "no", "n", "f", "off", "0", "falsch", "faux", "falso", "onwaar"}


def says_none(keyword: str, cell: Any) -> bool:
    """Whether the cell overrules a flag with None, where an empty one would take the flag."""
    if not (isinstance(cell, str) and cell.strip()):
        return False
    if keyword == "precision":
        return bare(cell).lower() == "none"
    return keyword in ("low_dwell", "n_na") and is_empty(cell)


def value_of(keyword: str, text: str, mark: str | None, unit: str = "") -> Any:
    """`mark` is the file's decimal mark, if known, and `unit` that of the column's header."""
    text = legible(bare(text))
    word, row = text.lower(), keyword_row(keyword)
    if keyword in ("rule", "scheme"):
        return _rule(text) if keyword == "rule" else _scheme(text)
    if keyword in ("engine", "precision_of", "outside"):
        return word
    if row and row.kind is bool and word in _YES | _NO:
        return word in _YES
    if is_argument(keyword) and word in ("true", "false"):
        return word == "true"
    if says_none(keyword, text):
        return None
    if text.endswith("%") and not (keyword in ("p_low", "precision") or is_argument(keyword)):
        raise InputError(f"{keyword} cannot be a percentage, as {text!r} is.", keyword)
    fractional = row is not None and row.kind is float

    def sensible(number: Decimal) -> bool:
        whole = fractional or is_argument(keyword) or number == number.to_integral_value()
        return whole and (row is None or row.kind is bool or number <= row.most)

    digits, own_unit = split_quantity(text) if row and row.unit else (text, "")
    if (number := number_in(digits, mark, keyword, sensible)) is None:
        return text  # the model's own check says what this keyword takes
    if keyword == "seed" and "e" in word and int(number.as_tuple().exponent) > 0:
        raise InputError(f"The seed {text!r} may have lost digits. Write it out in full.")
    if own_unit or unit:
        return f"{float(number)!r} {own_unit or unit}"
    whole = not fractional and number.adjusted() < 30 and number == int(number)
    return int(number) if whole else float(number)


def _rule(text: str) -> str:
    name, bracket, arguments = text.partition("(")
    if (name := name.strip().lower()) not in BUILT_IN:
        return text
    # Built-in rules take one number at most, so a comma in it is a decimal comma.
    return name + bracket + re.sub(r"(?<=\d),(?=\d)", ".", arguments.lower())


def _scheme(text: str) -> str:
    name, bracket, arguments = text.partition("(")
    return (
        name + bracket + arguments
        if (name := name.strip().lower()) in scheme_file.BUILT_IN
        else text
    )
