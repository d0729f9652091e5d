"""The keywords of an experiment, and the settings that a file gives them."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..channel.keywords import unknown_keyword
from ..parameters import defaults
from ..support.errors import InputError

MAX_RUNS = 10**6
CHANNEL_KEYWORDS = tuple(defaults("rule"))
KEYWORDS = (
    *CHANNEL_KEYWORDS,
    "sweeps",
    "burn_in",
    "sweeps_per_step",
    "engine",
    "replicates",
    "seed",
)


class Setting(NamedTuple):
    """The keywords of one point, and where each stands in its source."""

    values: dict[str, Any]
    place: str
    places: dict[str, str] | None = None  # by keyword, where that is more precise


def spelled(name: object) -> str:
    """` P-Low ` is `p_low`."""
    word = re.sub(r"[\s_-]+", "_", str(name).strip().lower()).strip("_")
    return "seed" if word == "base_seed" else word


def keywords_of(names: Iterable[object]) -> list[str]:
    words = [spelled(name) for name in names]
    for word in words:
        if word in ("ion_class", "pore_class"):
            raise InputError(f"An experiment cannot store {word}: use mesa.batch_run for it.", word)
        if word == "rng":
            raise InputError("An experiment derives each run's rng: give seed instead.", word)
        if word not in KEYWORDS:
            raise unknown_keyword(word, KEYWORDS)
        if words.count(word) > 1:
            raise InputError(f"The keyword {word!r} is given twice. Keep one.", word)
    return words


def too_many(runs: int) -> InputError:
    return InputError(
        f"That is at least {runs:,} runs, and the limit is {MAX_RUNS:,}. Split it up."
    )


def at(place: str, error: InputError) -> InputError:
    return InputError(f"{place}: {error}", error.keyword)
