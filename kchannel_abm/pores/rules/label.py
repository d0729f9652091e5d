"""A rule's name and arguments as text, the same in every process and however they were typed."""

import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import lru_cache
from numbers import Real
from os import PathLike
from pathlib import PurePath
from typing import Any

_signature = lru_cache(inspect.signature)


def rule_name(kind: type) -> str:
    """A built-in rule is named after its file, and a user's after its class."""
    package, _, module = kind.__module__.rpartition(".")
    if package == f"{__package__}.variants":
        return module
    return "basic" if package == __package__ else kind.__name__


def label(rule: Any) -> str:
    """For example `capacity(4)`, whether it was made with `4`, `4.0` or `n=4`."""
    args, kwargs = rule._arguments
    signature = _signature(type(rule).__init__)
    words: list[str] = []
    for name, value in signature.bind(rule, *args, **kwargs).arguments.items():
        parameter = signature.parameters[name]
        if value is rule:
            continue
        if parameter.kind is parameter.VAR_POSITIONAL:
            words += map(literal, value)
        elif parameter.kind is parameter.VAR_KEYWORD:
            words += (f"{key}={literal(value[key])}" for key in sorted(value))
        elif parameter.default is parameter.empty and parameter.kind is not parameter.KEYWORD_ONLY:
            words.append(literal(value))
        elif literal(value) != literal(parameter.default):
            words.append(f"{name}={literal(value)}")
    return rule_name(type(rule)) + (f"({', '.join(words)})" if words else "")


def literal(value: Any) -> str:
    if hasattr(value, "tolist"):  # NumPy arrays and numbers
        value = value.tolist()
    match value:
        case Enum():
            return f"{type(value).__name__}.{value.name}"
        case None | bool() | str() | bytes() | complex():
            return repr(value)
        case Real():
            return repr(value) if isinstance(value, int) else repr(float(value)).removesuffix(".0")
        case list() | tuple() | range():
            return f"[{', '.join(map(literal, value))}]"
        case set() | frozenset():
            return f"{{{', '.join(sorted(map(literal, value)))}}}"
        case Mapping():
            pairs = (f"{literal(key)}: {literal(item)}" for key, item in value.items())
            return f"{{{', '.join(sorted(pairs))}}}"
        case PathLike():
            return repr(PurePath(value).name)
    if hasattr(value, "_arguments"):  # a rule that wraps another
        return label(value)
    if is_dataclass(value) and not isinstance(value, type):
        return type(value).__name__ + literal([getattr(value, f.name) for f in fields(value)])
    return getattr(value, "__name__", type(value).__name__)  # never a memory address
