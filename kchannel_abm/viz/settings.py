"""From what is typed on the page to a model, within limits that keep the page responsive."""

import inspect
from dataclasses import dataclass, field, replace
from typing import Any

from ..channel.keywords import MAX_SIZE
from ..channel.seeds import natural
from ..engines.base import ChannelModel
from ..engines.choice import make_model
from ..parameters import Parameters
from ..rules import PoreRule
from ..rules.label import label, rule_name
from ..rules.text import BUILT_IN, RuleText, as_rule, construct, rule_parameters
from ..support import checks
from ..support.errors import InputError
from ..support.wording import number

MAX_SIDE = 201  # in two dimensions
MAX_IONS = {"numpy": 50_000, "agents": 10_000, "events": 10**6}  # of each kind
MAX_PER_SITE = 50

# With one of these in place of a bad value, the other controls can be checked.
_HARMLESS: dict[str, Any] = {"size": str(MAX_SIDE), "dim": 2, "n_k": "0", "n_na": "0", "p_low": 0}
_HARMLESS |= {
    "low_dwell": "",
    "released_moves": False,
    "rule": "basic",
    "engine": "events",
    "seed": "",
}


@dataclass(frozen=True)
class RuleChoice:
    """A rule on the menu. The page can change its numbers and nothing else: no name, no path."""

    kind: type[PoreRule]
    arguments: inspect.BoundArguments
    path: str = ""

    def numbers(self) -> dict[str, str]:
        values = self.arguments.arguments
        return {name: str(value) for name, value in values.items() if checks.is_number(value)}

    def build(self, typed: dict[str, str]) -> PoreRule:
        values = dict(self.arguments.arguments)
        for name in self.numbers():
            values[name] = number(typed[name])
            if isinstance(values[name], str):
                raise InputError(f"{name} must be a number.", "rule")
        bound = inspect.BoundArguments(self.arguments.signature, values)  # type: ignore[arg-type]
        return construct(self.kind, bound.args, bound.kwargs)

    def text(self, rule: PoreRule) -> str:
        return f"{self.path}:{label(rule)}" if self.path else label(rule)


def rule_menu(own: PoreRule | str | None) -> tuple[dict[str, RuleChoice], str]:
    """The built-in rules and the user's own, and the name to start with."""
    menu = {
        name: _choice(kind, getattr(kind, "example", ()), {}) for name, kind in BUILT_IN.items()
    }
    if own is None:
        return menu, "basic"
    rule = as_rule(own)
    path = RuleText.parse(own).path if isinstance(own, str) else None
    name = rule_name(type(rule))
    return menu | {name: _choice(type(rule), *rule._arguments, path=str(path or ""))}, name


def _choice(kind: type[PoreRule], args: Any, kwargs: Any, path: str = "") -> RuleChoice:
    arguments = inspect.Signature(rule_parameters(kind)).bind(*args, **kwargs)
    arguments.apply_defaults()
    return RuleChoice(kind, arguments, path)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The controls as they stand, valid or not."""

    size: str = "9"
    dim: int = 2
    n_k: str = "20"
    n_na: str = "20"
    p_low: float = 0.1
    low_dwell: str = ""
    released_moves: bool = False
    rule: str = "basic"
    rule_numbers: dict[str, str] = field(default_factory=dict)
    engine: str = "numpy"
    seed: str = "1"

    def model(self, menu: dict[str, RuleChoice]) -> ChannelModel:
        channel, seed = self._checked(menu)
        return make_model(self.engine, **channel.keywords(), rng=seed)

    def errors(self, menu: dict[str, RuleChoice]) -> dict[str, str]:
        """A message for every control at fault, by its name."""
        try:
            self._checked(menu)
        except InputError as error:
            control = error.keyword or "rule"
            others = replace(self, **{control: _HARMLESS[control]})
            return {control: str(error)} | others.errors(menu)
        return {}

    def _checked(self, menu: dict[str, RuleChoice]) -> tuple[Parameters, int | None]:
        for name, known in ("rule", menu), ("engine", MAX_IONS):
            if getattr(self, name) not in known:
                raise checks.refuse(name, getattr(self, name), "choose one from the list")
        choice = menu[self.rule]
        channel = Parameters.of(
            size=checks.whole(
                "size", number(self.size), 1, MAX_SIZE if self.dim == 1 else MAX_SIDE
            ),
            dim=self.dim,
            n_k=number(self.n_k),
            n_na=number(self.n_na),
            p_low=self.p_low,
            low_dwell=number(self.low_dwell) if self.low_dwell.strip() else None,
            released_moves=self.released_moves,
            rule=choice.build(choice.numbers() | self.rule_numbers),
        )
        most = min(MAX_IONS[self.engine], MAX_PER_SITE * channel.lattice.sites)
        for name in "n_k", "n_na":
            if getattr(channel, name) > most:
                cure = f"the page takes up to {most:,} on this lattice and engine"
                raise checks.refuse(name, getattr(channel, name), cure)
        channel.rule_table()
        return channel, natural("seed", number(self.seed)) if self.seed.strip() else None
