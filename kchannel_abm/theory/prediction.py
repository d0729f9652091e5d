"""The best that theory can say about one channel. It never lends another model's number."""

import math
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

from ..parameters import Parameters, channel_of
from ..rules import Affinity, PoreRule, PoreState, Species
from ..rules.table import RuleTable
from ..rules.text import BUILT_IN
from ..rules.variants import Unlimited
from ..support.errors import InputError
from . import chain, renewal

QUICK_STATES = 1000  # a chain that nobody minds waiting for beside a run or in a plot
_MOST_LEVELS = 2048  # of a user's rule that are worth inspecting


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`kind` is "exact", "approximate" or "unavailable", when `value` is NaN. `method` says why."""

    value: float
    kind: str
    method: str


_NO_UNITS = Estimate(value=math.nan, kind="unavailable", method="it needs a scheme")


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """An `Estimate` of each steady-state quantity that a run measures."""

    flux_k: Estimate
    flux_na: Estimate
    selectivity: Estimate
    mean_occupancy: Estimate
    current: Estimate = _NO_UNITS
    open_probability: Estimate = _NO_UNITS


def predict(**keywords: Any) -> Prediction:
    """The steady state of the channel with these model keywords, exact where possible."""
    return best_prediction(channel_of(keywords))


def for_model(model: Any, max_states: int = QUICK_STATES) -> Prediction:
    """What to show beside a running model."""
    if not model.has_theory:
        return _nothing("no theory describes agents of your own")
    return best_prediction(model.parameters, max_states)


def best_prediction(channel: Parameters, max_states: int = chain.MAX_STATES) -> Prediction:
    if channel.scheme:
        return _nothing("no formula applies to a scheme")
    table = channel.rule_table()
    if type(channel.rule) not in BUILT_IN.values():
        with suppress(InputError):  # a run reports that, if its pore ever gets so full
            table.grow(_MOST_LEVELS)
    (flux_k, held_k), (flux_na, held_na) = (
        _formula(channel, table, species) for species in Species
    )
    occupancy = _derived(held_k.value + held_na.value, held_k, held_na)
    known = all(estimate.kind == "exact" for estimate in (flux_k, flux_na, occupancy))
    if not known and chain.count_states(channel) <= max_states:
        with suppress(InputError):  # no single steady state
            solved = chain.solve(channel)
            flux_k, flux_na, occupancy = (
                _exact(value, f"the Markov chain of all ions, with {solved.states:,} states")
                for value in (solved.flux_k, solved.flux_na, solved.mean_occupancy)
            )
    selectivity = _unavailable("it needs ions of both kinds, and a sodium flux")
    if channel.n_k and flux_na.value != 0:
        ratio = flux_k.value / flux_na.value * channel.n_na / channel.n_k
        selectivity = _derived(ratio, flux_k, flux_na)
    return Prediction(
        flux_k=flux_k, flux_na=flux_na, selectivity=selectivity, mean_occupancy=occupancy
    )


def _formula(channel: Parameters, table: RuleTable, species: Species) -> tuple[Estimate, Estimate]:
    """One species' flux and occupancy. A formula applies by what the rule does, not by its name."""
    ions, p = channel.counts[species], channel.p_low
    if not ions:
        return _exact(0, "there are no such ions"), _exact(0, "there are no such ions")
    if abs(channel.gate.memory) > 1e-12:
        return (_unavailable("no formula applies to a gate with memory (low_dwell)"),) * 2
    no_formula = (_unavailable("no formula applies to this rule"),) * 2
    # The built-in rules hold no surprise for an ion that has not bound in the table so far.
    if not (table.complete or type(channel.rule) in BUILT_IN.values()):
        return no_formula

    if species not in table.binders:
        chances = {_exit_chance(table, species, p, held) for held in range(table.levels)}
        if len(chances) > 1:
            return no_formula
        (chance,) = chances
        flux = ions * chance / renewal.sweeps_per_knock(chance, channel.size, channel.dim)
        return (_exact(flux, "independent ions that never bind"), _exact(0, "they never bind"))

    if table.binders != {Species.K}:
        return no_formula
    if channel.released_moves:
        return (_unavailable("no formula applies when released ions move"),) * 2
    if type(channel.rule) is Unlimited or (table.complete and _acts_as(Unlimited(), table, ions)):
        state = renewal.unlimited_potassium(p, ions, size=channel.size, dim=channel.dim)
        kind, method = "exact", "independent ions in an unlimited pore"
    elif table.complete and _acts_as(PoreRule(), table, ions):
        state = renewal.potassium(p, ions, size=channel.size, dim=channel.dim)
        kind, method = "approximate" if p else "exact", "renewal theory for a pore with one place"
    else:
        return no_formula
    flux, held = (Estimate(value=float(x), kind=kind, method=method) for x in (state.flux, state.r))
    return flux, held


def _exit_chance(table: RuleTable, species: Species, p_low: float, held: int) -> float:
    shares = (Affinity.LOW, p_low), (Affinity.HIGH, 1 - p_low)
    return sum(share * table.knock(species, state, held).exit for state, share in shares if share)


def _acts_as(model: PoreRule, table: RuleTable, n_k: int) -> bool:
    """Whether potassium gets this model's answers from the table, wherever it can ask."""
    affinities = [affinity for species, affinity in table.cases if species is Species.K]
    for held in range(table.levels):
        for affinity in affinities:
            pore = PoreState(affinity=affinity, held=held)
            knock = table.knock(Species.K, affinity, held)
            if held < n_k and knock != model.knock(Species.K, pore):
                return False
            if held and table.release(Species.K, affinity, held) != model.release(Species.K, pore):
                return False
    return True


def _exact(value: float, method: str) -> Estimate:
    return Estimate(value=float(value), kind="exact", method=method)


def _unavailable(reason: str) -> Estimate:
    return Estimate(value=math.nan, kind="unavailable", method=reason)


def _nothing(reason: str) -> Prediction:
    return Prediction(**{field.name: _unavailable(reason) for field in fields(Prediction)})


def _derived(value: float, *parts: Estimate) -> Estimate:
    """As good as its weakest part."""
    weakest = max(parts, key=lambda part: ("exact", "approximate", "unavailable").index(part.kind))
    return Estimate(value=value, kind=weakest.kind, method=weakest.method)
