"""What a fit to currents costs, in CPU seconds and in solutions of the same channel's closure."""

import time
import warnings

import pandas as pd

from kchannel_abm import RunWarning, Scheme
from kchannel_abm.ephys import fit
from kchannel_abm.theory import predict

VOLTAGES = range(-40, 171, 30)
# BK's gate as Horrigan and Aldrich (2002) have it, with round rates. Four voltage sensors and four
# calcium sites each help one door to open. Here each subunit is one copy, which makes 70 states.
LARGE_GATE = {
    "subunit": {
        "copies": 4,
        "R <-> A": ["300 * exp(0.28 * u) * pull", "7000 * exp(-0.28 * u) / pull"],
        "RCa <-> ACa": ["300 * exp(0.28 * u) * pull", "7000 * exp(-0.28 * u) / pull"],
        "R <-> RCa": ["1e4 * 8 ** door.O", 1e4],
        "A <-> ACa": ["1e4 * 8 ** door.O", 1e4],
    },
    "door": {"open": ["O"], "C <-> O": ["opening * exp(0.15 * u) * help", "2000 * exp(-0.15 * u)"]},
}
FORMULAS = {
    "pull": "D ** (door.O / 2)",
    "help": "D ** (subunit.A + subunit.ACa) * 8 ** (subunit.RCa + subunit.ACa)",
}


def report(title: str, truth: Scheme, start: dict[str, float], **keywords: str) -> None:
    started = time.process_time()
    currents = [predict(scheme=truth, voltage=voltage).current.value for voltage in VOLTAGES]
    curve = time.process_time() - started
    data = pd.DataFrame({"voltage": VOLTAGES, "current": currents, "current_err": 0.01})

    started = time.process_time()
    scheme = truth.with_parameters(**start)
    best = fit(data, scheme, list(start), check=False, progress=False, **keywords)
    taken = time.process_time() - started
    for name, value in best.values.items():
        assert abs(value / truth.parameters[name] - 1) < 1e-3, f"{name} did not come back"
    print(f"{title}: {taken:.1f} s, or {taken / curve:.0f} predictions of the eight currents")


def main() -> None:
    warnings.simplefilter("ignore", RunWarning)
    predict(scheme="one_site")  # the lattice's echo is worked out once
    print("Two parameters from eight currents, with every start and the errors")
    site = Scheme.load("one_site(on=5e8, off=2e8)")
    report("  one_site", site, {"on": 8e8, "off": 1e8})
    report("  one_site, from zero", site, {"on": 0, "off": 0})
    large = Scheme(
        gate=LARGE_GATE, formulas=FORMULAS, parameters={"opening": 0.002, "D": 20}, conductance=100
    )
    title = f"  mean currents of a gate of {len(large.gate_states)} states"
    report(title, large, {"opening": 0.01, "D": 10}, current="mean")


if __name__ == "__main__":
    main()
