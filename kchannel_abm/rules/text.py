"""Rules given as text: `capacity(4)` or `my_rule.py:MyRule(strength=2)`. Nothing is evaluated."""

import ast
import inspect
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..support import checks
from ..support.errors import InputError
from . import variants
from .base import PoreRule
from .files import class_from_file
from .label import rule_name

MAX_TEXT = 2000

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
        if len(text) > MAX_TEXT:
            raise checks.refuse("rule", text, f"the limit is {MAX_TEXT} characters")
        parts = re.fullmatch(r"\s*(?:(.+?\.py)\s*:)?\s*(\w+)\s*(\(.*\))?\s*", text, re.DOTALL)
        if not parts:
            forms = "basic, capacity(4) or my_rule.py:MyRule(strength=2)"
            raise InputError(f"Cannot read the rule {text!r}. Write it like {forms}.", "rule")
        path, name, arguments = parts.groups()
        try:
            match ast.parse(f"rule{arguments or '()'}", mode="eval").body:
                case ast.Call(func=ast.Name()) as call if all(k.arg for k in call.keywords):
                    args = tuple(map(ast.literal_eval, call.args))
                    kwargs = {str(k.arg): ast.literal_eval(k.value) for k in call.keywords}
                case _:
                    raise ValueError(arguments)
        except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"The arguments of the rule {text!r} must be literals, such as 4, 0.5 or 'text'. "
                "They are never evaluated.",
                "rule",
            ) from None
        return cls(Path(path) if path else None, name, args, kwargs)

    def build(self) -> PoreRule:
        if self.path:
            return construct(class_from_file(self.path, self.name), self.args, self.kwargs)
        if self.name not in BUILT_IN:
            hint = checks.suggestion(self.name, BUILT_IN)
            raise InputError(f"Unknown rule {self.name!r}. {hint}", "rule")
        return construct(BUILT_IN[self.name], self.args, self.kwargs)


def as_rule(rule: object, /, **arguments: Any) -> PoreRule:
    """The rule that a model's `rule` keyword asks for, with these arguments added or changed."""
    if isinstance(rule, PoreRule):
        args, kwargs = rule._arguments
        return construct(type(rule), args, kwargs | arguments) if arguments else rule
    if isinstance(rule, str):
        text = RuleText.parse(rule)
        return replace(text, kwargs=text.kwargs | arguments).build()
    if isinstance(rule, type) and issubclass(rule, PoreRule):
        return construct(rule, (), arguments)
    raise checks.refuse("rule", rule, "give a PoreRule, or text such as 'capacity(4)'")


def rule_parameters(kind: type[PoreRule]) -> list[inspect.Parameter]:
    return list(inspect.signature(kind.__init__).parameters.values())[1:]


def construct(kind: type[PoreRule], args: tuple[Any, ...], kwargs: dict[str, Any]) -> PoreRule:
    try:
        return kind(*args, **kwargs)
    except Exception as error:
        usage = f"{rule_name(kind)}({', '.join(p.name for p in rule_parameters(kind))})"
        cause = str(error).rpartition("__init__() ")[2]
        raise InputError(f"Cannot make the rule {usage}: {cause}", "rule") from error
