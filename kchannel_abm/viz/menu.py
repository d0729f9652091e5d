"""The pores on offer. The page picks among them and changes their numbers, and can name no file."""

import inspect
import re
from dataclasses import dataclass
from functools import cache
from os import PathLike, fspath
from typing import Any

from ..channel.species import Species, stem
from ..engines.classes import classes_from_text
from ..files.text import check_size, text_of
from ..pores.rule_channel import RuleChannel
from ..pores.rules import PoreRule
from ..pores.rules.label import label, rule_name
from ..pores.rules.text import BUILT_IN, RuleText, as_rule, construct, rule_parameters
from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes import scheme_file
from ..pores.schemes.scheme import Scheme, as_scheme
from ..support import checks
from ..support.errors import InputError
from ..support.wording import compact

OWN, UPLOADED = "own", "uploaded"  # what a link calls the schemes that are not built in
MAX_PARAMETERS = 100
MAX_NOTE = 200  # characters


@dataclass(frozen=True)
class RuleChoice:
    kind: type[PoreRule]
    arguments: inspect.BoundArguments
    path: str = ""

    @classmethod
    def of(cls, kind: type[PoreRule], args: Any, kwargs: Any, path: str = "") -> "RuleChoice":
        arguments = inspect.Signature(rule_parameters(kind)).bind(*args, **kwargs)
        arguments.apply_defaults()
        return cls(kind, arguments, path)

    @property
    def title(self) -> str:
        return rule_name(self.kind)

    @property
    def description(self) -> str:
        return (self.kind.__doc__ or "").partition("\n")[0].replace("`", "")

    def numbers(self) -> dict[str, str]:
        values = self.arguments.arguments
        return {name: str(value) for name, value in values.items() if checks.is_number(value)}

    @property
    def notes(self) -> dict[str, str]:
        return {}

    def fields(self) -> dict[str, str]:
        """Its settings at the start. One that is blank may be left blank."""
        gate = {"p_low": "0.1", "low_dwell": "", "released_moves": ""}
        cell = {"size": "9", "dim": "2", "n_k": "20", "n_na": "20", "na_mobility": ""}
        return gate | cell | {"engine": "numpy"}

    def channel(self, keywords: dict[str, Any], numbers: dict[str, Any]) -> RuleChannel:
        values: Any = self.arguments.arguments | numbers
        bound = inspect.BoundArguments(self.arguments.signature, values)
        channel = RuleChannel.of(
            keywords | {"rule": construct(self.kind, bound.args, bound.kwargs)}
        )
        channel.table  # noqa: B018 (refuses a rule whose answers are not valid)
        return channel

    def text(self, rule: PoreRule) -> str:
        return f"{self.path}:{label(rule)}" if self.path else label(rule)


@dataclass(frozen=True)
class SchemeChoice:
    scheme: Scheme
    notes: dict[str, str]  # what its parameters mean

    @classmethod
    def of(cls, given: Any) -> "SchemeChoice":
        """A `Scheme` keeps no comments, so only a built-in one has notes."""
        scheme = as_scheme(given)
        if isinstance(given, str | PathLike):
            return cls(scheme, _notes(scheme_file.SchemeText.parse(fspath(given)).read()))
        return cls(scheme, cls.of(scheme.name).notes if scheme.name in scheme_file.BUILT_IN else {})

    def __post_init__(self) -> None:
        if len(self.scheme.parameters) > MAX_PARAMETERS:
            fix = f"The page has room for {MAX_PARAMETERS}, so write some into the rates."
            raise InputError(f"{self.title} has too many parameters. {fix}", "scheme")

    @property
    def title(self) -> str:
        return self.scheme.name

    @property
    def description(self) -> str:
        return self.scheme.description

    def numbers(self) -> dict[str, str]:
        return {name: compact(value) for name, value in self.scheme.parameters.items()}

    def fields(self) -> dict[str, str]:
        """Its settings at the start. One that is blank may be left blank."""
        fields = {"voltage": "50", "k_in": "150", "k_out": "150", "na_in": "0", "na_out": "0"}
        for species in self.scheme.species[len(Species) :]:
            fields |= {f"{stem(species)}_in": "0", f"{stem(species)}_out": "0"}
        fields |= {"size": "11", "dim": "3", "outside": ""}
        fields |= {f"{stem(ion.species)}_mobility": "" for ion in self.scheme.ions if ion.mobility}
        if self.scheme.gate:
            fields["conductance"] = ""
        return fields | {"spacing": "", "diffusion": "", "temperature": "", "engine": "auto"}

    def channel(self, keywords: dict[str, Any], numbers: dict[str, Any]) -> SchemeChannel:
        return SchemeChannel.of(keywords | {"scheme": self.scheme.with_parameters(**numbers)})

    def text(self, scheme: Scheme) -> str:
        return str(scheme)


