"""From what is typed on the page to a model, within limits that keep the page responsive.

Settings are text by keyword, valid or not. `rule_n` and `scheme_on` are the pore's own numbers.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..channel.keywords import MAX_SIZE, checked_lattice, is_argument, keyword_row
from ..channel.lattice import Lattice
from ..channel.seeds import natural
from ..engines.caveats import MEMORIES_TO_SETTLE
from ..engines.channel_model import ChannelModel
from ..engines.choice import model_for
from ..engines.run import Run
from ..pores.channel import Channel
from ..pores.rule_channel import RuleChannel
from ..support import checks
from ..support.errors import InputError
from ..support.wording import number, rounded_up
from .menu import UPLOADED, Choice, Menu
from .wording import named, reworded

Settings = dict[str, str]

MAX_SIDE = {1: MAX_SIZE, 2: 201, 3: 51}
MAX_IONS = {"auto": 50_000, "numpy": 50_000, "agents": 10_000, "events": 10**6}  # of each kind
MAX_PER_SITE = 50
# An automatic burn-in stops at so many ion steps, which take a second or two.
_BURN_IN_STEPS = {"numpy": 10**9, "agents": 10**6, "events": 10**12}
_LONGEST_BURN_IN = 10**6
_USUAL = {"rule": "basic", "scheme": "one_site"}
_ABOUT_THE_RUN = {"burn_in": "", "seed": "1"}
_NOT_OF_THE_CELL = ("rule", "scheme", "engine", *_ABOUT_THE_RUN)


def kind_of(settings: Settings) -> str:
    return "scheme" if "scheme" in settings else "rule"


def choice_of(settings: Settings, menu: Menu) -> Choice | None:
    """None if the settings name no pore of the menu."""
    return menu.pores[kind := kind_of(settings)].get(settings[kind])


def start(menu: Menu, kind: str, name: str) -> Settings:
    """A name that is not on the menu gets the usual fields of its kind, and no numbers."""
    choice = menu.pores[kind].get(name)
    fields = (choice or Menu().pores[kind][_USUAL[kind]]).fields()
    if menu.classes:  # the only engine that is sure to honour them
        fields["engine"] = "agents"
    numbers = {f"{kind}_{own}": text for own, text in (choice.numbers() if choice else {}).items()}
    return {kind: name} | fields | _ABOUT_THE_RUN | numbers


def with_pore(settings: Settings, menu: Menu, kind: str, name: str) -> Settings:
    """Another pore, with its own numbers. The cell stays if the pore is of the same kind."""
    fresh = start(menu, kind, name)
    if kind not in settings:
        return fresh | {"seed": settings["seed"]}
    own = {kind, "conductance", *filter(is_argument, settings)}
    kept = (key for key in settings if key in fresh and key not in own)
    return fresh | {key: settings[key] for key in kept}


def differences(settings: Settings, others: Settings) -> set[str]:
    """The names under which they differ in value, however that is written."""
    names = settings.keys() | others.keys()
    return {n for n in names if _number(settings.get(n, "")) != _number(others.get(n, ""))}


def with_dimensions(settings: Settings, dim: str) -> Settings:
    """The size follows, to the nearest that this many dimensions allow."""
    size = settings["size"]
    with suppress(InputError):
        axes, side = _checked("dim", dim), _checked("size", size)
        size = str(min(side | (axes > 1), MAX_SIDE[axes]))
    return settings | {"dim": dim, "size": size}


def errors_of(settings: Settings, menu: Menu, before: Settings) -> dict[str, str]:
    """A message for every field at fault, by its name. `before` are the last valid settings."""
    errors: dict[str, str] = {}
    kind, engine, choice = kind_of(settings), settings["engine"], choice_of(settings, menu)
    blank = {
        "seed",
        *(name for name, text in start(menu, kind, settings[kind]).items() if not text),
    }

    @contextmanager
    def blaming(field: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            message, at_fault = str(error), error.keyword if error.keyword in settings else field
            own = re.search(r": ((\w+)=.* is not valid: .*)", message)  # one of the pore's numbers
            if own and at_fault == kind and f"{kind}_{own[2]}" in settings:
                message, at_fault = f"{kind}_{own[1]}", f"{kind}_{own[2]}"
            typed = settings[str(at_fault)] if message.startswith(f"{at_fault}=") else ""
            errors.setdefault(str(at_fault), reworded(message, typed))

    with blaming(kind):
        if not choice:
            fix = "choose one from the list"
            if settings[kind] == UPLOADED:
                fix = "a link cannot carry a file, so upload it again"
            raise checks.refuse(kind, settings[kind], fix)
    with blaming("engine"):
        if engine not in engines(menu):
            raise checks.refuse("engine", engine, f"choose from {', '.join(engines(menu))}")
    lattice = None
    with blaming("size"):
        dim = _checked("dim", settings["dim"])
        size = checks.whole("size", _number(settings["size"]), 1, MAX_SIDE[dim])
        lattice = checked_lattice(size, dim)
    for name, text in settings.items():
        with blaming(name):
            if name in blank and not text.strip():
                continue
            if name not in ("n_k", "n_na"):
                _checked(name, text)
            elif lattice:  # the limit is unknown until the lattice is right
                _check_room(name, _number(text), lattice, settings, before)
    if errors or not (lattice and choice):
        return errors

    with blaming(kind):
        for pool in _channel(settings, choice).pools:
            if pool.solute.keyword in settings:
                _check_room(pool.solute.keyword, pool.count, lattice, settings, before)
    return errors


def engines(menu: Menu) -> list[str]:
    """A pore sees only knocks, so every engine can run one of the user's."""
    return list(MAX_IONS) if menu.classes.keys() <= {"pore_class"} else ["agents"]


