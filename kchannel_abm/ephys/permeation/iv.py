"""The open channel's current against voltage: simulated, and from theory."""

import math
from collections.abc import Iterable
from itertools import islice
from os import PathLike
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ...channel.keywords import CHANNEL, keyword_row
from ...experiments import summarize, sweep
from ...experiments.design import Design
from ...experiments.runner import folder_for
from ...experiments.store import load, open_store
from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes import Scheme
from ...signatures import (
    ConditionKeywords,
    EngineKeywords,
    LengthKeywords,
    SeedKeywords,
    shows_keywords,
)
from ...support import checks
from ...support.errors import InputError
from ..request import cell_warnings, leave_out, scheme_channel, take_run, take_seed, warn
from .open_channel import fast_gate_warnings, held_open, level_shares, open_current, run_length
from .reversal import lone_ion_warnings, permeability_ratio, permeant_pair, reversal_of

VOLTAGES = tuple(range(-150, 151, 15))
MAX_VOLTAGES = 1000
SLOPE_SPAN = 30  # mV to either side of the reversal potential


class CurveKeywords(ConditionKeywords, LengthKeywords, SeedKeywords, EngineKeywords, total=False):
    """What `iv_curve` takes, besides the arguments that it names."""

    replicates: int | None
    """Independent runs at each point (default 1)."""


@shows_keywords
def iv_curve(
    voltages: Iterable[float | str] = VOLTAGES,
    *,
    scheme: Scheme | str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
    **keywords: Unpack[CurveKeywords],
) -> pd.DataFrame:
    """Simulate the open channel at each voltage, for 5 ms unless the keywords say otherwise.

    Args:
        voltages: In mV, or as text with a unit.
        scheme: A `Scheme`, a built-in one or a file.
        out: A folder for the runs. A second call with the same folder resumes.
        workers: Local processes; by default one for each core.
        client: A Dask `Client` to run on instead.
        progress: Whether a long curve shows its progress.

    Returns:
        A row for each voltage. `current` ± `current_err` is in pA with any gate held fully open.
        `theory` is the same from the closure, and `well_stirred` is without diffusion.
        `open_probability` and `mean_current` are with the gate free. The table's `attrs` hold
        `reversal_potential` (mV), `conductance` and `conductance_err` (pS), `conductance_range`
        (mV), `permeability_ratio` and `permeability_ions`, `notes`, `seed` and `partial`. After
        Ctrl-C that is True, and only the finished rows are there.

    Raises:
        InputError: If a keyword is not valid, or the scheme cannot be run at one of the voltages.

    Example:
        >>> curve = iv_curve([-100, 100], scheme="one_site", duration="0.1 ms", seed=1, workers=1)
        >>> curve["theory"].round(1).tolist()
        [-13.4, 11.7]
    """
    given: dict[str, Any] = {"scheme": scheme, **keywords}
    leave_out(given, ["voltage"], "give a list of voltages")
    seed, run = take_seed(given), take_run(given, "replicates")
    volts = _voltages(voltages)
    first = scheme_channel(given | {"voltage": volts[0]})
    channels = [first.replace(voltage=voltage) for voltage in volts]
    opened = held_open(first)

    # Theory comes first, so that none of its errors can cost a finished simulation.
    theory = pd.DataFrame(map(_theory_at, channels))
    reversal, warnings = _reversal(opened, volts)
    warnings += fast_gate_warnings(channels, "For mean_current, run simulate() with the gate")
    of_the_pore = cell_warnings([opened])  # the runs give these
    warnings += [text for text in cell_warnings(channels) if text not in of_the_pore]

    fixed = {name: value for name, value in checks.given(given).items() if keyword_row(name)}
    fixed |= {"scheme": opened.scheme} | run_length(opened, run) | checks.given({"seed": seed})
    runs, partial = _simulated(volts, fixed, out, workers=workers, client=client, progress=progress)
    measured = summarize(runs).set_index("voltage").reindex(volts).reset_index()
    curve = measured[["voltage", "current", "current_err"]].assign(
        theory=theory["open"],
        well_stirred=theory["well_stirred"],
        open_probability=theory["share"] * measured["open_probability"],
        mean_current=theory["level"] * measured["current"] + theory["sublevel_gain"],
        mean_current_err=theory["level"] * measured["current_err"],
    )
    if partial:
        curve = curve.dropna(subset="current").reset_index(drop=True)
        done = f"{len(curve):,} of its {len(volts):,}"
        warnings.append(f"Interrupted: the curve has {done} voltages.")
    curve.attrs = {
        "reversal_potential": reversal,
        **_slope(curve, reversal),
        "permeability_ratio": permeability_ratio(opened, reversal),
        "permeability_ions": tuple(map(str, reversed(permeant_pair(opened)))),
        "notes": first.notes(),
        "seed": int(runs["base_seed"].iloc[0]),
        "partial": partial,
    }
    warn(warnings)
    return curve


