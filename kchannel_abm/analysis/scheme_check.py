"""A scheme explained, for `kchannel check-scheme`."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from ..channel.species import Species
from ..pores.parameters import Parameters
from ..pores.schemes import Scheme, balance, expressions, matrix
from ..pores.schemes.kinetics import Conditions, rate_matrix
from ..pores.schemes.reactions import Reaction, states_of
from ..pores.schemes.scheme import rate_of
from ..support.errors import InputError
from ..support.wording import aligned, compact

_OTHER_VOLTAGES = (0, 100, -100)  # a slip in a voltage dependence does not show at 0 mV
_MOST_SHOWN = 5


def explain(**keywords: Any) -> str:
    """The keywords are a channel's. What the cell holds has no part in it."""
    channel = Parameters.of(**keywords, size=1)
    scheme, at = channel.scheme, channel.conditions
    lines = [f"Scheme {scheme}: {scheme.description}".removesuffix(": ")]
    if values := ", ".join(f"{name} = {compact(x)}" for name, x in scheme.parameters.items()):
        lines.append(f"Parameters: {values}")
    lines.append(
        f"With sites {at.spacing * 1e9:g} nm apart in {at.dim}D, a sweep is dt = {at.dt:.3g} s and "
        f"k_max = {at.k_max:.3g} /(M s)."
    )
    lines += ["", *aligned(_states(channel)), "", *aligned(_rates(scheme, at)), ""]
    dead_ends = list(_dead_ends(channel))
    lines += dead_ends or ["ok    Every state can be reached and left."]
    return "\n".join([*lines, *_oddities(scheme), *_balance(scheme, at)])


def _states(channel: Parameters) -> list[tuple[str, ...]]:
    scheme, law = channel.scheme, matrix.stationary(channel.kinetics.gate_rates())
    rows: list[tuple[str, ...]] = [("state", "of the", "holds", "counts as", "")]
    for state in scheme.pore_states:
        held = ", ".join(f"{n} {species}" for species, n in Counter(scheme.holds(state)).items())
        role = "" if scheme.gate else "open" if state in scheme.open else "shut"
        start = "the start" if state == scheme.pore_states[0] else ""
        rows.append((state, "pore", held or "nothing", role, start))
    for number, state in enumerate(scheme.gate_states):
        share = "the start" * (number == 0) if law is None else f"{law[number]:.4g} of the time"
        rows.append((state, "gate", "", "open" if state in scheme.open else "shut", share))
    return rows


def _rates(scheme: Scheme, at: Conditions) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("reaction", f"rate at {at.voltage:g} mV", "")]
    for reaction in *scheme.pore, *scheme.gate:
        rate, ion, remark = rate_of(reaction, scheme.parameters | at.values()), reaction.takes, ""
        if ion and ion.inside:
            remark = f"accepts {100 * rate / at.k_max:.3g}% of knocks"
        elif ion:
            level = at.outside(ion.species)
            remark = f"{rate * level / 1000:.4g} /s in {level:g} mM"
        rows.append((str(reaction), f"{rate:.4g} {'/(M s)' if ion else '/s'}", remark))
    return rows


def _dead_ends(channel: Parameters) -> Iterator[str]:
    """With every kind of ion on both sides, so that only the scheme itself is judged."""
    scheme = channel.scheme
    kinetics = channel.replace(k_out=1e-9, na_out=1e-9).kinetics
    pore = rate_matrix(
        kinetics.pore_transitions, len(scheme.pore_states), dict.fromkeys(Species, 1)
    )
    for rates, names in (pore, scheme.pore_states), (kinetics.gate_rates(), scheme.gate_states):
        if len(names) < 2:
            continue
        if (unreached := np.flatnonzero(~matrix.reachable(rates)[0])).size:
            yield (
                f"note  {_listed([names[n] for n in unreached])} cannot be reached from "
                f"{names[0]}. Look for a misspelt state, or add a reaction that leads there."
            )
        for group in matrix.closed_classes(rates):
            if len(group) < len(names):
                yield (
                    f"note  {_listed([names[n] for n in group])} cannot be left for the other "
                    "states. Unless that is meant, add the way back."
                )


def _oddities(scheme: Scheme) -> Iterator[str]:
    reactions = *scheme.pore, *scheme.gate
    used = frozenset().union(*(expressions.names_in(reaction.rate) for reaction in reactions))
    if unused := [name for name in scheme.parameters if name not in used]:
        yield f"note  No rate uses {_listed(unused)}, so setting it changes nothing."
    for part in scheme.pore, scheme.gate:
        if twice := [text for text, n in Counter(map(str, part)).items() if n > 1]:
            yield f"note  {_listed(twice)} is given more than once, so its rates add up."
        for _, names in groupby(sorted(states_of(part), key=str.lower), str.lower):
            if len(alike := list(names)) > 1:
                yield f"note  {_listed(alike)} are different states, since case counts."
    if not any(loop.carried for loop in balance.loops(scheme.pore, [1] * len(scheme.pore), 0)):
        yield "note  No loop carries an ion across, so there is no current. Is a state misspelt?"


def _balance(scheme: Scheme, at: Conditions) -> Iterator[str]:
    faults: dict[str, str] = {}
    checked, count = [], 0
    for voltage in dict.fromkeys((at.voltage, *_OTHER_VOLTAGES)):
        with suppress(InputError):  # a rate need not have a value at every voltage
            values = scheme.parameters | at._replace(voltage=voltage).values()
            found = [loop for part in (scheme.pore, scheme.gate) for loop in _loops(part, values)]
            checked.append(f"{voltage:g}")
            count = max(count, len(found))
            for loop in found:
                if not loop.balanced:
                    faults.setdefault(
                        f"{loop.place} {loop.states} {loop.carried}", _fault(loop, voltage)
                    )
    if not count:
        yield "ok    There is no loop, so the scheme obeys detailed balance."
    elif not faults:
        loops = "The one loop obeys" if count == 1 else f"All {count:,} independent loops obey"
        yield (
            f"ok    {loops} detailed balance to 1%, at {', '.join(checked)} mV. "
            "The scheme is passive."
        )
    else:
        yield from list(faults.values())[:_MOST_SHOWN]
        yield (
            f"      {len(faults):,} of {count:,} loops break detailed balance, so this scheme "
            "needs energy: it is a pump.\n      Round a loop that carries n ions out, forward "
            "rates over backward ones should come to exp(n u), which is 1 if it carries none."
        )


def _loops(part: Sequence[Reaction], values: dict[str, float]) -> Iterator[balance.Loop]:
    return balance.loops(part, [rate_of(reaction, values) for reaction in part], values["u"])


def _fault(loop: balance.Loop, voltage: float) -> str:
    states, carried = (loop.states, loop.carried)
    if loop.excess < 0:
        states, carried = states[::-1], -carried
    ions = f", which carries {abs(carried)} {'out' if carried > 0 else 'in'}," if carried else ""
    if math.isinf(loop.excess):
        verdict = "turns one way only"
    else:
        verdict = f"is {math.exp(min(abs(loop.excess), 700)):.4g} times too fast at {voltage:g} mV"
    return f"PUMP  {loop.place}: the loop {' > '.join(states)}{ions} {verdict}."


def _listed(names: Sequence[str]) -> str:
    more = len(names) - 2 * _MOST_SHOWN
    return ", ".join(names[: 2 * _MOST_SHOWN]) + f" and {more:,} more" * (more > 0)
