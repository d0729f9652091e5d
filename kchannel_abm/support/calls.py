"""Text such as `capacity(4)` or `my_pore.toml(off=2e7)`. Nothing in it is ever run."""

import ast
import re
import warnings
from typing import Any, NamedTuple

from . import checks

MAX_TEXT = 5000  # characters


class Call(NamedTuple):
    name: str  # all that stands before the arguments, which may be a path
    args: tuple[Any, ...]
    kwargs: dict[str, Any]


def parse_call(keyword: str, text: str, fix: str) -> Call:
    """`keyword` is the setting that the text was given for, and `fix` says how to write it."""
    if len(text) >= MAX_TEXT:
        raise checks.refuse(keyword, text, f"keep it under the limit of {MAX_TEXT:,} characters")
    text = text.strip()
    if not ("(" in text and text.endswith(")")):
        return Call(text, (), {})
    for bracket in re.finditer(r"(?<!\))\(", text):  # a path may have brackets of its own
        if arguments := _literals(text[bracket.start() :]):
            return Call(text[: bracket.start()].strip(), *arguments)
    raise checks.refuse(keyword, text, fix)


def _literals(text: str) -> tuple[tuple[Any, ...], dict[str, Any]] | None:
    """What stands in these brackets, if it is all literals and no name comes twice."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Python remarks on such typos as 1if
            call = ast.parse(f"call{text}", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            return None
        args = tuple(map(ast.literal_eval, call.args))
        kwargs = {word.arg: ast.literal_eval(word.value) for word in call.keywords if word.arg}
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
        return None
    return (args, kwargs) if len(kwargs) == len(call.keywords) else None