def _voltages(voltages: object) -> list[float]:
    given = []
    if isinstance(voltages, Iterable) and not isinstance(voltages, str | bytes):
        given = list(islice(voltages, MAX_VOLTAGES + 1))
    if not 0 < len(given) <= MAX_VOLTAGES:
        fix = f"give a list of 1 to {MAX_VOLTAGES:,}, such as range(-100, 101, 20)"
        raise checks.refuse("voltages", voltages, fix)
    return list(dict.fromkeys(map(CHANNEL["voltage"].checked, given)))


def _theory_at(channel: SchemeChannel) -> dict[str, float]:
    opened, shares = held_open(channel), level_shares(channel)
    full = open_current(opened)
    return {
        "open": full,
        "well_stirred": open_current(opened, well_stirred=True),
        "share": sum(shares.values()),
        "level": sum(level * share for level, share in shares.items()),
        # Diffusion costs a small current less, so a sublevel carries more than its part.
        "sublevel_gain": sum(
            share * (open_current(opened, level=level) - level * full)
            for level, share in shares.items()
            if level < 1
        ),
    }


def _reversal(opened: SchemeChannel, volts: list[float]) -> tuple[float, list[str]]:
    """NaN with no warning means that there is none."""
    try:
        reversal = reversal_of(opened, [min(volts), max(volts)])
    except InputError as error:
        return math.nan, [f"The reversal potential was not found. {error}"]
    return reversal, [] if math.isnan(reversal) else lone_ion_warnings(opened, reversal)


def _simulated(
    volts: list[float], fixed: dict[str, Any], out: str | PathLike[str] | None, **where: Any
) -> tuple[pd.DataFrame, bool]:
    """A row for each run, and whether Ctrl-C cut them short."""
    grid = {"voltage": volts}
    with folder_for(out) as folder:
        try:
            runs = sweep(grid, folder, **where, **fixed)
        except KeyboardInterrupt:
            with open_store(folder, Design(grid, fixed, False, folder)):  # refuses others' runs
                runs = load(folder)
            if not len(runs):
                raise
            return runs, True
    if not len(runs):
        raise InputError("Every run failed. The warnings say why.")
    return runs, False


def _slope(curve: pd.DataFrame, reversal: float) -> dict[str, object]:
    points = curve.dropna(subset="current")
    # To the nearest mV, or the rounding of the ions' count could drop one of two equal neighbours.
    distance = abs(points["voltage"] - np.nan_to_num(reversal).round()).round(6)
    near = points[distance <= max(SLOPE_SPAN, distance.nsmallest(2).max())]
    slope = error = math.nan
    if len(near) > 1:  # a straight line by least squares; 1 pA/mV is 1000 pS
        offsets = (near["voltage"] - near["voltage"].mean()).to_numpy()
        weights = 1000 * offsets / (offsets @ offsets)
        slope, error = weights @ near["current"], math.hypot(*weights * near["current_err"])
    return {
        "conductance": float(slope),
        "conductance_err": error,
        "conductance_range": (float(near["voltage"].min()), float(near["voltage"].max())),
    }
