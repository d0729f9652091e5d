"""How format 1 knew a user's rule again: by a digest of its code. Its runs are still so checked."""

import hashlib
import inspect
from pathlib import Path
from types import CodeType

from ..pores.rules import PoreRule
from ..pores.rules.label import literal
from ..pores.rules.text import BUILT_IN


def attributes_of(rule: PoreRule) -> str:
    """Take them before the rule is asked anything, since it may keep a cache or a count."""
    return literal({name: value for name, value in vars(rule).items() if not name.startswith("_")})


def code_digest(rule: PoreRule, attributes: str, file: Path | None) -> str | None:
    """None for a built-in rule."""
    if file:
        return _digest(file.read_bytes().replace(b"\r\n", b"\n"))
    if type(rule) in BUILT_IN.values():
        return None
    return _digest("".join([*map(_code_of, _users_classes(rule)), attributes]).encode())


def _users_classes(rule: PoreRule) -> list[type]:
    return [
        kind for kind in type(rule).__mro__ if kind not in (*PoreRule.__mro__, *BUILT_IN.values())
    ]


def _code_of(kind: type) -> str:
    try:
        return inspect.getsource(kind)
    except (OSError, TypeError):  # typed into a notebook or a prompt
        members = (getattr(member, "__code__", member) for member in vars(kind).values())
        return _compiled_text(tuple(m for m in members if isinstance(m, CodeType | float)))


def _compiled_text(part: object) -> str:
    if isinstance(part, CodeType):
        return _compiled_text((part.co_code, part.co_names, part.co_consts))
    return f"({','.join(map(_compiled_text, part))})" if isinstance(part, tuple) else repr(part)


def _digest(code: bytes) -> str:
    return hashlib.sha256(code).hexdigest()
