"""Holding a model to exact values. Every tolerance is a number of standard errors."""

import csv
import math
import subprocess
import sys
from pathlib import Path

import numpy as np

from kchannel_abm import (
    Affinity,
    AgentModel,
    EventModel,
    Knock,
    NumpyModel,
    PoreRule,
    Release,
    Scheme,
    Species,
)

ROOT = Path(__file__).parent.parent
PUBLIC = ["kchannel_abm"] + [
    f"kchannel_abm.{name}"
    for name in ("theory", "analysis", "experiments", "ephys", "paper", "viz")
]
ENGINES = [AgentModel, NumpyModel, EventModel]
QUANTITIES = ("flux_k", "flux_na", "mean_occupancy")

# Errors come from at least 32 blocks, so a sound engine strays past 4.5 of them once in 10,000
# comparisons. The suite makes a few hundred.
Z_LIMIT = 4.5


class UserLeaky(PoreRule):
    def __init__(self, na_binding):
        self.na_binding = na_binding

    def knock(self, species, pore):
        if pore.affinity is Affinity.HIGH and species is Species.NA and pore.held == 0:
            return Knock(bind=self.na_binding)
        return super().knock(species, pore)


class Mixed(PoreRule):
    """Reaches every branch that the built-in rules miss."""

    def knock(self, species, pore):
        if pore.affinity is Affinity.LOW:
            return Knock(bind=0.1, exit=0.4)
        return Knock(bind=0.3, push=0.4) if species is Species.K else Knock(bind=0.5, exit=0.1)

    def release(self, species, pore):
        if pore.affinity is Affinity.LOW:
            return Release(exit=0.4 / pore.held, back=0.2)
        return Release(exit=0.05) if species is Species.K else Release(back=0.15)


def reference_scheme(name):
    return Scheme.load(ROOT / "tests" / "reference" / "schemes" / name)


def reference(name):
    """Each row of a reference table as (model keywords, expected values)."""
    cases = []
    with (ROOT / "tests" / "reference" / name).open() as file:
        for row in csv.DictReader(file):
            if "scheme" in row:
                keywords = {"scheme": reference_scheme(row.pop("scheme"))}
            else:
                rule = row.pop("rule")
                keywords = {"rule": Mixed() if rule == "mixed" else rule}
            if "released_moves" in row:
                keywords["released_moves"] = row.pop("released_moves") == "true"
            numbers = {key: float(value) for key, value in row.items() if value}
            expected = {
                key: numbers.pop(key) for key in row if key.startswith((*QUANTITIES, "closure"))
            }
            cases.append((keywords | numbers, expected))
    return cases


def case_id(case):
    words = (f"{v:g}" if isinstance(v, float) else getattr(v, "name", v) for v in case[0].values())
    return "-".join(map(str, words))


def z_score(measured, expected, error):
    if measured == expected:
        return 0.0
    return abs(measured - expected) / error if error > 0 else math.inf


def worst_z(result, expected, names=QUANTITIES):
    """The largest miss, in standard errors of the run and of the reference together."""
    return max(
        z_score(
            getattr(result, name),
            expected[name],
            math.hypot(getattr(result, f"{name}_err"), expected.get(f"{name}_err", 0)),
        )
        for name in names
        if name in expected
    )


def mean_z(samples, expected):
    """The same for the means of independent samples, one in each row."""
    samples = np.array(samples, float).reshape(len(samples), -1)
    errors = samples.std(axis=0, ddof=1) / math.sqrt(len(samples))
    return max(map(z_score, samples.mean(axis=0), np.ravel(expected), errors))


def measure(engine, sweeps, **keywords):
    model = engine(**{"rng": 1, "burn_in": 1000} | keywords)
    model.advance(sweeps)
    return model.result()


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
