"""A scheme explained, for `kchannel check-scheme`."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes import Scheme, balance, matrix, slips
from ..pores.schemes.conditions import Conditions
from ..pores.schemes.expansion import copies_by_state
from ..pores.schemes.kinetics import rate_constants
from ..pores.schemes.parts import Part
from ..pores.schemes.rates import rates_of
from ..pores.schemes.reactions import Reaction
from ..pores.schemes.scheme import as_scheme
from ..support.errors import InputError
from ..support.wording import aligned, compact

_OTHER_VOLTAGES = (0, 100, -100)  # a slip in a voltage dependence does not show at 0 mV
_MOST_SHOWN = 5

Rows = list[tuple[str, ...]]


def explain(**keywords: Any) -> str:
    """The keywords are a channel's."""
    scheme = as_scheme(keywords.pop("scheme"))
    # Only an ohmic pore's rates feel the cell's counts. A small cell never has too many ions.
    size = None if scheme.conductance or keywords.get("conductance") else 1
    channel = SchemeChannel.of({"scheme": scheme, "size": size} | keywords)
    scheme, at = channel.scheme, channel.conditions
    lines = [f"Scheme {scheme}: {scheme.description}".removesuffix(": ")]
    if values := ", ".join(f"{name} = {compact(x)}" for name, x in scheme.parameters.items()):
        lines.append(f"Parameters: {values}")
    lines += _outline(channel)
    lines += ["", *aligned(_states(channel)), "", *aligned(_rates(channel)), ""]
    if not any(slips.dead_ends(scheme)):
        lines.append("ok    Every state can be reached and left.")
    notes = *slips.in_the_text(scheme), *slips.at_these_conditions(channel.kinetics, channel.given)
    lines += [f"note  {note}" for note in notes]
    return "\n".join([*lines, *_balance(scheme, at)])


def _outline(channel: SchemeChannel) -> Iterator[str]:
    scheme, at = channel.scheme, channel.conditions
    if declared := [ion for ion in at.solutions.ions if ion[1:] != (1, 1) or ion.species > 1]:
        yield "Ions: " + "; ".join(
            f"{species} has charge {charge} and "
            + (f"mobility {mobility:g}" if mobility else "is well stirred")
            for species, charge, mobility in declared
        )
    if scheme.conductance:
        yield f"The pore is ohmic, with {scheme.conductance:g} pS."
    if scheme.is_illustrative:
        yield "The pore's numbers are illustrative."
    yield (
        f"With sites {at.spacing * 1e9:g} nm apart in {at.dim}D, a sweep is dt = {at.dt:.3g} s and "
        f"k_max = {at.k_max:.3g} /(M s)."
    )
    if scheme.gate:
        share = channel.gate_law[channel.gate_is_open].sum()
        yield (
            f"The gate has {len(scheme.gate_states):,} states. In its steady state at "
            f"{at.voltage:g} mV it is open {share:.4g} of the time."
        )
        met = matrix.reachable(channel.gate_rates)[channel.gate_start > 0].any(axis=0)
        if not met.all():
            missed = slips.named([scheme.gate_states[n] for n in np.flatnonzero(~met)])
            yield f"With these rates it is never in {missed}."


def _states(channel: SchemeChannel) -> Rows:
    scheme = channel.scheme
    rows: Rows = [("state", "of the", "holds", "counts as", "")]
    for state in scheme.pore_states:
        held = ", ".join(f"{n} {species}" for species, n in Counter(scheme.holds(state)).items())
        role = "" if scheme.gate else _role(scheme.levels.get(state))
        start = "the start" if state == scheme.pore_states[0] else ""
        rows.append((state, "pore", held or "nothing", role, start))
    for part, spreads in zip(scheme.parts, copies_by_state(scheme.parts), strict=True):
        first = (part.start or part.states[0]) if scheme.start else None
        for state, share in zip(part.states, channel.gate_law @ spreads / part.copies, strict=True):
            remark = f"{share:.4g} of the time" + (", and the start" if state == first else "")
            rows.append((state, _title(part), "", _role(part.levels.get(state)), remark))
    return rows


def _role(level: float | None) -> str:
    return "shut" if not level else "open" if level == 1 else f"open at level {level:g}"


def _title(part: Part) -> str:
    if not part.name:
        return "gate"
    return f"part {part.name}" + (f", {part.copies} copies" if part.copies > 1 else "")


