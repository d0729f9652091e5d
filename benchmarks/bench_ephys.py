"""The gate alone beside Myokit's DiscreteSimulation, and what the bench's other jobs cost.

Both simulators take turns on the same rate matrix, and the median of the ratios is reported.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from kchannel_abm import RunWarning, Scheme
from kchannel_abm.ephys import clamp, fit, idealise, mean_response
from kchannel_abm.ephys.permeation.open_channel import open_current
from kchannel_abm.ephys.request import scheme_channel

ROUNDS = 5
NO_MYOKIT = """Myokit is no dependency, and is not installed. For the comparison, run:
    pip install --target build/myokit myokit
    PYTHONPATH=build/myokit python benchmarks/bench_ephys.py"""


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    started = time.process_time()
    result = work(*arguments, **keywords)
    return time.process_time() - started, result


def myokit_simulation(rates: np.ndarray) -> Any:
    import myokit
    from myokit.lib import markov

    states = range(len(rates))
    lines = ["[[model]]", *(f"gate.s{i} = {int(i == 0)}" for i in states), "[gate]"]
    lines += ["time = 0 bind time", "V = 0", "    label membrane_potential"]
    for i in states:
        arriving = " + ".join(f"{rates[j, i]} * s{j}" for j in np.flatnonzero(rates[:, i]))
        lines.append(f"dot(s{i}) = {arriving} - {rates[i].sum()} * s{i}")
    model = markov.LinearModel(myokit.parse_model("\n".join(lines)), [f"gate.s{i}" for i in states])
    return markov.DiscreteSimulation(model, nchannels=1)


def beside_myokit(scheme: str, **amplifier: Any) -> str:
    channel = scheme_channel({"scheme": scheme})
    rates = channel.gate_rates
    per_second = channel.gate_law @ rates.sum(axis=1)
    theirs, speeds = myokit_simulation(rates), []
    for seed in range(ROUNDS + 1):  # the first round warms both up
        taken, log = timed(theirs.run, 2e4 / per_second)
        assert 0.8 < len(log.time()) / 2e4 < 1.2, "not the same gate"
        seconds = min(5e6 / per_second, 600 if not amplifier else np.inf)
        keywords = {"ions": False, "scheme": scheme, "seed": seed, "progress": False, **amplifier}
        ours, _ = timed(clamp, [(0, seconds)], **keywords)
        speeds.append((per_second * seconds / ours, len(log.time()) / taken))
    ours, other = map(median, zip(*speeds[1:], strict=True))
    ratio = median(one / two for one, two in speeds[1:])
    return f"{ours:.2g} transitions a second, Myokit {other:.2g}: {ratio:.0f} times"


def idealising() -> str:
    """Beside sorting the same samples, which is about the least that looking at them all costs."""
    amplifier = {"sample_rate": 5e4, "bandwidth": 4e3, "noise": 0.3, "progress": False}
    record = clamp([(40, 200)], ions=False, scheme="bk", seed=1, **amplifier)
    ours, sorting = timed(idealise, record)[0], timed(np.sort, record.current)[0]
    tracemalloc.start()
    idealise(record)
    each = tracemalloc.get_traced_memory()[1] / record.current.size
    tracemalloc.stop()
    return f"{ours:.1f} s (target 10), {ours / sorting:.0f} times a sort; {each:.0f} bytes a sample"


def mean_of_a_waveform(scheme: Scheme | str) -> str:
    """As in a real cell's protocol, 35,000 of the 80,000 rows have a voltage of their own."""
    time = np.arange(80_000) / 1e4
    waves = 54 * np.sin(7 * time) + 26 * np.sin(37 * time) + 10 * np.sin(190 * time) - 30
    waveform = pd.DataFrame({"time": time, "voltage": np.where(time < 3.5, waves, -80)})
    cell = {"scheme": scheme, "conductance": 12, "k_in": 130, "k_out": 4, "progress": False}
    mean_response(waveform[:10], **cell)  # compiles
    ours, _ = timed(mean_response, waveform, **cell)
    channel = scheme_channel({"scheme": scheme, "conductance": 12})
    one, _ = timed(lambda: [open_current(channel.replace(voltage=v)) for v in range(20)])
    return f"{ours:.1f} s, {35_000 * one / 20 / ours:.0f} times as fast as theory at each voltage"


def gate_of_500_states() -> Scheme:
    def part(copies: int, rate: float) -> dict[str, Any]:
        return {"copies": copies, "down <-> up": [f"{rate} * exp(u)", f"{rate} * exp(-u)"]}

    parts = {"a": part(4, 400) | {"open": ["up"]}, "b": part(9, 40), "c": part(9, 4)}
    return Scheme(gate=parts, conductance=12)


def fit_seconds() -> float:
    rows = [{"voltage": v, "k_in": k} for k in (20, 60, 150, 400) for v in range(-140, 141, 20)]
    data = pd.DataFrame(rows).assign(na_in=20, current_err=0.05)
    cell = {"scheme": "sodium_block(on=5e8, off=1.5e8, plug=2e8)", "na_in": 20}
    true = [open_current(scheme_channel(cell | row)) for row in rows]
    data["current"] = np.random.default_rng(1).normal(true, 0.05)
    return timed(fit, data, "sodium_block", ["on", "off", "plug"], check=False, progress=False)[0]


def iv_seconds() -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "kchannel_abm", "iv", "--scheme", "one_site"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - started


if __name__ == "__main__":
    warnings.simplefilter("ignore", RunWarning)
    if find_spec("myokit"):
        for scheme in "hodgkin_huxley", "bk":
            bare = beside_myokit(scheme, sample_rate=1, bandwidth=None, noise=0)
            print(f"{scheme}, dwells alone, as Myokit gives: {bare} (target 100)")
            print(f"{scheme}, with a filtered, noisy current at 20 kHz: {beside_myokit(scheme)}")
    else:
        print(NO_MYOKIT)
    hour, _ = timed(clamp, [(0, 3600)], ions=False, scheme="hodgkin_huxley", progress=False)
    print(f"An hour of the gate alone at 20 kHz: {hour:.1f} s")
    clamp([(50, 1e-3)], scheme="hodgkin_huxley")  # compiles
    second, _ = timed(clamp, [(50, 1)], scheme="hodgkin_huxley", progress=False)
    print(f"A second with ions, at 50 mV: {second:.1f} s")
    print(f"Idealising 1e7 samples: {idealising()}")
    print(f"The mean response of herg to 80,000 rows (target 10 s): {mean_of_a_waveform('herg')}")
    print(f"The same for a gate of 500 states: {mean_of_a_waveform(gate_of_500_states())}")
    print(f"A fit of 60 points and three parameters: {fit_seconds():.1f} s (target 10)")
    print(f"kchannel iv --scheme one_site: {iv_seconds():.0f} s (target 30)")
