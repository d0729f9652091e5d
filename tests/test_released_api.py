"""Every name, argument and flag that a release has offered is still there."""

import inspect
import re
from functools import reduce

import pytest

import kchannel_abm.analysis
import kchannel_abm.ephys
import kchannel_abm.paper
import kchannel_abm.viz.page
from harness import ROOT
from kchannel_abm import AgentModel, simulate
from kchannel_abm.cli import build_parser

TEXT = (ROOT / "tests" / "reference" / "released_api.txt").read_text()
NAMES, KEYWORDS, COMMANDS = (part.split("\n")[1:-1] for part in re.split(r"\[\w+\]", TEXT)[1:])


@pytest.mark.parametrize("line", NAMES)
def test_a_name_takes_its_arguments_in_their_order(line):
    name, _, arguments = line.rstrip(")").partition("(")
    thing = reduce(getattr, name.split("."), kchannel_abm)
    if not arguments:
        return
    parameters = inspect.signature(getattr(thing, "f", thing)).parameters  # Solara wraps it as f
    positional, _, by_name = (re.findall(r"\w+", part) for part in arguments.partition("*"))
    ours = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert [name for name in ours if name != "self"][: len(positional)] == positional
    assert set(by_name) <= set(parameters)


def test_the_keywords_are_taken_and_can_be_read_back():
    cell = {"size": 3, "dim": 2, "n_k": 2, "n_na": 1}
    rule = {"p_low": 0.5, "low_dwell": 3, "released_moves": True, "rule": "basic"}
    scheme = {"scheme": "one_site", "voltage": 10, "k_in": 100, "na_in": 0, "k_out": 5}
    scheme |= {"na_out": 0, "spacing": 1e-9, "diffusion": 2e-9, "temperature": 300}
    run = {"sweeps": 10, "burn_in": 1, "sweeps_per_step": 2, "precision": 0.1}
    run |= {"precision_of": "flux_k"}
    assert {*cell, *rule, *scheme, *run, "duration"} == set(KEYWORDS)
    assert simulate(**scheme, size=3, duration=1e-9).sweep == 12

    with_rule, with_scheme = AgentModel(**cell, **rule, **run), AgentModel(**scheme, size=3)
    for name, value in (cell | rule | {"rule": with_rule.parameters.rule}).items():
        assert getattr(with_rule.parameters, name) == value
    assert all(getattr(with_rule.parameters, name) is None for name in [*scheme, "dt"])
    assert all(getattr(with_scheme.parameters, name) is None for name in rule)
    assert (with_scheme.parameters.k_out, with_scheme.parameters.dt) == (
        5,
        pytest.approx(1e-9 / 12),
    )
    for name in "seed", "datacollector", "grid", "pore", "ions":
        assert hasattr(with_rule, name)


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.split()[0])
def test_a_command_has_its_flags(line):
    command, *flags = line.split()
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    assert set(flags) <= {flag for action in parser._actions for flag in action.option_strings}
