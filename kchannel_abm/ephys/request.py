"""What every job of the bench does with the model's keywords."""

import warnings
from collections.abc import Iterable
from typing import Any

from ..channel import seeds
from ..channel.keywords import RUN
from ..engines.caveats import about_the_cell
from ..pores.parameters import Parameters, SchemeChannel
from ..support.errors import InputError, RunWarning


def scheme_channel(keywords: dict[str, Any]) -> SchemeChannel:
    if keywords.get("scheme") is None:
        raise InputError(
            "This needs a scheme, since a rule has no physical units. "
            "Add one, such as scheme='one_site'.",
            "scheme",
        )
    leave_out(keywords, RUN, "it has no meaning here")
    channel = Parameters.of(**keywords)
    assert isinstance(channel, SchemeChannel)
    return channel


def changed(channel: SchemeChannel, **changes: Any) -> SchemeChannel:
    """`Parameters.replace`, for a channel that is known to keep its scheme."""
    return channel.replace(**changes)  # type: ignore[return-value]


def leave_out(keywords: dict[str, Any], names: Iterable[str], reason: str) -> None:
    for name in names:
        if keywords.pop(name, None) is not None:
            raise InputError(f"Leave out {name}: {reason}.", name)


def need_gate(channel: SchemeChannel, job: str, cure: str) -> None:
    if not channel.scheme.gate:
        raise InputError(f"{job} needs a [gate], and {channel.scheme} has none. {cure}.", "scheme")


def take_seed(keywords: dict[str, Any]) -> int | None:
    """A sweep calls it `seed` or `base_seed`, and a model `rng`. Any one of them will do."""
    given = {name: keywords.pop(name, None) for name in ("seed", "rng", "base_seed")}
    names = [name for name, value in given.items() if value is not None]
    if len(names) > 1:
        raise InputError(f"Give {names[0]} or {names[1]}, not both.", names[1])
    if not names:
        return None
    name, value = names[0], given[names[0]]
    return seeds.seed_from(value if name == "rng" else seeds.natural(name, value))


def take_run(keywords: dict[str, Any], *others: str) -> dict[str, Any]:
    """Those that say how to run, and not what."""
    given = {name: keywords.pop(name, None) for name in (*RUN, "engine", *others)}
    return {name: value for name, value in given.items() if value is not None}


def cell_doubts(channels: Iterable[SchemeChannel]) -> list[str]:
    """Such as a concentration that a whole number of ions cannot give."""
    return [caveat.text for channel in channels for caveat in about_the_cell(channel)]


def warn(doubts: Iterable[str]) -> None:
    """From a public function, to the line that called it."""
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, RunWarning, stacklevel=3)
