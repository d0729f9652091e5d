"""From a component of a model to a scheme, which is then checked against Myokit."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any

import myokit
import numpy as np

from ....channel.keywords import OPTIONS
from ....support import checks
from ....support.errors import InputError
from ....support.wording import listed
from ..evaluation import Scope
from ..places import at
from ..reactions import Reaction
from ..scheme import Scheme
from .chains import ROUNDING, VOLTAGES, Chain, chains_behind, gate_states
from .model_file import ModelFile, Values, in_order
from .opening import Factor, current_of, factors_of, given_opening, pore_differences
from .transcript import Transcript, short_names


def convert(
    path: Path,
    conductance: float | str | None,
    component: str | None = None,
    voltage: str | None = None,
    open: str | None = None,
) -> tuple[Scheme, list[str]]:
    """The scheme, and sentences on where it differs from the file."""
    file = ModelFile(path, voltage)
    if component is None or not file.model.has_component(component):
        problem = "Name a component of" if component is None else f"{component!r} is not in"
        raise InputError(f"{problem} {path}. {_choices(file, open)}", "component")
    if checks.is_missing(conductance):
        raise InputError(
            "Give the conductance of one open channel in pS, such as 12. A model of a whole cell "
            "does not have it.",
            "conductance",
        )
    checked = OPTIONS["conductance"].checked(conductance)
    with at(f"Cannot import {component} from {path}"):
        return _scheme(file, file.model.get(component), checked, open)


def _choices(file: ModelFile, open: str | None) -> str:
    readable = []
    for component in file.model.components():
        with suppress(InputError):
            _scheme(file, component, 1, open)
            readable.append(component)
    choices = (
        f"These can be read: {listed(readable)}." if readable else "None can be read as it is."
    )
    if others := [c for c in file.model.components() if c not in readable and _reads_gate(file, c)]:
        choices += f" Name one of the others to see what it needs: {listed(others)}."
    return choices


def _reads_gate(file: ModelFile, component: myokit.Component) -> bool:
    """Itself, and not only through another's current, as a membrane does."""
    read = {state for variable in component.variables() for state in variable.refs_to(True)}
    return bool(read & gate_states(file, component))


def _scheme(
    file: ModelFile, component: myokit.Component, conductance: float, open: str | None
) -> tuple[Scheme, list[str]]:
    opening = given_opening(component, open) if open else None
    if not (states := gate_states(file, component, opening)):
        raise InputError("It has no gate: none of its states is a probability.")
    if opening is None:
        opening = current_of(file, component, states)
    if not (chains := chains_behind(file, states, opening)):
        raise InputError(f"{opening} reads no state of its gate: {listed(in_order(states))}.")
    factors = factors_of(file, opening, chains)
    words = Transcript(file, [rate for chain in chains for rate in chain.rates.values()])

    differences = list(file.assumptions)
    if open:
        differences += [
            f"{opening} also depends on {variable} directly, and that is left out."
            for variable in in_order(file.behind(opening) - states)
            if file.is_input(variable)
        ]
    else:
        differences += pore_differences(file, opening, chains)
    differences += [
        f"{variable} changes in the file. Here it is the parameter {words.names[variable]}, held "
        f"at its initial value of {value:g}."
        for variable, value in words.parameters.items()
        if variable.is_state() and variable.rhs() != myokit.Number(0)
    ]
    scheme = Scheme(
        **_gate(chains, factors, words),
        parameters={words.names[variable]: value for variable, value in words.parameters.items()},
        formulas=words.formulas,
        per=file.per,
        conductance=conductance,
        description=" ".join([f"The gate of {opening} in {file.path.name}.", *differences]),
        name=f"{file.path.stem}.{component}",
    )
    for chain, part in zip(chains, scheme.parts, strict=True):
        _check(file, chain, part.reactions, words)
    return scheme, differences


def _gate(chains: Sequence[Chain], factors: Sequence[Factor], words: Transcript) -> dict[str, Any]:
    """As keywords of `Scheme`. One Markov model is a plain gate, and all else has parts."""
    gate = {}
    names = short_names([chain.states[0] for chain in chains], ()).values()
    for name, chain, (levels, copies) in zip(names, chains, factors, strict=True):
        opened = {state: x for state, x in zip(_state_names(chain), levels, strict=True) if x}
        if len(chains) == copies == 1 and len(chain.states) > 1:
            return {"gate": _reactions(chain, words), "open": opened}
        gate[name] = {"copies": copies, "open": opened, **_reactions(chain, words)}
    return {"gate": gate}


def _state_names(chain: Chain) -> list[str]:
    if len(chain.states) == 1 and chain.remainder is None:
        return ["down", "up"]
    variables = [chain.remainder if v is None else v for v in chain.variables]
    names = short_names([variable for variable in variables if variable is not None], ["others"])
    words = [names.get(variable, "others") for variable in variables]
    return [
        f"{word}_" if word.lower().endswith(("_in", "_out")) else word for word in words
    ]  # ions


def _reactions(chain: Chain, words: Transcript) -> dict[str, str | list[str]]:
    names = _state_names(chain)
    rates = {pair: words.text(rate) for pair, rate in chain.rates.items()}
    table: dict[str, str | list[str]] = {}
    for a, b in combinations(range(len(names)), 2):
        forward, back = rates.get((a, b)), rates.get((b, a))
        if back and (forward or not table):  # the first state must be named first
            table[f"{names[a]} <-> {names[b]}"] = [forward or "0", back]
        elif forward:
            table[f"{names[a]} -> {names[b]}"] = forward
        elif back:
            table[f"{names[b]} -> {names[a]}"] = back
    return table


def _check(file: ModelFile, chain: Chain, reactions: Sequence[Reaction], words: Transcript) -> None:
    """The scheme's rates must give Myokit's derivatives: from each state, and from a mixture."""
    names = _state_names(chain)
    has_equation = [variable is not None for variable in chain.variables]
    usable = 0
    for number, trial in enumerate(chain.trials):
        voltage = trial[file.voltage] * file.millivolts
        points = np.vstack([np.eye(len(names)), chain.mixture(number)])
        theirs = np.array(
            [_derivatives(file, chain, {**trial, **chain.occupied(p)}) for p in points]
        )
        if not np.isfinite(theirs).all():
            continue
        values = {words.names[v]: trial.get(v, value) for v, value in words.parameters.items()}
        scope = Scope(values | {"V": voltage, "u": 0}, words.formulas, 0)
        rates = np.zeros((len(names), len(names)))
        for reaction in reactions:
            pair = names.index(reaction.source), names.index(reaction.target)
            rates[pair] = scope.evaluate(reaction.rate)
        matrix = (rates - np.diag(rates.sum(axis=1)))[:, has_equation]
        allowed = points @ (1e-7 * abs(matrix) + ROUNDING * abs(rates).sum(axis=1, keepdims=True))
        if (wrong := ~(abs(points @ matrix - theirs) <= allowed).all(axis=0)).any():
            raise InputError(
                f"At {voltage:g} mV, no rates give Myokit's derivative of "
                f"{chain.states[wrong.argmax()]}. It must be linear in the states of its gate."
            )
        usable += number < len(VOLTAGES) and rates.min() >= 0
    if not usable:
        raise InputError(
            f"At every voltage tried, a rate of {listed(chain.states)} is negative or has no "
            "value. Each state must be a probability, and each gate independent of the others."
        )


def _derivatives(file: ModelFile, chain: Chain, values: Values) -> list[float]:
    return [file.evaluate(state.rhs(), values) for state in chain.states]
