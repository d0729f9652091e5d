"""The best that theory can say about one channel. It never lends another model's number."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

from ..channel.species import stem
from ..engines.run import channel_for_theory
from ..pores.channel import Channel
from ..pores.rule_channel import RuleChannel
from ..pores.rules import Affinity, PoreRule, PoreState, Species
from ..pores.rules.table import RuleTable
from ..pores.rules.text import BUILT_IN
from ..pores.rules.variants import Unlimited
from ..pores.scheme_channel import SchemeChannel
from ..result import titles
from ..support.errors import InputError
from ..support.extensible import Extensible
from ..support.wording import html_table
from . import chain, renewal
from .rule_closure import solve_rule
from .scheme_closure import solve_scheme

_MEANS = ("flux_k", "flux_na", "mean_occupancy")
QUICK_STATES = 1000  # a chain that nobody minds waiting for beside a run or in a plot
_FEWEST_SITES = 100  # in a cell where the closure is within 1%
_MOST_LEVELS = 2048  # of a user's rule that are worth inspecting


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`kind` is "exact", "approximate" or "unavailable", when `value` is NaN. `method` says why."""

    value: float
    kind: str
    method: str

    def shown(self) -> str:
        if math.isnan(self.value):
            return self.kind
        return f"{self.value:.{6 if self.kind == 'exact' else 4}g} ({self.kind})"


_NO_UNITS = Estimate(value=math.nan, kind="unavailable", method="it needs a scheme")


@dataclass(frozen=True, kw_only=True)
class Prediction(Extensible):
    """An `Estimate` of each steady-state quantity that a run measures."""

    _further = re.compile(r"flux_[a-z0-9]+")

    flux_k: Estimate
    flux_na: Estimate
    selectivity: Estimate
    mean_occupancy: Estimate
    current: Estimate = _NO_UNITS
    open_probability: Estimate = _NO_UNITS

    def _repr_html_(self) -> str:
        estimates = {title: getattr(self, name) for name, title in titles(vars(self)).items()}
        rows = [(t, e.shown(), e.method) for t, e in estimates.items() if e != _NO_UNITS]
        return html_table([("", "theory", "method"), *rows], "the steady state")


def predict(**keywords: Any) -> Prediction:
    """The steady state of the channel with these model keywords, exact where possible."""
    return best_prediction(channel_for_theory(keywords))


def for_model(model: Any, max_states: int = QUICK_STATES) -> Prediction:
    """What to show beside a running model."""
    if not model.has_theory:
        return _nothing(model.parameters, "no theory describes classes of your own")
    return best_prediction(model.parameters, max_states)


def best_prediction(channel: Channel, max_states: int = chain.MAX_STATES) -> Prediction:
    if isinstance(channel, SchemeChannel):
        return _for_scheme(channel)
    assert isinstance(channel, RuleChannel)
    return _for_rule(channel, max_states)


def _for_scheme(channel: SchemeChannel) -> Prediction:
    try:
        solved = solve_scheme(channel)
    except InputError as error:
        return _nothing(channel, str(error))
    scheme, kinetics = channel.scheme, channel.kinetics
    knockers = {t.knocker for t in kinetics.transitions} - {None}
    gives_back = any(t.to_mouth in knockers for t in kinetics.transitions)
    is_leak = len(kinetics.states) == 1 and not gives_back

    def estimate(value: float, why_exact: str = "") -> Estimate:
        if math.isnan(value) or not (why_exact or is_leak):
            return _closed(value, channel)
        return _exact(value, why_exact or "independent ions that never bind")

    fluxes = {}
    for species in channel.species:
        name = f"flux_{stem(species)}"
        why = "" if species in channel.crossing else "no such ion can cross"
        fluxes[name] = estimate(getattr(solved, name), why)
    why_open = "the gate's rate matrix" if scheme.gate else ""
    return Prediction(
        **fluxes,
        selectivity=_selectivity(channel, fluxes["flux_k"], fluxes["flux_na"]),
        mean_occupancy=estimate(solved.mean_occupancy),
        current=estimate(solved.current, "" if channel.crossing else "no ion can cross"),
        open_probability=estimate(
            solved.open_probability, why_open if scheme.can_shut else "it never shuts"
        ),
    )


