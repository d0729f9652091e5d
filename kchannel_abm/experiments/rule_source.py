"""A rule as an experiment needs it: with a name, a digest of its code, and a way to travel."""

import hashlib
import inspect
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import CodeType

import cloudpickle

from ..rules import PoreRule
from ..rules.label import label, literal
from ..rules.text import BUILT_IN, RuleText, as_rule
from ..support.errors import InputError


@dataclass(frozen=True)
class RuleSource:
    rule: PoreRule
    name: str  # as in runs.csv
    digest: str | None  # of a user's code; None for a built-in rule

    @cached_property
    def packed(self) -> bytes:
        """A pickle that carries the user's code, since a worker may be unable to import it."""
        homes = {kind.__module__ for kind in _users_classes(self.rule)}
        modules = [sys.modules[home] for home in homes if home in sys.modules]
        modules = [
            m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(self.rule)
        except Exception as error:
            raise InputError(
                f"The rule {self.name} cannot be pickled for workers: {error}"
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def rule_source(given: object, folder: Path, allow_code: bool) -> RuleSource:
    """A rule file is looked for in `folder`, and then in the working directory."""
    if isinstance(given, str) and (text := RuleText.parse(given)).path:
        if not allow_code:
            raise InputError(
                f"The rule {given!r} would run the code in {text.path}. If you trust it, "
                "pass --allow-code (allow_code=True in Python).",
                "rule",
            )
        beside = folder / text.path
        path = beside if beside.is_file() else text.path.expanduser()
        rule = replace(text, path=path).build()
        code = path.read_bytes().replace(b"\r\n", b"\n")
        return RuleSource(rule, f"{text.path.as_posix()}:{label(rule)}", _digest(code))
    rule = as_rule(given)
    if type(rule) in BUILT_IN.values():
        return RuleSource(rule, label(rule), None)
    # An object's attributes may have been changed since its arguments named it.
    attributes = {name: value for name, value in vars(rule).items() if not name.startswith("_")}
    essence = "".join([*map(_code_of, _users_classes(rule)), literal(attributes)])
    return RuleSource(rule, label(rule), _digest(essence.encode()))


def _users_classes(rule: PoreRule) -> list[type]:
    return [kind for kind in type(rule).__mro__[:-1] if kind not in BUILT_IN.values()]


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
