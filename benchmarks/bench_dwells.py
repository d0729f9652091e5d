"""The likelihood of dwells beside HJCFIT's, and a whole fit of the glycine receptor's 14 rates.

The four records are simulated, with the conditions, the size and the best rates of Burzomato and
others (2004). Both programs take turns on the same dwells, and the median ratio is reported.
"""

import math
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from kchannel_abm import Scheme
from kchannel_abm.ephys import clamp, fit_dwells
from kchannel_abm.ephys.gating.apparent_dwells import ApparentDwells
from kchannel_abm.ephys.gating.dwell_laws import SettledGate
from kchannel_abm.ephys.gating.missed_events import apparent_laws
from kchannel_abm.ephys.gating.trial_gates import FittedRecord, log_likelihoods, with_gradient
from kchannel_abm.ephys.request import scheme_channel
from kchannel_abm.pores.schemes.matrix import generator, stationary

START = Scheme.load(Path(__file__).parent.parent / "tests" / "reference" / "schemes" / "flip.toml")
# fmt: off
TRUE = {
    "alpha1": 3690.63, "beta1": 6054.78, "alpha2": 2469.26, "beta2": 32716.4, "alpha3": 6990.74,
    "beta3": 129673, "gamma1": 31144.1, "gamma2": 20811.2, "gamma3": 1061.44, "delta2": 6309.39,
    "on": 617183, "off": 275.736, "on_f": 1.6619e8, "off_f": 1136.98,
}
# fmt: on
DEAD_TIME = 30e-6
RECORDS = pd.DataFrame(
    {
        "scheme_c": [1e-5, 3e-5, 1e-4, 1e-3],
        "critical_gap": [4e-3, 1, 60e-3, 20e-3],
        "bursts": [True, False, False, False],
    }
)
SECONDS = 550, 87, 27, 22
ROUNDS = 9
NO_HJCFIT = """HJCFIT is no dependency, and is not installed. For the comparison, run:
    pip install --no-deps --target build/hjcfit hjcfit
    PYTHONPATH=build/hjcfit python benchmarks/bench_dwells.py"""


def timed(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def simulated(folder: Path) -> tuple[pd.DataFrame, list[FittedRecord]]:
    table, records = RECORDS.assign(file=[folder / f"{n}.dwt" for n in RECORDS.index]), []
    for seed, row in enumerate(table.to_dict("records")):
        scheme = START.with_parameters(**TRUE, c=row["scheme_c"])
        protocol = [(0, SECONDS[seed])]
        clamp(protocol, sample_rate=1, ions=False, scheme=scheme, seed=seed).save(row["file"])
        dwells = ApparentDwells.of(row["file"], DEAD_TIME, row["critical_gap"], None)
        records.append(FittedRecord("", dwells, scheme_channel({"scheme": scheme}), row["bursts"]))
    return table, records


def hjcfit(records: list[FittedRecord]) -> Callable[[], float]:
    """The log-likelihood from rate matrices that are ready."""
    from HJCFIT.likelihood import Log10Likelihood

    calls = []
    for record in records:
        gate, (rows, ends) = SettledGate.of(record.channel), record.dwells.groups
        groups = np.split(record.dwells.table["duration"].to_numpy()[rows], ends[:-1])
        gap = record.dwells.critical_gap if record.bursts else None
        function = Log10Likelihood([list(one) for one in groups], gate.opened, DEAD_TIME, gap)
        calls.append((function, generator(gate.rates)))
    return lambda: math.log(10) * sum(function(rates) for function, rates in calls)


def from_matrices(records: list[FittedRecord]) -> Callable[[], float]:
    """Ours, from the same."""
    gates = [SettledGate.of(record.channel) for record in records]
    rates, dead_times = np.array([gate.rates for gate in gates]), np.full(len(gates), DEAD_TIME)

    def log_likelihood() -> float:
        laws = np.array([stationary(one) for one in rates])
        opening, shutting = apparent_laws(rates, laws, gates[0].opened, dead_times)
        return sum(
            record.likelihood.evaluate(opening[n : n + 1], shutting[n : n + 1])[0]
            for n, record in enumerate(records)
        )

    return log_likelihood


def main(folder: Path) -> None:
    table, records = simulated(folder)

    def ours() -> float:
        return sum(log_likelihoods(records, TRUE))

    def gradient() -> object:
        return with_gradient(records, TRUE)

    with_gradient(records, {name: 2 * value for name, value in TRUE.items()})  # a step before
    dwells = sum(len(record.dwells.groups.rows) for record in records)
    print(f"{dwells:,} apparent dwells, with a log-likelihood of {ours():.3f}")
    one, both = (median(timed(work) for _ in range(ROUNDS)) for work in (ours, gradient))
    print(f"One likelihood: {1000 * one:.1f} ms, and {1000 * both:.0f} ms with its gradient")

    started = time.process_time()
    best = fit_dwells(table, START, dead_time=DEAD_TIME, progress=False)
    whole = time.process_time() - started
    worst = max(abs(best.values[name] - TRUE[name]) / best.errors[name] for name in TRUE)
    print(f"The whole fit: {whole:.0f} s, with every rate within {worst:.1f} standard errors")

    if not find_spec("HJCFIT"):
        print(NO_HJCFIT)
        return
    theirs, bare = hjcfit(records), from_matrices(records)
    assert math.isclose(theirs(), bare(), rel_tol=1e-9), "not the same likelihood"
    times = np.array([[timed(work) for work in (theirs, bare, ours)] for _ in range(ROUNDS)])
    other, (ratio, with_scheme) = np.median(times[:, 0]), np.median(times[:, :1] / times[:, 1:], 0)
    print(f"HJCFIT: {1000 * other:.0f} ms, for a log-likelihood of {theirs():.3f}")
    print(f"From the same rate matrices, ours is {ratio:.0f} times as fast (target 20)")
    print(f"With the scheme's rates worked out each time, {with_scheme:.0f} times")
    print(f"The whole fit takes as long as {whole / other:.0f} of HJCFIT's (target 300)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