def _for_rule(channel: RuleChannel, max_states: int) -> Prediction:
    """A formula if one is exact, or else the chain if it is small, or else the closure."""
    table = channel.rule_table()
    if type(channel.rule) not in BUILT_IN.values():
        with suppress(InputError):  # a run reports that, if its pore ever gets so full
            table.grow(_MOST_LEVELS)
    known, held = {}, []
    for species, name in zip(Species, _MEANS, strict=False):
        if formula := _formula(channel, table, species):
            known[name], bound = formula
            held.append(bound)
    if len(held) == len(Species):
        known["mean_occupancy"] = _derived(sum(bound.value for bound in held), *held)
    else:
        try:
            if chain.count_states(channel) <= max_states:
                solved = chain.solve(channel)
                method = f"the Markov chain of all ions, with {solved.states:,} states"
                known = {name: _exact(getattr(solved, name), method) for name in _MEANS}
            else:
                closed = solve_rule(channel, table)
                known = {name: _closed(getattr(closed, name), channel) for name in _MEANS} | known
        except InputError as error:
            known = dict.fromkeys(_MEANS, _unavailable(str(error))) | known
    selectivity = _selectivity(channel, known["flux_k"], known["flux_na"])
    return Prediction(**known, selectivity=selectivity)


def _selectivity(channel: Channel, flux_k: Estimate, flux_na: Estimate) -> Estimate:
    if not (channel.n_k and channel.n_na) or flux_na.value == 0:
        return _unavailable("it needs ions of both kinds, and a sodium flux")
    return _derived(flux_k.value / flux_na.value * channel.n_na / channel.n_k, flux_k, flux_na)


def _formula(
    channel: RuleChannel, table: RuleTable, species: Species
) -> tuple[Estimate, Estimate] | None:
    """One species' exact flux and occupancy, going by what the rule does and not by its name."""
    ions, p = channel.counts[species], channel.p_low
    if not ions:
        return _exact(0, "there are no such ions"), _exact(0, "there are no such ions")
    # The built-in rules hold no surprise for an ion that has not bound in the table so far.
    understood = table.complete or type(channel.rule) in BUILT_IN.values()
    if abs(channel.gate.memory) > 1e-12 or not understood:
        return None

    if species not in table.binders:
        chances = {_exit_chance(table, species, p, held) for held in range(table.levels)}
        if len(chances) > 1:
            return None
        (chance,) = chances
        steps = ions * channel.pools[species].step_chance
        flux = steps * chance / renewal.sweeps_per_knock(chance, channel.size, channel.dim)
        return _exact(flux, "independent ions that never bind"), _exact(0, "they never bind")

    if table.binders != {Species.K} or channel.released_moves:
        return None
    if type(channel.rule) is Unlimited or (table.complete and _acts_as(Unlimited(), table, ions)):
        state = renewal.unlimited_potassium(p, ions, size=channel.size, dim=channel.dim)
        method = "independent ions in an unlimited pore"
        return _exact(state.flux, method), _exact(state.r, method)
    if not p and table.complete and _acts_as(PoreRule(), table, ions):
        method = "the first ion to bind stays for good"
        return _exact(0, method), _exact(1, method)
    return None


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


def _closed(value: float, channel: Channel) -> Estimate:
    if math.isnan(value):
        return _unavailable("chance decides which state the pore ends up in for good")
    method = "the pair closure"
    if channel.dim == 1 or channel.lattice.sites < _FEWEST_SITES:
        method += ", which is rough " + ("on a line" if channel.dim == 1 else "in so small a cell")
    return Estimate(value=value, kind="approximate", method=method)


def _unavailable(reason: str) -> Estimate:
    return Estimate(value=math.nan, kind="unavailable", method=reason)


def _nothing(channel: Channel, reason: str) -> Prediction:
    names = [*(field.name for field in fields(Prediction)), *channel.measures]
    return Prediction(**dict.fromkeys(names, _unavailable(reason)))


def _derived(value: float, *parts: Estimate) -> Estimate:
    """As good as its weakest part."""
    weakest = max(parts, key=lambda part: ("exact", "approximate", "unavailable").index(part.kind))
    return Estimate(value=value, kind=weakest.kind, method=weakest.method)
