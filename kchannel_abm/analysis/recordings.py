"""What an electrophysiologist would work out from a trace, the table of `model.record`."""

import math
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..channel.keywords import MAX_SWEEPS
from ..channel.species import AnySpecies, DeclaredSpecies, Species
from ..engines.recorder import COLUMNS
from ..support import checks
from ..support.errors import InputError, RunWarning

MAX_BINS = 10**7
_FEWEST_WINDOWS = 10
_STATE_COLUMNS = ("low", "open", "occupancy", "state", "gate_state")


def window(trace: pd.DataFrame) -> tuple[int, int]:
    """The sweep before the first recorded one, and the last."""
    names = set(trace) if isinstance(trace, pd.DataFrame) else set()
    if not (names >= set(COLUMNS) - {"low"} and names & {"low", "open"}):
        raise InputError(f"Give the table of model.record(...), with columns {', '.join(COLUMNS)}.")
    if len(trace) < 2:
        raise InputError("The trace covers no sweeps: record at least one.")
    _check_one_recording(trace)
    return int(trace["sweep"].iloc[0]), int(trace["sweep"].iloc[-1])


def durations(trace: pd.DataFrame) -> np.ndarray:
    """For how many sweeps of the window each row's state lasted."""
    before, last = window(trace)
    if trace.index.name is None and trace.index.dtype == int and (np.diff(trace.index) > 1).any():
        message = "Rows were dropped from this recording, so its states seem to last too long."
        warnings.warn(f"{message} Give it whole.", RunWarning, stacklevel=3)
    return np.diff(trace["sweep"].to_numpy().clip(before + 1), append=last + 1)


def occupancy_distribution(trace: pd.DataFrame) -> pd.Series:
    """How full the pore was.

    Args:
        trace: The table of `model.record`.

    Returns:
        For each number of ions, the share of sweeps that ended with that many in the pore.
    """
    weights = durations(trace)
    shares = np.trim_zeros(np.bincount(trace["occupancy"], weights), "b") / weights.sum()
    return pd.Series(shares, name="probability").rename_axis("occupancy")


def exit_times(trace: pd.DataFrame, species: AnySpecies | str | None = None) -> np.ndarray:
    """When ions left the cell.

    Args:
        trace: The table of `model.record`.
        species: `Species.K`, `Species.NA`, a name such as "Rb", or None for all.

    Returns:
        The sweep of each exit.
    """
    return np.repeat(*_exits(trace, species))


def waiting_times(trace: pd.DataFrame, species: AnySpecies | str | None = None) -> np.ndarray:
    """The times between exits.

    Args:
        trace: The table of `model.record`.
        species: `Species.K`, `Species.NA`, a name such as "Rb", or None for all.

    Returns:
        The sweeps from each exit to the next: 0 when they share a sweep.
    """
    return np.diff(exit_times(trace, species))


def current_trace(trace: pd.DataFrame, bin_sweeps: int) -> pd.DataFrame:
    """Each ion's net flux against time.

    Args:
        trace: The table of `model.record`.
        bin_sweeps: The length of a bin. The last may be shorter, and is divided by its own length.

    Returns:
        A column such as `flux_k` for each ion, indexed by each bin's last sweep.
    """
    before, last = window(trace)
    width = checks.whole(
        "bin_sweeps", bin_sweeps, math.ceil((last - before) / MAX_BINS), MAX_SWEEPS
    )
    ends = np.append(np.arange(before + width, last, width), last)
    lengths, fluxes = np.diff(ends, prepend=before), {}
    for ion in _ions_in(trace):
        sweeps, exits = _exits(trace, ion, net=True)
        in_bins = np.bincount(np.searchsorted(ends, sweeps), exits, len(ends))
        fluxes[f"flux_{ion}"] = in_bins / lengths
    return pd.DataFrame(fluxes, index=pd.Index(ends, name="sweep"))


