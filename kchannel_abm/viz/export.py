"""Taking a run away: as CSV, as Python and as a command."""

import shlex
from typing import Any

import pandas as pd

from ..engines.base import ChannelModel
from ..support.files import spreadsheet_safe
from .watch import watch


def run_csv(model: ChannelModel, rule: str) -> str:
    settings = model.parameters.keywords() | {"rule": spreadsheet_safe(rule)}
    return pd.DataFrame(settings | vars(row) for row in watch(model).history).to_csv(index=False)


def python_text(model: ChannelModel, rule: str) -> str:
    keywords = _keywords(model, rule) | {"rng": model.seed}
    arguments = "".join(f"    {name}={value!r},\n" for name, value in keywords.items())
    return f"from kchannel_abm import simulate\n\nresult = simulate(\n{arguments})"


def command_words(model: ChannelModel, rule: str) -> list[str]:
    """The command, cut where a line may break."""
    words = ["kchannel run"]
    for name, value in (_keywords(model, rule) | {"seed": model.seed}).items():
        flag = f"--{name.replace('_', '-')}"
        words.append(flag if value is True else f"{flag} {shlex.quote(str(value))}")
    return words


def _keywords(model: ChannelModel, rule: str) -> dict[str, Any]:
    keywords = model.parameters.keywords() | {"rule": rule, "engine": model.engine}
    keywords["sweeps"] = model.sweep or 10_000
    return {
        name: value for name, value in keywords.items() if value is not None and value is not False
    }