def _rates(channel: SchemeChannel) -> Rows:
    scheme, at, kinetics = channel.scheme, channel.conditions, channel.kinetics
    rows: Rows = [("reaction", f"rate at {at.voltage:g} mV", "")]
    for reaction, rate, transition in zip(
        scheme.pore, kinetics.pore_constants, kinetics.pore_transitions, strict=True
    ):
        remark = ""
        if transition.knocker is not None:
            remark = f"accepts {100 * transition.rate:.3g}% of knocks"
        elif reaction.takes:
            remark = (
                f"{transition.rate / at.dt:.4g} /s in {at.solutions.asked(reaction.takes):g} mM"
            )
        rows.append((str(reaction), f"{rate:.4g} {'/(M s)' if reaction.takes else '/s'}", remark))
    for part in scheme.parts:
        for reaction in part.reactions:
            name = f"{part.name}: {reaction}" if part.name else str(reaction)
            occasions = _occasions(scheme, part, reaction)
            rates = rates_of(occasions, scheme.scope(at))
            if len(rates) > 2 * _MOST_SHOWN:
                read = ", ".join(name for name, _ in occasions[0].counts)
                rows.append(
                    (name, f"{min(rates):.4g} to {max(rates):.4g} /{scheme.per}", f"by {read}")
                )
                continue
            for occasion, rate in zip(occasions, rates, strict=True):
                rows.append((name, f"{rate:.4g} /{scheme.per}", occasion.occasion.strip()))
    return rows


def _occasions(scheme: Scheme, part: Part, reaction: Reaction) -> list[Reaction]:
    """A written reaction, once for each set of counts that its rate reads."""
    if not part.name:
        return [reaction]
    written = f"{reaction.equation} of {part.name}", reaction.rate
    moves = {move.counts: move for move in scheme.gate if (move.equation, move.rate) == written}
    return [moves[counts] for counts in sorted(moves)]


def _balance(scheme: Scheme, at: Conditions) -> Iterator[str]:
    found: dict[str, dict[float, list[balance.Loop]]] = {"pore": {}, "gate": {}}
    for voltage in dict.fromkeys((at.voltage, *_OTHER_VOLTAGES)):
        there = at._replace(voltage=voltage)
        try:
            pore, gate = rate_constants(scheme, there)
        except InputError as error:
            yield f"skip  Detailed balance is not checked at {voltage:g} mV. {error}"
            continue
        u = there.values()["u"]
        found["pore"][voltage] = balance.loops(scheme.pore, pore, u, scheme.ions)
        found["gate"][voltage] = balance.loops(scheme.gate, gate, u, ())
    if faults := [line for whose in found for line in _faults(scheme, whose, found[whose])]:
        yield from faults
        yield (
            "      Round a loop that carries a charge of n out, forward rates over backward ones "
            "should come to\n      exp(n u), which is 1 if it carries none. Else it needs energy."
        )
    elif count := max(len(found["pore"][v]) + len(found["gate"][v]) for v in found["pore"]):
        loops = "The one loop obeys" if count == 1 else f"All {count:,} independent loops obey"
        voltages = ", ".join(f"{voltage:g}" for voltage in found["pore"])
        yield f"ok    {loops} detailed balance to 1%, at {voltages} mV. The scheme is passive."
    else:
        yield "ok    There is no loop, so the scheme obeys detailed balance."


def _faults(scheme: Scheme, whose: str, found: dict[float, list[balance.Loop]]) -> Iterator[str]:
    """At the first voltage at which the most loops are out of balance."""
    unbalanced = {v: [loop for loop in found[v] if not loop.is_balanced()] for v in found}
    voltage = max(unbalanced, key=lambda voltage: len(unbalanced[voltage]))
    if not (faulty := sorted(unbalanced[voltage], key=lambda loop: len(loop.links))):
        return
    suspects = balance.suspects(found[voltage])
    for loop in faulty[: 1 if len(suspects) == 1 else _MOST_SHOWN]:
        place = (suspects if len(suspects) == 1 else loop.links)[0].reaction.place
        yield f"PUMP  {place}: {_fault(scheme, loop, voltage)}"
    verdict = ": it is a pump" if whose == "pore" else ""
    yield (
        f"      The {whose} breaks detailed balance in {len(faulty):,} of its "
        f"{len(found[voltage]):,} independent loops{verdict}."
    )
    if len(suspects) == 1:
        (link,) = suspects
        cause = "goes one way only"
        if math.isfinite(link.excess):
            size = "large" if link.excess > 0 else "small"
            cause = f"has a forward over backward rate that is {_times(link.excess)} too {size}"
        yield f"      One reaction accounts for that: {link.rates} {cause}."
    elif suspects and len(faulty) > 1:
        names = "; ".join(
            f"{link.rates} ({link.reaction.place})" for link in suspects[:_MOST_SHOWN]
        )
        yield f"      Any one of these reactions would account for that: {names}."


def _fault(scheme: Scheme, loop: balance.Loop, voltage: float) -> str:
    loop = loop if loop.excess > 0 else loop.reversed()
    carried = " and ".join(
        f"{abs(n)} {ion.species} {'out' if n > 0 else 'in'}"
        for ion in scheme.ions
        if (n := loop.carried(ion))
    )
    states = loop.states if len(loop.links) <= 12 else [*loop.states[:8], "...", loop.states[-1]]
    verdict = f"is {_times(loop.excess)} too fast at {voltage:g} mV"
    if math.isinf(loop.excess):
        verdict = "turns one way only"
    return f"the loop {' > '.join(states)}{carried and f', which carries {carried},'} {verdict}."


def _times(excess: float) -> str:
    return f"{math.exp(min(abs(excess), 700)):.4g} times"