def fano_factor(
    trace: pd.DataFrame,
    species: AnySpecies | str | None = None,
    lengths: Iterable[int] | None = None,
) -> pd.DataFrame:
    """The variance over the mean of the exits in windows of each length: 1 for a Poisson stream.

    Args:
        trace: The table of `model.record`.
        species: `Species.K`, `Species.NA`, a name such as "Rb", or None for all.
        lengths: In sweeps. By default they double up to a tenth of the trace.

    Returns:
        `fano` and `fano_err` for each length. The error takes the windows as independent.
    """
    before, last = window(trace)
    if lengths is None:
        lengths = [2**power for power in range(((last - before) // _FEWEST_WINDOWS).bit_length())]
    sweeps, exits = _exits(trace, species)
    rows = {}
    for given in lengths:
        length = checks.whole("lengths", given, 1, (last - before) // 2)
        windows, index = (last - before) // length, (sweeps - before - 1) // length
        inside = index < windows
        counts = np.bincount(np.unique(index[inside], return_inverse=True)[1], exits[inside])
        rows[length] = _fano(counts, windows)
    return pd.DataFrame.from_dict(rows, "index", columns=["fano", "fano_err"]).rename_axis("length")


def _fano(busy: np.ndarray, windows: int) -> tuple[float, float]:
    """`busy` leaves out the windows without exits, of which there can be billions."""
    if not len(busy):
        return math.nan, math.nan
    counts, weights = np.append(busy, 0), np.append(np.ones(len(busy)), windows - len(busy))
    mean = busy.sum() / windows
    fano = weights @ (counts - mean) ** 2 / (windows - 1) / mean
    influence = ((counts - mean) ** 2 - fano * counts) / mean
    return fano, math.sqrt(weights @ influence**2) / windows


def _exits(
    trace: pd.DataFrame, species: AnySpecies | str | None, net: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The sweeps with exits, and how many each had. `net` counts an entry as minus one."""
    window(trace)
    ions = _ions_in(trace)
    if species is not None:
        if (
            not isinstance(species, Species | DeclaredSpecies | str)
            or str(species).lower() not in ions
        ):
            fix = "give Species.K, Species.NA, a declared ion's name, or None for all"
            raise checks.refuse("species", species, fix)
        ions = [str(species).lower()]
    names = [f"exits_{ion}" for ion in ions]
    exits = trace[names].to_numpy()[1:].sum(axis=1)  # the first row precedes the window
    if net and "entries_k" in trace:
        exits -= trace[[name.replace("exits", "entries") for name in names]].to_numpy()[1:].sum(1)
    return trace["sweep"].to_numpy()[1:][exits != 0], exits[exits != 0]


def _ions_in(trace: pd.DataFrame) -> list[str]:
    """In lower case. Only a scheme has further ions, and it counts their entries too."""
    entering = [str(name).removeprefix("entries_") for name in trace if "entries_" in str(name)]
    return [ion for ion in dict.fromkeys(["k", "na", *entering]) if f"exits_{ion}" in trace]


def _check_one_recording(trace: pd.DataFrame) -> None:
    """Windows may be joined end to end, where one's last row has the sweep of the next one's first.

    Any other join shows as time running backward, or as an edge's row in the middle: one in which
    nothing happened.
    """
    states = [trace[name] for name in _STATE_COLUMNS if name in trace]
    crossings = [f"{way}_{ion}" for way in ("exits", "entries") for ion in _ions_in(trace)]
    quiet = ~trace[[name for name in crossings if name in trace]].to_numpy()[1:].any(axis=1)
    for column in states:
        quiet &= np.diff(pd.factorize(column)[0]) == 0
    gaps = np.diff(trace["sweep"].to_numpy(np.int64))
    at_a_join = (gaps == 0) | np.append(gaps[1:] == 0, True)
    restarts = (trace.index[1:] == 0) & (gaps > 0)  # pd.concat keeps each window's own numbers
    if (odd := (gaps < 0) | ((gaps == 0) & ~quiet) | (quiet & ~at_a_join) | restarts).any():
        row = int(odd.argmax())
        raise InputError(
            f"This is not one recording: see sweeps {trace['sweep'].iloc[row]:,} and "
            f"{trace['sweep'].iloc[row + 1]:,}, in rows {row:,} and {row + 1:,}. Analyse each "
            "recording by itself, with its rows in order, and join the results."
        )
