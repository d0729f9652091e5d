"""Checks that turn what a user gave into a plain value, or say what is wrong with it."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .errors import InputError


def refuse(name: str, value: object, fix: str) -> InputError:
    """The error for a bad setting."""
    huge = isinstance(value, int) and value.bit_length() > 1000  # Python will not print these
    shown = "(a huge number)" if huge else reprlib.repr(value)
    return InputError(f"{name}={shown} is not valid: {fix}.", keyword=name)


def is_missing(value: object) -> bool:
    """None, or an empty value as pandas holds it."""
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ == "NAType"


def given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those that have a value."""
    return {name: value for name, value in keywords.items() if not is_missing(value)}


def none_if_missing(*values: Any) -> list[Any]:
    return [None if is_missing(value) else value for value in values]


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole(name: str, value: Any, least: int, most: int) -> int:
    """A whole number in a range. Whole floats such as 1e7 count."""
    if not (is_number(value) and least <= value <= most and value == int(value)):
        raise refuse(name, value, f"give a whole number from {least:,} to {most:,}")
    return int(value)


def probability(name: str, value: Any) -> float:
    if not (is_number(value) and 0 <= value <= 1):
        raise refuse(name, value, "give a probability from 0 to 1")
    return abs(float(value))  # −0.0 is 0.0


def positive(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < 1e300):
        raise refuse(name, value, "give a finite number above 0")
    return float(value)


def array(name: str, values: Any, least: float, most: float, fix: str) -> np.ndarray:
    """A number or an array of them, all in a range."""
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError, OverflowError):
        raise refuse(name, values, fix) from None
    outside = numbers[~((least <= numbers) & (numbers <= most))]
    if outside.size:
        raise refuse(name, float(outside[0]), fix)
    return numbers


def flag(name: str, value: Any) -> bool:
    if np.ndim(value) or value not in (True, False):
        raise refuse(name, value, "give True or False")
    return bool(value)


def nearest(word: object, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known word that this one may be a slip for."""
    lowered = {choice.lower(): choice for choice in known}
    found = difflib.get_close_matches(str(word).lower()[:100], lowered, 1, likeness)
    return lowered[found[0]] if found else None


def suggestion(word: object, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else the whole choice."""
    choices = list(known)
    if choice := nearest(word, choices):
        return f"Did you mean {choice!r}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none."
