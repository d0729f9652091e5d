"""What every function of `ephys` does with the model's keywords."""

import warnings
from collections.abc import Iterable, Mapping, MutableMapping
from typing import Any

import numpy as np

from ..channel import seeds
from ..channel.keywords import RUN
from ..engines.caveats import about_the_cell
from ..pores.scheme_channel import SchemeChannel
from ..support import checks
from ..support.errors import InputError, RunWarning

Keywords = MutableMapping[str, Any]


def scheme_channel(keywords: Mapping[str, Any]) -> SchemeChannel:
    """The channel of these keywords, which must name a scheme and say nothing of a run."""
    if checks.is_missing(keywords.get("scheme")):
        raise InputError(
            "This needs a scheme, since a rule has no physical units. "
            "Add one, such as scheme='one_site'.",
            "scheme",
        )
    leave_out(keywords := dict(keywords), RUN, "it has no meaning here")
    return SchemeChannel.of(keywords)


def leave_out(keywords: Keywords, names: Iterable[str], reason: str) -> None:
    for name in names:
        if not checks.is_missing(keywords.pop(name, None)):
            raise InputError(f"Leave out {name}: {reason}.", name)


def need_gate(channel: SchemeChannel, job: str, fix: str) -> None:
    if not channel.scheme.gate:
        raise InputError(f"{job} needs a [gate], and {channel.scheme} has none. {fix}.", "scheme")


def take_seed(keywords: Keywords) -> int | None:
    """An experiment calls it `seed` or `base_seed`, and a model `rng`. Any one of them will do."""
    given = _take(keywords, ["seed", "rng", "base_seed"])
    if not given:
        return None
    name, *others = given
    if others:
        raise InputError(f"Give {name} or {others[0]}, not both.", others[0])
    if name == "base_seed":
        return seeds.seed_from(seeds.natural(name, given[name]))
    return seeds.seed_from(given[name], name)


def take_run(keywords: Keywords, *others: str) -> dict[str, Any]:
    """Those that say how to run, and not what."""
    return _take(keywords, [*RUN, "engine", *others])


def cell_warnings(channels: Iterable[SchemeChannel]) -> list[str]:
    """Warnings that need no run, such as for a concentration that whole ions cannot give."""
    return [caveat.text for channel in channels for caveat in about_the_cell(channel)]


def start_warnings(channel: SchemeChannel) -> list[str]:
    """For a record that starts in this channel, which users expect to be at equilibrium."""
    scheme = channel.scheme
    if not scheme.gate or scheme.start or np.allclose(channel.gate_start, channel.gate_law):
        return []
    return [
        f"At {channel.voltage:g} mV some states of the gate are cut off from the others, so it "
        f"starts in its first state, {scheme.gate_states[0]}, and not at equilibrium. Hold that "
        "voltage until it has settled, or give the scheme a start."
    ]


def warn(texts: Iterable[str]) -> None:
    """From a public function, to the line that called it."""
    for text in dict.fromkeys(texts):
        warnings.warn(text, RunWarning, stacklevel=3)


def _take(keywords: Keywords, names: Iterable[str]) -> dict[str, Any]:
    return checks.given({name: keywords.pop(name, None) for name in names})
