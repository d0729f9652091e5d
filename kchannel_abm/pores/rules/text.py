"""Rules given as text: `capacity(4)` or `my_rule.py:MyRule(strength=2)`. Nothing is evaluated."""

import inspect
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...support import checks
from ...support.calls import parse_call
from ...support.errors import InputError
from . import variants
from .base import PoreRule
from .label import rule_name
from .loading import class_from_file

BUILT_IN: dict[str, type[PoreRule]] = {
    rule_name(kind): kind for kind in (PoreRule, *vars(variants).values()) if isinstance(kind, type)
}


@dataclass(frozen=True)
class RuleText:
    """The parts of a rule's text. Parsing it opens no file and runs no code."""

    path: Path | None
    name: str
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    @classmethod
    def parse(cls, text: str) -> "RuleText":
        fix = "its arguments must be literals, such as 4, 0.5 or 'text', which are never evaluated"
        call = parse_call("rule", text, fix)
        parts = re.fullmatch(r"(?:(.+?\.py)\s*:)?\s*(\w+)", call.name, re.DOTALL)
        if not parts:
            forms = "basic, capacity(4) or my_rule.py:MyRule(strength=2)"
            raise InputError(f"Cannot read the rule {text!r}. Write it like {forms}.", "rule")
        path, name = parts.groups()
        return cls(Path(path) if path else None, name, call.args, call.kwargs)

    def kind(self) -> type[PoreRule]:
        """This runs the file, if there is one."""
        if self.path:
            return class_from_file(self.path, self.name)
        if self.name not in BUILT_IN:
            hint = checks.suggestion(self.name, BUILT_IN)
            raise InputError(f"Unknown rule {self.name!r}. {hint}", "rule")
        return BUILT_IN[self.name]

    def build(self, /, **changes: Any) -> PoreRule:
        return _changed(self.kind(), self.args, self.kwargs, changes)


def as_rule(rule: object, /, **arguments: Any) -> PoreRule:
    """The rule that a model's `rule` keyword asks for, with these arguments added or changed."""
    if isinstance(rule, PoreRule):
        return _changed(type(rule), *rule._arguments, arguments) if arguments else rule
    if isinstance(rule, str):
        return RuleText.parse(rule).build(**arguments)
    if isinstance(rule, type) and issubclass(rule, PoreRule):
        return construct(rule, (), arguments)
    raise checks.refuse("rule", rule, "give a PoreRule, or text such as 'capacity(4)'")


def arguments_of(rule: PoreRule) -> dict[str, Any]:
    """By name, with the defaults."""
    args, kwargs = rule._arguments
    usual = {p.name: p.default for p in rule_parameters(type(rule)) if p.default is not p.empty}
    return usual | dict(zip(_positional(type(rule)), args, strict=False)) | kwargs


def rule_parameters(kind: type[PoreRule]) -> list[inspect.Parameter]:
    return list(inspect.signature(kind.__init__).parameters.values())[1:]


def construct(kind: type[PoreRule], args: tuple[Any, ...], kwargs: dict[str, Any]) -> PoreRule:
    try:
        return kind(*args, **kwargs)
    except Exception as error:
        usage = f"{rule_name(kind)}({', '.join(p.name for p in rule_parameters(kind))})"
        cause = str(error).rpartition("__init__() ")[2]
        raise InputError(f"Cannot make the rule {usage}: {cause}", "rule") from error


def _positional(kind: type[PoreRule]) -> list[str]:
    return [p.name for p in rule_parameters(kind) if p.kind <= p.POSITIONAL_OR_KEYWORD]


def _changed(
    kind: type[PoreRule], args: tuple[Any, ...], kwargs: dict[str, Any], changes: dict[str, Any]
) -> PoreRule:
    """A change replaces an argument even where that was given by position."""
    changes, values = dict(changes), list(args)
    for position, name in enumerate(_positional(kind)[: len(args)] if changes else ()):
        values[position] = changes.pop(name, values[position])
    return construct(kind, tuple(values), kwargs | changes)
