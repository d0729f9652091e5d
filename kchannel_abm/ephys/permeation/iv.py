"""The open channel's current against voltage: simulated, and from theory."""

import math
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.interpolate import pchip_interpolate

from ...analysis.charts import Chart, Series, figure_of
from ...channel.keywords import CHANNEL
from ...experiments import summarize, sweep
from ...experiments.design import Design
from ...experiments.runner import scratch_folder
from ...experiments.store import load, open_store
from ...pores.parameters import SchemeChannel
from ...support import checks
from ...support.errors import InputError
from ...support.palette import GREY
from ..request import changed, leave_out, scheme_channel, take_run, take_seed, warn
from .open_channel import fast_gate_doubts, gate_share, held_open, open_current, run_length
from .reversal import lone_ion_doubts, permeability_ratio, reversal_of

VOLTAGES = tuple(range(-150, 151, 15))
MAX_VOLTAGES = 1000
SLOPE_SPAN = 30  # mV to either side of the reversal potential


def iv_curve(
    voltages: Iterable[float | str] = VOLTAGES,
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
    **keywords: Any,
) -> pd.DataFrame:
    """Simulate the open channel at each voltage, and return a row for each.

    `current` ± `current_err` is in pA with any gate held open. `theory` is the same from the
    closure, and `well_stirred` what a cell without diffusion would give. `open_probability` and
    `mean_current` are with the gate free. The table's `attrs` hold `reversal_potential` (mV),
    `conductance` and `conductance_err` (pS), `conductance_range` (mV), `permeability_ratio`
    (P_Na / P_K), `seed` and `partial`. After Ctrl-C that is True, and only finished rows are there.

    It takes the model's keywords, `seed` and `replicates`. `out`, `workers`, `client` and
    `progress` are those of `experiments.sweep`, so a second call with the same `out` resumes.
    """
    leave_out(keywords, ["voltage"], "give a list of voltages")
    keywords["seed"] = take_seed(keywords)
    run = take_run(keywords, "seed", "replicates")
    volts = _voltages(voltages)
    first = scheme_channel(keywords | {"voltage": volts[0]})
    channels = [changed(first, voltage=voltage) for voltage in volts]
    theory = [[open_current(channel, stirred) for channel in channels] for stirred in (False, True)]

    opened = held_open(first)
    fixed = {name: value for name, value in keywords.items() if name in CHANNEL}
    fixed |= {"scheme": opened.scheme} | run_length(opened, run)
    grid, partial = {"voltage": volts}, False
    with scratch_folder() if out is None else nullcontext(Path(out)) as folder:
        try:
            runs = sweep(grid, folder, workers=workers, client=client, progress=progress, **fixed)
        except KeyboardInterrupt:
            with open_store(folder, Design(grid, fixed, False, folder)):  # refuses others' runs
                runs, partial = load(folder), True
            if not len(runs):
                raise
    if not len(runs):
        raise InputError("Every run failed. The warnings say why.")
    measured = summarize(runs).set_index("voltage").reindex(volts)

    shares = np.array([gate_share(channel) for channel in channels])
    current, error = (measured[name].to_numpy() for name in ("current", "current_err"))
    curve = pd.DataFrame(
        {
            "voltage": volts,
            "current": current,
            "current_err": error,
            "theory": theory[0],
            "well_stirred": theory[1],
            "open_probability": shares * measured["open_probability"].to_numpy(),
            "mean_current": shares * current,
            "mean_current_err": shares * error,
        }
    )
    doubts = fast_gate_doubts(channels, "For mean_current, run simulate() with the gate")
    if partial:
        curve = curve.dropna(subset="current").reset_index(drop=True)
        doubts.append(f"Interrupted: the curve has {len(curve):,} of its {len(volts):,} voltages.")
    seed = int(runs["base_seed"].iloc[0])
    curve.attrs = _figures_of_merit(curve, opened) | {"seed": seed, "partial": partial}
    warn(doubts + lone_ion_doubts(opened, curve.attrs["reversal_potential"]))
    return curve


def plot_iv(curve: pd.DataFrame) -> Figure:
    """Draw the table of `iv_curve`. If the channel ever shuts, its open probability goes beside."""
    curve = curve.sort_values("voltage")
    volts, label = curve["voltage"], "voltage (mV)"
    series = [
        Series("simulated", "measured", volts, curve["current"], curve["current_err"], style=0),
        Series("theory", "exact", *_smooth(volts, curve["theory"]), style=6),
        Series("well-stirred cell", "approximate", *_smooth(volts, curve["well_stirred"]), style=1),
    ]
    if is_gated(curve):
        series.append(
            Series("mean, with the gate", "joined", volts, curve["mean_current"], style=2)
        )
    charts = [Chart(label, "current (pA)", series, log="")]
    if ever_shuts(curve):
        share = Series("", "joined", volts, curve["open_probability"], style=2)
        charts.append(Chart(label, "open probability", [share], log=""))
    figure = figure_of(*charts, columns=len(charts), panel=(4.8, 3.9))
    for axes in figure.axes[1:]:
        axes.set_ylim(0, 1.05 * curve["open_probability"].max() or 1)
    cross_at_zero(figure)
    return figure


def is_gated(curve: pd.DataFrame) -> bool:
    return not np.allclose(curve["mean_current"], curve["current"], atol=0, equal_nan=True)


def ever_shuts(curve: pd.DataFrame) -> bool:
    return bool((curve["open_probability"] < 1 - 1e-9).any())


def cross_at_zero(figure: Figure) -> None:
    """In place of a grid, as I–V curves are drawn. A line out of view leaves the limits alone."""
    for axes in figure.axes:
        axes.grid(False)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        for line in axes.axhline, axes.axvline:
            line(0, color=GREY, linewidth=0.6, zorder=0)


def _smooth(volts: pd.Series, currents: pd.Series) -> tuple[Any, Any]:
    """A curve through every point, which never overshoots one."""
    if len(volts) < 3 or not volts.is_unique:
        return volts, currents
    fine = np.union1d(volts, np.linspace(volts.min(), volts.max(), 200))
    return fine, pchip_interpolate(volts, currents, fine)


def _voltages(voltages: Any) -> list[float]:
    listed = isinstance(voltages, Iterable) and not isinstance(voltages, str | bytes)
    given = list(islice(voltages, MAX_VOLTAGES + 1)) if listed else []
    if not 0 < len(given) <= MAX_VOLTAGES:
        cure = f"give a list of 1 to {MAX_VOLTAGES:,}, such as range(-100, 101, 20)"
        raise checks.refuse("voltages", voltages, cure)
    return list(dict.fromkeys(map(CHANNEL["voltage"].checked, given)))


def _figures_of_merit(curve: pd.DataFrame, opened: SchemeChannel) -> dict[str, Any]:
    reversal = math.nan
    with suppress(InputError):  # the current may never change sign
        reversal = reversal_of(opened)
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
        "reversal_potential": reversal,
        "conductance": float(slope),
        "conductance_err": error,
        "conductance_range": (float(near["voltage"].min()), float(near["voltage"].max())),
        "permeability_ratio": permeability_ratio(opened, reversal),
    }
