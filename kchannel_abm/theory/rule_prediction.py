"""The best that theory can say about a rule."""

from contextlib import suppress

from ..pores.rule_channel import RuleChannel
from ..pores.rules import Affinity, PoreRule, PoreState, Species
from ..pores.rules.table import RuleTable
from ..pores.rules.text import BUILT_IN
from ..pores.rules.variants import Unlimited
from ..support.errors import InputError
from . import chain, renewal
from .estimates import Estimate, Prediction, by_closure, derived, exact, selectivity_of, unavailable
from .rule_closure import solve_rule

_MEANS = ("flux_k", "flux_na", "mean_occupancy")
_MOST_LEVELS = 2048  # of a user's rule that are worth inspecting


def for_rule(channel: RuleChannel, max_states: int) -> Prediction:
    """A formula if one is exact, or else the chain if it is small, or else the closure."""
    table = channel.rule_table()
    if type(channel.rule) not in BUILT_IN.values():
        # The pore may never get so full. If it does, the closure meets that error and reports it.
        with suppress(InputError):
            table.grow(_MOST_LEVELS)
    known, held = {}, []
    for species, name in zip(Species, _MEANS, strict=False):
        if formula := _formula(channel, table, species):
            known[name], bound = formula
            held.append(bound)
    if len(held) == len(Species):
        known["mean_occupancy"] = derived(sum(bound.value for bound in held), *held)
    else:
        try:
            if chain.count_states(channel) <= max_states:
                solved = chain.solve(channel)
                method = f"the Markov chain of all ions, with {solved.states:,} states"
                known = {name: exact(getattr(solved, name), method) for name in _MEANS}
            else:
                closed = solve_rule(channel, table)
                known = {
                    name: by_closure(getattr(closed, name), channel) for name in _MEANS
                } | known
        except InputError as error:
            known = dict.fromkeys(_MEANS, unavailable(str(error))) | known
    selectivity = selectivity_of(channel, known["flux_k"], known["flux_na"])
    return Prediction(**known, selectivity=selectivity)


def _formula(
    channel: RuleChannel, table: RuleTable, species: Species
) -> tuple[Estimate, Estimate] | None:
    """One species' exact flux and occupancy, going by what the rule does and not by its name."""
    ions, p = channel.counts[species], channel.p_low
    if not ions:
        return exact(0, "there are no such ions"), exact(0, "there are no such ions")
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
        return exact(flux, "independent ions that never bind"), exact(0, "they never bind")

    if table.binders != {Species.K} or channel.released_moves:
        return None
    if type(channel.rule) is Unlimited or (table.complete and _acts_as(Unlimited(), table, ions)):
        state = renewal.unlimited_potassium(p, ions, size=channel.size, dim=channel.dim)
        method = "independent ions in an unlimited pore"
        return exact(state.flux, method), exact(state.r, method)
    if not p and table.complete and _acts_as(PoreRule(), table, ions):
        method = "the first ion to bind stays for good"
        return exact(0, method), exact(1, method)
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