Choice = RuleChoice | SchemeChoice


class Menu:
    """The built-in rules and schemes, and what was given as the app was started.

    Attributes:
        pores: The choices by name, under "rule" and "scheme".
        first: The kind and the name to start with.
        classes, class_texts: The user's own by keyword, and how they were named.
    """

    def __init__(self, rule: Any = None, scheme: Any = None, **classes: Any) -> None:
        given = {name: kind for name, kind in classes.items() if kind is not None}
        texts = {name: kind for name, kind in given.items() if isinstance(kind, str)}
        self.classes = given | classes_from_text(**texts)
        self.class_texts = {name: getattr(kind, "__name__", kind) for name, kind in given.items()}
        for_rules = [name for name in ("pore_class", "scheduler_class") if name in given]
        if scheme is not None and (rule is not None or for_rules):
            other = "a rule" if rule is not None else f"a {for_rules[0].replace('_', ' ')}"
            raise InputError(f"Give a scheme or {other}, not both: each says what the pore does.")

        rules: dict[str, Choice] = {
            name: RuleChoice.of(kind, getattr(kind, "example", ()), {})
            for name, kind in BUILT_IN.items()
        }
        schemes: dict[str, Choice] = {name: _built_in(name) for name in scheme_file.BUILT_IN}
        self.pores: dict[str, dict[str, Choice]] = {"rule": rules, "scheme": schemes}
        self.first = "rule", "basic"
        self.plain = rule is None and scheme is None and not given
        if for_rules:
            schemes.clear()
        if rule is not None:
            own = as_rule(rule)
            path = RuleText.parse(rule).path if isinstance(rule, str) else None
            choice = RuleChoice.of(type(own), *own._arguments, path.as_posix() if path else "")
            rules[choice.title], self.first = choice, ("rule", choice.title)
        if scheme is not None:
            mine = SchemeChoice.of(scheme)
            name = mine.title if mine.title in schemes else OWN
            schemes[name], self.first = mine, ("scheme", name)


@cache
def _built_in(name: str) -> SchemeChoice:
    return SchemeChoice.of(name)


def uploaded(name: str, contents: bytes) -> SchemeChoice:
    """The name is only ever shown. It loses what some shell would act on even inside quotes."""
    name = re.sub(r'^[-~]|[$`%!"“”„\\/]', "_", "".join(filter(str.isprintable, name)))[:100]
    name = name if name.lower().endswith(".toml") else f"{name}.toml"
    check_size(len(contents), name, scheme_file.MAX_MB)
    text = text_of(contents, name)
    return SchemeChoice(Scheme.from_toml(text, name), _notes(text))


def _notes(text: str) -> dict[str, str]:
    """The comment after each parameter of a valid file, where no name or number has a #."""
    lines, notes = text.split("\n"), {}
    for (table, name), row in scheme_file.parse_toml(text, "")[1].lines.items():
        if table == "parameters":
            comment = " ".join(lines[row - 1].partition("#")[2].split())
            note = "".join(filter(str.isprintable, comment))
            notes[name] = note if len(note) <= MAX_NOTE else f"{note[:MAX_NOTE]}…"
    return notes
