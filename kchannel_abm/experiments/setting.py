"""The keywords of an experiment, and the settings that a file gives them."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from ..channel import keywords as table
from ..channel.keywords import AGENT_KEYWORDS, is_argument, is_option, unknown_keyword
from ..support.errors import InputError

MAX_RUNS = 10**6
KEYWORDS = (*table.KEYWORDS, "engine", "replicates", "seed")


class Setting(NamedTuple):
    """The keywords of one point, and where each stands in its source."""

    values: dict[str, Any]
    place: str
    places: dict[str, str] | None = None  # by keyword, where that is more precise


def spelled(name: object) -> str:
    """` P-Low ` is `p_low`. An argument keeps its case, as in `scheme_kOn`."""
    written = re.sub(r"[\s_-]+", "_", str(name).strip()).strip("_")
    if is_argument(word := written.lower()):
        pore, _, argument = written.partition("_")
        return f"{pore.lower()}_{argument}"
    return "seed" if word == "base_seed" else word


def keywords_of(names: Iterable[object]) -> list[str]:
    words = [spelled(name) for name in names]
    for word in words:
        if word in (*AGENT_KEYWORDS, "model_reporters"):
            raise InputError(f"An experiment cannot store {word}: use mesa.batch_run for it.", word)
        if word == "rng":
            raise InputError("An experiment derives each run's rng: give seed instead.", word)
        if not (word in KEYWORDS or is_argument(word) or is_option(word)):
            raise unknown_keyword(word, KEYWORDS)
        if words.count(word) > 1:
            raise InputError(f"The keyword {word!r} is given twice. Keep one.", word)
    return words


def hashable(values: dict[str, Any]) -> tuple[Any, ...]:
    """The same for keywords with equal plain values and the very same objects."""
    return tuple((name, x if pd.api.types.is_scalar(x) else id(x)) for name, x in values.items())


def too_many(runs: int) -> InputError:
    return InputError(
        f"That is at least {runs:,} runs, and the limit is {MAX_RUNS:,}. Split it up."
    )


def at(place: str, error: InputError) -> InputError:
    return InputError(f"{place}: {error}", error.keyword)
