"""`check_rule`: from an idea for a pore to one that can be trusted."""

from collections.abc import Iterator
from random import Random
from typing import Any

from ..channel.seeds import seed_from
from ..engines.choice import model_for
from ..engines.run import Run, seed_in
from ..pores.rule_channel import RuleChannel
from ..pores.rules import Affinity, Knock, PoreRule, PoreState, Release, Species
from ..pores.rules.label import label
from ..pores.rules.table import RuleTable
from ..pores.rules.text import as_rule
from ..signatures import Seed
from ..support import checks
from ..support.errors import InputError
from ..support.wording import aligned, html_table
from ..theory.chain import solve

LEVELS = 1000  # occupancies that are checked, if the pore can reach them
_LEVELS_SHOWN = 5
_REPEATS = 20
_CHANNELS: tuple[dict[str, Any], ...] = (
    {"size": 2, "dim": 1, "n_k": 4, "n_na": 2, "p_low": 0.2},
    {"size": 3, "n_k": 1, "n_na": 1, "p_low": 0.3, "low_dwell": 4, "released_moves": True},
)
_SWEEPS = {"agents": 30_000, "numpy": 20_000, "events": 2_000_000}
_QUANTITIES = ("flux_k", "flux_na", "mean_occupancy")


class Report(str):
    """Text, which a notebook shows as tables."""

    answers: list[tuple[str, ...]]

    def _repr_html_(self) -> str:
        title, _, findings = self.split("\n\n")
        verdicts = [line.split("  ", 1) for line in findings.splitlines()]
        return html_table(self.answers, title) + html_table([("", "checked"), *verdicts])


def check_rule(rule: PoreRule | str, *, seed: Seed = None, rng: Seed = None) -> str:
    """Look for mistakes in a rule, and hold all three engines to its exact chain.

    `def test_my_rule(): check_rule(MyRule())` is a whole pytest test.

    Args:
        rule: A `PoreRule`, or text such as "capacity(4)" or "my_rule.py:MyRule(2)".
        seed: That of the engines' runs. It is 1 unless given, so that a test always ends alike.
        rng: The same as `seed`.

    Returns:
        A report, with the rule as a table.

    Raises:
        AssertionError: With the report, if the rule is faulty.
        InputError: If there is no such rule.
    """
    __tracebackhide__ = True  # pytest shows the report, not this function
    rule, given = as_rule(rule), seed_in(checks.given({"seed": seed, "rng": rng}))
    seed = 1 if given is None else seed_from(given)
    lines = [f"Rule {label(rule)}", ""]
    try:
        table = RuleTable(rule, dict.fromkeys(Species, LEVELS), list(Affinity))
        lines += [*aligned(answers := _tabulated(table)), ""]
        table.grow(LEVELS)
        reach = "all that it can reach" if table.complete else "it can hold more"
        lines.append(f"ok  Probabilities are valid with up to {table.levels - 1} held ({reach}).")
        _check_purity(table)
        lines.append("ok  The same question always gets the same answer.")
        _check_release(table)
        lines.append("ok  Bound ions can leave.")
        for keywords in _CHANNELS:
            lines.extend(_check_engines(RuleChannel.of(keywords | {"rule": rule}), seed))
    except InputError as problem:
        raise AssertionError("\n".join([*lines, f"FAILED  {problem}"])) from problem.__cause__
    report = Report("\n".join(lines))
    report.answers = answers
    return report


def _tabulated(table: RuleTable) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [
        ("affinity", "held", "K knocks", "Na knocks", "bound K", "bound Na")
    ]
    for affinity in Affinity:
        for held in range(min(table.levels, _LEVELS_SHOWN)):
            knocks = [_in_words(table.knock(species, affinity, held)) for species in Species]
            k, na = (
                _in_words(table.release(s, affinity, held)) if held and s in table.binders else "-"
                for s in Species
            )
            rows.append((str(affinity), str(held), knocks[0], knocks[1], k, na))
    return rows


def _in_words(answer: Knock | Release) -> str:
    return ", ".join(f"{name} {p:.3g}" for name, p in vars(answer).items() if p) or "stays"


def _check_purity(table: RuleTable) -> None:
    """Ask again and again, in new orders, so that dice and memory both show."""
    questions = [
        (method, *case, held)
        for held in range(table.levels)
        for case in table.cases
        for method in ("knock", "release")[: 2 if held else 1]
    ]
    repeated = questions + questions[:64] * _REPEATS + questions[:12] * _REPEATS**2
    Random(0).shuffle(repeated)
    for method, species, affinity, held in repeated:
        first = getattr(table, method)(species, affinity, held)
        try:
            again = getattr(table.rule, method)(species, PoreState(affinity=affinity, held=held))
        except Exception as error:
            again = repr(error)
        if again != first:
            raise InputError(
                f"{method}() is not pure: for {species} in {affinity} affinity with held={held} it "
                f"gave {first} and then {again}. Return probabilities and let the engine throw "
                "the dice. A pore that remembers is a Pore subclass, not a rule."
            )


def _check_release(table: RuleTable) -> None:
    def ways_out(species: Species, held: int) -> bool:
        released = any(table.release(species, state, held) != Release() for state in Affinity)
        return released or any(table.knock(*case, held).push for case in table.cases)

    fix = "Give release() a chance of exit or back there, or let a knock push."
    for species in sorted(table.binders):
        if not any(ways_out(species, held) for held in range(1, table.levels)):
            raise InputError(f"The pore binds {species} but never releases it. {fix}")
        if table.complete and not any(ways_out(s, table.levels - 1) for s in table.binders):
            raise InputError(f"The pore never releases once it holds {table.levels - 1}. {fix}")


def _check_engines(channel: RuleChannel, seed: int) -> Iterator[str]:
    exact = solve(channel)
    where = f"{channel.n_k} K and {channel.n_na} Na on {channel.lattice.sites} sites"
    for engine, sweeps in _SWEEPS.items():
        model = model_for(channel, Run.of(channel, {"engine": engine, "rng": seed}))
        model.advance(sweeps)
        for name in _QUANTITIES:
            measured, expected = getattr(model.result(), name), getattr(exact, name)
            # The chain knows the true error. One rare, long stay can add as much as the start does.
            allowed = 5 * exact.error(name, sweeps) + 3 * exact.bias(name, sweeps) + 1e-12
            if abs(measured - expected) > allowed:
                raise InputError(
                    f"With {where}, the {engine} engine gives {name} = {measured:.5g}, but the "
                    f"exact value is {expected:.5g} ± {allowed:.2g}. Either the rule's answers "
                    "change between calls, or the engine has a fault that is worth reporting."
                )
    yield f"ok  All three engines match the exact chain for {where}."