def model_of(
    settings: Settings, choice: Choice, classes: dict[str, type], engine: str
) -> ChannelModel:
    """From settings without errors."""
    channel, given = _channel(settings, choice), _given(settings)
    burn_in = given.get("burn_in", _settling_time(channel, engine))
    run = {"engine": engine, "burn_in": burn_in, "seed": given.get("seed")}
    return model_for(channel, Run.of(channel, run | classes))


def _check_room(
    name: str, ions: Any, lattice: Lattice, settings: Settings, before: Settings
) -> None:
    """`ions` is what the field `name` asks for. If the cell shrank, its size is at fault."""
    room, most = MAX_PER_SITE * lattice.sites, MAX_IONS.get(settings["engine"], 10**6)
    at_fault, why = "engine", f"this engine takes {most:,} ions of each kind"
    if room < most:
        at_fault, most = "size", room
        why = f"a size of {lattice.size} takes {room:,} ions of each kind"
        why += f", at {MAX_PER_SITE} to a site"
    try:
        checks.whole(name, ions, 0, most)
    except InputError:
        if settings[name] == before.get(name) and settings[at_fault] != before[at_fault]:
            fix = f"{why}, and there are {ions:,}. Lower {named(name)} first"
            raise checks.refuse(at_fault, _number(settings[at_fault]), fix) from None
        fix = f"give a whole number from 0 to {most:,}, since {why}"
        if name not in ("n_k", "n_na"):
            fix = f"that is {ions:,} ions, and {why}"
        raise checks.refuse(name, _number(settings[name]), fix) from None


def _channel(settings: Settings, choice: Choice) -> Channel:
    given = _given(settings)
    numbers = {name.partition("_")[2]: given.pop(name) for name in settings if is_argument(name)}
    return choice.channel({n: x for n, x in given.items() if n not in _NOT_OF_THE_CELL}, numbers)


def _given(settings: Settings) -> dict[str, Any]:
    return {name: _checked(name, text) for name, text in settings.items() if text.strip()}


def _number(text: str) -> Any:
    """It reads what the page itself writes, such as 10,000 and −59."""
    if re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+\s*", text):
        text = text.replace(",", "")
    return number(text.replace("−", "-"))


def _checked(name: str, text: str) -> Any:
    value = _number(text)
    if name == "released_moves":
        value = {"true": True, "false": False}.get(text.lower(), value)
    if is_argument(name) and isinstance(value, str):
        raise checks.refuse(name, text, "give a number")
    if name == "seed":
        return natural(name, value)
    return row.checked(value) if (row := keyword_row(name)) else value


def _settling_time(channel: Channel, engine: str) -> int:
    """Long enough for the density, and a rule's pore, to forget the uniform start."""
    memory = channel.relaxation_time
    if isinstance(channel, RuleChannel) and (openings := channel.gate.openings):
        memory = max(memory, 1 / openings)
    affordable = min(_LONGEST_BURN_IN, _BURN_IN_STEPS[engine] / (channel.ions + 1))
    return int(rounded_up(min(MEMORIES_TO_SETTLE * memory, affordable)))
