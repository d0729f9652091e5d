"""Taking a run away: as CSV, as Python and as a command."""

import os
import re
import shlex
from typing import Any

from ..channel.keywords import CLASS_KEYWORDS
from ..engines.channel_model import ChannelModel
from ..support.wording import compact
from .pins import csv_of
from .watch import watch

_SWEEPS = 10_000  # for a run that has not begun


def settings_of(model: ChannelModel, texts: dict[str, str]) -> dict[str, Any]:
    """What gives the run again. `texts` name the pore and any classes as the user would."""
    settings = watch(model).keywords() | texts
    return settings | {"burn_in": model.burn_in, "engine": model.engine, "seed": model.seed}


def columns_of(model: ChannelModel, texts: dict[str, str]) -> dict[str, Any]:
    """For a table, which must own up to a run that its settings would not replay."""
    settings = settings_of(model, texts)
    if "voltage" in settings:
        settings["voltage_was_changed"] = watch(model).voltage_was_changed
    return settings


def run_csv(model: ChannelModel, texts: dict[str, str]) -> str:
    settings = columns_of(model, texts)
    return csv_of([settings | vars(row) for row in watch(model).history])


def python_text(model: ChannelModel, texts: dict[str, str]) -> str:
    imports, arguments = "from kchannel_abm import simulate\n", ""
    for name, value in _keywords(model, texts).items():
        shown = repr(value)
        if name in CLASS_KEYWORDS:
            path, _, shown = value.rpartition(":")
            shown = f"runpy.run_path({path!r})[{shown!r}]" if path else shown
        arguments += f"    {'rng' if name == 'seed' else name}={shown},\n"
    if "runpy." in arguments:
        imports = f"import runpy\n{imports}"
    return f"{imports}\nresult = simulate(\n{arguments})"


def command_words(model: ChannelModel, texts: dict[str, str]) -> list[str]:
    """The command, cut where a line may break."""
    words = ["kchannel run"]
    for name, value in _keywords(model, texts).items():
        flag = f"--{name.replace('_', '-')}"
        shown = compact(value) if isinstance(value, float) else str(value)
        words.append(flag if value is True else f"{flag} {quoted(shown)}")
    return words


def quoted(word: str, windows: bool = os.name == "nt") -> str:
    """Windows has no single quotes. Double ones serve every shell, for all but a few signs."""
    if re.fullmatch(r"[\w./:+-]+", word, re.ASCII):
        return word
    if windows:  # where backslashes are doubled only before a quote
        doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", word)
        return '"' + doubled.replace('"', '\\"') + '"'
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'


def _keywords(model: ChannelModel, texts: dict[str, str]) -> dict[str, Any]:
    keywords = settings_of(model, texts) | {"sweeps": watch(model).latest.sweep or _SWEEPS}
    return {
        name: value for name, value in keywords.items() if value is not None and value is not False
    }
