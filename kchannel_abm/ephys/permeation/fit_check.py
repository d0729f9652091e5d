"""Simulating a fitted scheme at a few points, since the closure behind the fit is approximate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...channel.keywords import MAX_SWEEPS
from ...engines.choice import model_for
from ...engines.run import Run
from ...pores.scheme_channel import SchemeChannel
from ...support.errors import InputError
from ...support.progress import progress_bar
from ...support.wording import with_error
from ..request import cell_warnings
from .open_channel import fast_gate_warnings, held_open, level_shares, run_length
from .trial_currents import Trial


def simulated_check(
    points: pd.DataFrame, channels: Sequence[Trial], run: Mapping[str, Any], progress: bool
) -> tuple[pd.DataFrame | None, list[str]]:
    """A few of the points with what they simulate to, and warnings. No error here costs the fit."""
    # The closure errs most where the current is large: take both extremes, and one between.
    order = np.argsort(points["fitted"].to_numpy(), kind="stable")
    chosen = list(dict.fromkeys([order[0], order[3 * len(order) // 4], order[-1]]))
    rows, warnings = [], []
    for count, number in enumerate(chosen, 1):
        theory, title = (
            points["fitted"][number],
            f"Check {count} of {len(chosen)} (Ctrl-C skips it)",
        )
        try:
            channel = channels[number].runnable()
            value, error, caveats = _mean_current(channel, run, progress, title)
        except InputError as problem:
            return None, [f"The fit is finished, but cannot be checked by simulation. {problem}"]
        rows.append((value, error))
        if abs(value - theory) > 4 * error + 0.01 * abs(theory):
            warnings.append(
                f"At {channel.voltage:g} mV the fitted scheme simulates to "
                f"{with_error(value, error)} pA, and the theory behind the fit gave "
                f"{theory:.4g}. The fitted values are off by about as much."
            )
        warnings += [f"The check at {channel.voltage:g} mV: {text}" for text in caveats]
    simulated = pd.DataFrame(rows, chosen, ["simulated", "simulated_err"])
    return points.loc[chosen].join(simulated), warnings


def _mean_current(
    channel: SchemeChannel, run: Mapping[str, Any], progress: bool, title: str
) -> tuple[float, float, list[str]]:
    """With its error, and the warnings that only a run can give."""
    # A slow gate would need seconds of record, and its shares of time are exact anyway.
    parts = [(channel, 1.0)]
    if not fast_gate_warnings([channel], ""):
        parts = [
            (held_open(channel, level), share) for level, share in level_shares(channel).items()
        ]
    current, variance, caveats = 0.0, 0.0, []
    for part, share in parts:
        model = model_for(part, Run.of(part, run_length(part, run)))
        total = None if "precision" in run else model.burn_in + (model.sweeps or 0)
        with progress_bar(total, "sweeps", progress) as bar:
            bar.set_description_str(title, refresh=False)
            while model.running:
                model.advance(MAX_SWEEPS, seconds=0.1)
                bar.update(model.clock - bar.n)
        current += share * model.result().current
        variance += (share * model.result().current_err) ** 2
        caveats += [text for text in model.caveats() if text not in cell_warnings([part])]
    return current, variance**0.5, caveats
