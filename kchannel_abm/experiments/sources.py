"""Rules and schemes as an experiment needs them: with a name, a fingerprint and a way to travel."""

import pickle
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path, PurePath
from typing import Any

from ..pores.rules import PoreRule
from ..pores.rules.identity import Answers, as_named, check_name, short
from ..pores.rules.label import label, literal
from ..pores.rules.text import BUILT_IN, RuleText, arguments_of, as_rule, construct
from ..pores.rules.travel import pack
from ..pores.schemes.scheme import Scheme, as_scheme
from ..pores.schemes.scheme_file import SchemeText
from ..support.errors import InputError
from .definition import scheme_copies
from .format_1 import attributes_of, code_digest


@dataclass(frozen=True, eq=False)
class RuleSource:
    pore: PoreRule
    answers: Answers  # of the rule that the name stands for
    attributes: str  # as it came to us
    prefix: str = ""  # its file, as that was typed
    file: Path | None = None
    trusted: bool = False  # a built-in rule that nobody has altered

    @cached_property
    def name(self) -> str:
        return self.prefix + label(self.pore)

    @cached_property
    def arguments(self) -> dict[str, Any]:
        return {f"rule_{name}": value for name, value in arguments_of(self.pore).items()}

    @cached_property
    def packed(self) -> bytes:
        return pack(self.pore)

    @property
    def has_fingerprint(self) -> bool:
        """A built-in rule's name says it all."""
        return type(self.pore) not in BUILT_IN.values()

    def changed(self, arguments: Mapping[str, Any]) -> "RuleSource":
        rule = as_rule(self.pore, **_own_spelling(arguments, self.arguments))
        return replace(self, pore=rule, answers=Answers(rule), attributes=attributes_of(rule))

    def fingerprint(self, held: int) -> str | None:
        """Of its answers up to this occupancy."""
        return self.answers.fingerprint(held) if self.has_fingerprint else None

    def code_digests(self, held: int) -> set[str | None]:
        """What format 1 may have stored for it. An earlier call may have filled its cache."""
        states = {self.attributes}
        with suppress(InputError):
            fresh = construct(type(self.pore), *self.pore._arguments)
            unused = attributes_of(fresh)
            check_name(fresh, Answers(self.pore), held)
            states.add(unused)
        return {code_digest(self.pore, attributes, self.file) for attributes in states}

    def check_same(self, other: "RuleSource") -> None:
        """As far as that can be told before the runs, which check the rest."""
        if not (self.file or (self.trusted and other.trusted)):
            check_name(other.pore, self.answers)


@dataclass(frozen=True, eq=False)
class SchemeSource:
    pore: Scheme
    trusted = True  # it is data, and arrives as it was sent
    has_fingerprint = True

    @cached_property
    def name(self) -> str:
        return str(self.pore)

    @cached_property
    def arguments(self) -> dict[str, Any]:
        return {f"scheme_{name}": value for name, value in self.pore.parameters.items()}

    @cached_property
    def packed(self) -> bytes:
        return pickle.dumps(self.pore)

    @cached_property
    def _fingerprint(self) -> str:
        return short(self.pore.digest)

    def changed(self, arguments: Mapping[str, Any]) -> "SchemeSource":
        return SchemeSource(self.pore.with_parameters(**_own_spelling(arguments, self.arguments)))

    def fingerprint(self, held: int = 0) -> str:
        return self._fingerprint

    def check_same(self, other: "SchemeSource") -> None:
        if self.fingerprint() != other.fingerprint():
            raise two_schemes(self.name)


Source = RuleSource | SchemeSource


def rule_source(
    given: object, arguments: Mapping[str, Any], folder: Path, allow_code: bool
) -> RuleSource:
    """A rule file is looked for in `folder`, and then in the working directory."""
    if isinstance(given, PoreRule):
        attributes, named = attributes_of(given), as_named(given)
        check_name(given, answers := Answers(named))
        trusted = type(given) in BUILT_IN.values() and literal(vars(given)) == literal(vars(named))
        source = RuleSource(given, answers, attributes, trusted=trusted)
        return source.changed(arguments) if arguments else source
    prefix, file, changes = "", None, _own_spelling(arguments, {})
    if isinstance(given, str) and (text := RuleText.parse(given)).path:
        if not allow_code:
            raise InputError(
                f"The rule {given!r} would run the code in {text.path}. If you trust it, "
                "pass --allow-code (allow_code=True in Python).",
                "rule",
            )
        prefix, file = f"{text.path.as_posix()}:", _found(text.path, folder)
        rule = replace(text, path=file).build(**changes)
    elif isinstance(given, str):  # the built-in rules' arguments are in lower case
        rule = as_rule(given, **{name.lower(): value for name, value in changes.items()})
    else:
        rule = as_rule(given, **changes)
    attributes = attributes_of(rule)
    rule = rule if isinstance(given, str) else as_named(rule)
    trusted = type(rule) in BUILT_IN.values()
    return RuleSource(rule, Answers(rule), attributes, prefix, file, trusted)


def scheme_source(given: object, folder: Path, out: Path | None = None) -> SchemeSource:
    """A file is looked for as a rule's is, and last among the copies in `folder` or `out`."""
    if (
        not isinstance(given, str | PathLike)
        or (text := SchemeText.parse(fspath(given))).is_built_in
    ):
        return SchemeSource(as_scheme(given))
    name, file = PurePath(text.name).as_posix(), _found(Path(text.name), folder)
    if not _is_file(file):
        file = (scheme_copies(out or folder) | scheme_copies(folder)).get(name, file)
    contents = text._replace(name=str(file) if _is_file(file) else text.name).read()
    return SchemeSource(Scheme.from_toml(contents, name).with_parameters(**text.changes))


def two_schemes(name: str) -> InputError:
    return InputError(f"Two different schemes are named {name}. Rename one.", "scheme")


def _found(path: Path, folder: Path) -> Path:
    if _is_file(folder / path):
        return folder / path
    try:
        return path.expanduser()
    except RuntimeError:  # ~nobody
        return path


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False


def _own_spelling(arguments: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """Without `rule_` or `scheme_`, and in the pore's own case where that is unambiguous."""
    return {own_name(name, known).partition("_")[2]: value for name, value in arguments.items()}


def own_name(argument: str, known: Mapping[str, Any]) -> str:
    alike = [name for name in known if name.lower() == argument.lower()]
    return alike[0] if len(alike) == 1 else argument
