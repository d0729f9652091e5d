"""From what is typed on the page to a model, within limits that keep the page responsive.

Settings are text by keyword, valid or not. `rule_n` and `scheme_on` are the pore's own numbers.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..channel.keywords import KEYWORDS, MAX_SIZE, checked_lattice, is_argument
from ..channel.lattice import Lattice
from ..channel.seeds import natural
from ..engines.caveats import MEMORIES_TO_SETTLE
from ..engines.channel_model import ChannelModel
from ..engines.choice import make_model
from ..pores.channel import Channel
from ..pores.parameters import INSIDE, channel_of
from ..support import checks
from ..support.errors import InputError
from ..support.wording import number, rounded_up
from .menu import UPLOADED, Menu
from .wording import TITLES, reworded

Settings = dict[str, str]

MAX_SIDE = {1: MAX_SIZE, 2: 201, 3: 51}
MAX_IONS = {"auto": 50_000, "numpy": 50_000, "agents": 10_000, "events": 10**6}  # of each kind
MAX_PER_SITE = 50
# An automatic burn-in stops at so many ion steps, which take a second or two.
_BURN_IN_STEPS = {"numpy": 10**9, "agents": 10**6, "events": 10**12}
_LONGEST_BURN_IN = 10**6

# fmt: off
_START = {  # a field that starts blank may be left blank
    "rule": {"p_low": "0.1", "low_dwell": "", "released_moves": "",
             "size": "9", "dim": "2", "n_k": "20", "n_na": "20", "engine": "numpy"},
    "scheme": {"voltage": "50", "k_in": "150", "k_out": "150", "na_in": "0", "na_out": "0",
               "size": "11", "dim": "3", "spacing": "", "diffusion": "", "temperature": "",
               "engine": "auto"},
}
# fmt: on
_OPTIONAL = {"burn_in", "seed", *(n for start in _START.values() for n in start if not start[n])}


def kind_of(settings: Settings) -> str:
    return "scheme" if "scheme" in settings else "rule"


def choice_of(settings: Settings, menu: Menu) -> Any:
    """None if the settings name no pore of the menu."""
    return menu.pores[kind := kind_of(settings)].get(settings[kind])


def start(menu: Menu, kind: str, name: str) -> Settings:
    settings = {kind: name} | _START[kind] | {"burn_in": "", "seed": "1"}
    numbers = choice.numbers() if (choice := choice_of(settings, menu)) else {}
    settings |= {f"{kind}_{argument}": text for argument, text in numbers.items()}
    return settings | {"engine": "agents"} if menu.agents else settings


def with_pore(settings: Settings, menu: Menu, kind: str, name: str) -> Settings:
    """Another pore, with its own numbers. The cell stays if the pore is of the same kind."""
    kept = {key: text for key, text in settings.items() if not is_argument(key) and key != kind}
    return start(menu, kind, name) | (kept if kind in settings else {"seed": settings["seed"]})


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
    kind, engine = kind_of(settings), settings["engine"]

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
        if not choice_of(settings, menu):
            cure = "choose one from the list"
            if settings[kind] == UPLOADED:
                cure = "a link cannot carry a file, so upload it again"
            raise checks.refuse(kind, settings[kind], cure)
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
            if name not in ("n_k", "n_na"):
                _checked(name, text)
            elif lattice:  # the limit is unknown until the lattice is right
                _check_room(name, _number(text), lattice, settings, before)
    if errors or not lattice:
        return errors

    with blaming(kind):
        channel = _channel(settings, choice_of(settings, menu))
        for count, name in INSIDE.values() if kind == "scheme" else ():
            _check_room(name, getattr(channel, count), lattice, settings, before)
        if kind == "rule":
            channel.rule_table()
    return errors


def engines(menu: Menu) -> list[str]:
    return ["agents"] if menu.agents else list(MAX_IONS)


def model_of(settings: Settings, choice: Any, agents: dict[str, Any], engine: str) -> ChannelModel:
    """From settings without errors."""
    channel, burn_in = _channel(settings, choice), _checked("burn_in", settings["burn_in"])
    return make_model(
        engine,
        **channel.keywords(),
        **agents,
        burn_in=_settling_time(channel, engine) if burn_in is None else burn_in,
        rng=_checked("seed", settings["seed"]),
    )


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
            cure = f"{why}, and there are {ions:,}. Lower {TITLES[name]} first"
            raise checks.refuse(at_fault, _number(settings[at_fault]), cure) from None
        cure = f"give a whole number from 0 to {most:,}, since {why}"
        if name not in ("n_k", "n_na"):
            cure = f"that is {ions:,} ions, and {why}"
        raise checks.refuse(name, _number(settings[name]), cure) from None


def _channel(settings: Settings, choice: Any) -> Channel:
    kind = kind_of(settings)
    values = {name: _checked(name, text) for name, text in settings.items()}
    numbers = {name.partition("_")[2]: values[name] for name in values if is_argument(name)}
    keywords = {name: values[name] for name in _START[kind] if name != "engine"}
    return channel_of(keywords | {kind: choice.build(numbers)})


def _number(text: str) -> Any:
    """It reads what the page itself writes, such as 10,000 and −59."""
    if re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+\s*", text):
        text = text.replace(",", "")
    return number(text.replace("−", "-"))


def _checked(name: str, text: str) -> Any:
    if name in _OPTIONAL and not text.strip():
        return None
    value = _number(text)
    if name == "released_moves":
        value = {"true": True, "false": False}.get(text.lower(), value)
    if is_argument(name) and isinstance(value, str):
        raise checks.refuse(name, text, "give a number")
    if name == "seed":
        return natural(name, value)
    return KEYWORDS[name].checked(value) if name in KEYWORDS else value


def _settling_time(channel: Channel, engine: str) -> int:
    """Long enough for the density, and a rule's pore, to forget the uniform start."""
    memory = channel.lattice.relaxation_time
    if not channel.scheme and (openings := channel.gate.openings):
        memory = max(memory, 1 / openings)
    affordable = min(_LONGEST_BURN_IN, _BURN_IN_STEPS[engine] / (channel.ions + 1))
    return int(rounded_up(min(MEMORIES_TO_SETTLE * memory, affordable)))
