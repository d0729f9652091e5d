"""Dwell times. They are whole sweeps, so their laws are geometric, and the window cuts two off."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..support import checks
from ..support.errors import InputError
from .recordings import durations

STATES = {  # the column that shows each, and whether it is then above zero
    "low": ("low", True),
    "high": ("low", False),
    "open": ("open", True),
    "shut": ("open", False),
    "occupied": ("occupancy", True),
    "empty": ("occupancy", False),
}


@dataclass(frozen=True, kw_only=True)
class GeometricFit:
    """P(dwell = t) = (1 − 1/mean)^(t − 1) / mean.

    Attributes:
        mean: In sweeps. `mean_err` is its standard error.
        dwells: The number that were seen to end.
    """

    mean: float
    mean_err: float
    dwells: int


def dwell_times(trace: pd.DataFrame, state: str) -> pd.DataFrame:
    """Each stay in one state.

    Args:
        trace: The table of `model.record`.
        state: "occupied" or "empty"; a rule's "low" or "high"; or a scheme's "open" or "shut".

    Returns:
        A row for each stay. `length` is the sweeps seen. `cut_start` and `cut_end` mark stays that
        touch the window's edges, and so may have been longer.

    Raises:
        InputError: If the trace is not one whole recording, or has no such state.
    """
    lengths = durations(trace)
    known = [name for name, (column, _) in STATES.items() if column in trace]
    if state not in known:
        raise InputError(
            f"Unknown state {state!r} for this trace. {checks.suggestion(state, known)}"
        )
    column, wanted = STATES[state]
    signal = trace[column].to_numpy()[lengths > 0] > 0
    starts = np.flatnonzero(np.diff(signal, prepend=not signal[0]))
    stays = pd.DataFrame({"length": np.add.reduceat(lengths[lengths > 0], starts)})
    stays["cut_start"], stays["cut_end"] = stays.index == 0, stays.index == len(stays) - 1
    return stays[signal[starts] == wanted].reset_index(drop=True)


def fit_geometric(dwells: pd.DataFrame) -> GeometricFit:
    """Maximum likelihood: the chances to leave that were seen, over those that were taken.

    The law has no memory, so a stay whose start was cut counts in full. One whose end was cut
    gives its sweeps but no departure. Dropping either would favour short stays.

    Args:
        dwells: The table of `dwell_times`.

    Returns:
        The mean stay with its error, which are NaN if no stay ended.
    """
    ended = int((~dwells["cut_end"]).sum())
    if not ended:
        return GeometricFit(mean=math.nan, mean_err=math.nan, dwells=0)
    mean = int((dwells["length"] - dwells["cut_end"]).sum()) / ended
    return GeometricFit(mean=mean, mean_err=math.sqrt(mean * (mean - 1) / ended), dwells=ended)


def dwell_histogram(dwells: pd.DataFrame, bins_per_decade: int = 5) -> pd.DataFrame:
    """Logarithmic bins of whole sweeps, from `shortest` to `longest` inclusive.

    Args:
        dwells: The table of `dwell_times`.
        bins_per_decade: From 1 to 100.

    Returns:
        A row for each bin. `count` has the stays seen whole. `probability` is the Kaplan–Meier
        estimate, which allows for the stay cut by the window's end, and `geometric` is what the
        fitted distribution gives.
    """
    begun = dwells[~dwells["cut_start"]]
    whole = np.sort(begun["length"][~begun["cut_end"]].to_numpy())
    survived = np.sort((begun["length"] - begun["cut_end"]).to_numpy())
    lengths, ending = np.unique(whole, return_counts=True)
    at_risk = len(survived) - np.searchsorted(survived, lengths)
    survival = np.append(1, np.cumprod(1 - ending / at_risk))

    edges = log_edges(whole.max(initial=1), bins_per_decade)
    stay = 1 - 1 / fit_geometric(dwells).mean
    return pd.DataFrame(
        {
            "shortest": edges[:-1],
            "longest": edges[1:] - 1,
            "count": np.diff(np.searchsorted(whole, edges)),
            "probability": 0.0 - np.diff(survival[np.searchsorted(lengths, edges)]),
            "geometric": -np.diff(stay ** (edges - 1.0)),
        }
    )


def log_edges(longest: int, bins_per_decade: int) -> np.ndarray:
    """Whole numbers from 1 to beyond `longest`, about evenly spaced on a logarithmic axis."""
    per_decade = checks.whole("bins_per_decade", bins_per_decade, 1, 100)
    powers = np.arange(math.ceil(math.log10(longest + 1) * per_decade) + 1) / per_decade
    return np.unique(np.round(10**powers).astype(np.int64))
