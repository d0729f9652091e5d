"""The user's own subclasses of `Ion`, `Pore` and `SweepScheduler`: checked, or named as text."""

import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..channel.species import Species
from ..pores.channel import Channel
from ..pores.rule_channel import RuleChannel
from ..pores.rules.loading import class_from_file
from ..support import checks
from ..support.errors import InputError, RunWarning
from .agents.ion import Ion, OnGrid
from .agents.pore import Pore
from .scheduler import SweepScheduler

BASES = {"ion_class": Ion, "pore_class": Pore, "scheduler_class": SweepScheduler}
_NOT_WITH_A_SCHEME = {
    "pore_class": "a Pore makes a rule's decisions. Give a scheme more states in its place",
    "scheduler_class": "its stages are a rule's. A scheme's pore reacts in continuous time, "
    "between the knocks, so there is no order to change. Use a rule, or leave it out",
}


def own_classes(channel: Channel, given: Mapping[str, Any], model: type) -> dict[str, Any]:
    """Those that are not simply our own, by keyword."""
    own = {name: kind for name, kind in given.items() if kind is not BASES[name]}
    for name, kind in own.items():
        base = BASES[name]
        if not (isinstance(kind, type) and issubclass(kind, base)):
            raise checks.refuse(name, kind, f"give a subclass of {base.__name__}")
        try:
            inspect.signature(kind).bind(*((model, Species.K) if base is Ion else (model,)))
        except TypeError as error:
            fix = f"its __init__ must take what {base.__name__}'s does ({error}). Give it a default"
            raise checks.refuse(name, kind.__name__, fix) from None
        if name in _NOT_WITH_A_SCHEME and not isinstance(channel, RuleChannel):
            raise checks.refuse(name, kind.__name__, _NOT_WITH_A_SCHEME[name])
    # A model or a scheduler of the user's own may call an agent's step().
    if model.__module__.startswith(str(__package__)) and "scheduler_class" not in own:
        for kind in own.values():
            _warn_of_unused_methods(kind)
    return own


def instance_of(kind: Any, model: Any, *arguments: Any) -> Any:
    made = kind(model, *arguments)
    if not hasattr(made, "model"):
        raise InputError(f"{kind.__name__}.__init__ must call super().__init__ with its arguments.")
    return made


def classes_from_text(**texts: str | None) -> dict[str, Any]:
    """From texts such as `my_pore.py:MyPore`, by keyword. This runs the files."""
    classes = {}
    for keyword, text in checks.given(texts).items():
        path, _, name = (part.strip() for part in text.rpartition(":"))
        if not (path and name.isidentifier()):
            raise checks.refuse(keyword, text, f"write it like mine.py:My{BASES[keyword].__name__}")
        classes[keyword] = class_from_file(Path(path), name, BASES[keyword], keyword)
    return classes


def _warn_of_unused_methods(kind: type) -> None:
    unused = [m for m in ("step", "advance") if getattr(kind, m) is not getattr(OnGrid, m)]
    if unused:
        hook = "choose_direction" if issubclass(kind, Ion) else "choose_affinity"
        message = (
            f"The model never calls {kind.__name__}.{unused[0]}(). "
            f"Override {hook}(), which it calls once a sweep."
        )
        warnings.warn(message, RunWarning, stacklevel=5)
