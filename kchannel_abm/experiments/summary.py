"""From a row for each run to a row for each point."""

from typing import Any

import numpy as np
import pandas as pd

from ..parameters import defaults
from ..result import RESULT_FIELDS
from ..rules import PoreRule
from ..rules.label import label
from ..support.errors import InputError

AGENT_CLASSES = ("ion_class", "pore_class")
POINT_COLUMNS = (*defaults("rule"), "sweeps", "burn_in", "engine")
ENOUGH_REPLICATES = 8  # for their scatter to give a fair error

_MEANS = ("flux_k", "flux_na", "mean_occupancy")


def summarize(runs: Any) -> pd.DataFrame:
    """Means and standard errors for each point, from the rows of `sweep` or of `mesa.batch_run`.

    With eight or more replicates the error comes from their scatter. With fewer that is too noisy,
    so the runs' own errors are pooled. Selectivity is the ratio of the mean fluxes.
    """
    runs = _tidy(runs)
    keys = [name for name in POINT_COLUMNS + AGENT_CLASSES if name in runs]
    repeated = runs[runs.duplicated([*keys, "seed"])]
    if len(repeated):
        raise InputError(
            f"The seed {repeated['seed'].iloc[0]} occurs twice at one point, so these are the same "
            "run and not replicates. With base_seed, sweep replicate=range(n) and not iterations=n."
        )
    point = runs.groupby(keys, sort=False, dropna=False).ngroup()
    groups = runs.groupby(point)
    table = groups[keys].first(skipna=False).assign(replicates=groups.size())

    def covariance(one: str, other: str, within_run: pd.Series) -> pd.Series:
        """Of the means of two columns."""
        deviations = [runs[name] - groups[name].transform("mean") for name in (one, other)]
        n = table["replicates"]
        between = (deviations[0] * deviations[1]).groupby(point).sum() / (n * (n - 1))
        pooled = within_run.groupby(point).sum(min_count=1) / n**2
        return between.where(n >= ENOUGH_REPLICATES, pooled).where(pooled.notna() | (between != 0))

    for name in _MEANS:
        table[name] = groups[name].mean()
        table[f"{name}_err"] = covariance(name, name, runs[f"{name}_err"] ** 2) ** 0.5

    # A run's three errors imply how the shared gate correlates its two fluxes.
    shared = (_relative_variances(runs) - (runs.selectivity_err / runs.selectivity) ** 2) / 2
    together = covariance("flux_k", "flux_na", (shared * runs.flux_k * runs.flux_na).fillna(0))
    ratio = (table.flux_k / table.n_k) / (table.flux_na / table.n_na)
    table["selectivity"] = ratio.where(np.isfinite(ratio))
    spread = _relative_variances(table) - 2 * together / (table.flux_k * table.flux_na)
    table["selectivity_err"] = table.selectivity * spread.clip(lower=0) ** 0.5
    table["max_occupancy"] = groups["max_occupancy"].max()
    table[["exits_k", "exits_na"]] = groups[["exits_k", "exits_na"]].sum()
    return table.reset_index(drop=True)


def _relative_variances(rows: pd.DataFrame) -> pd.Series:
    return (rows.flux_k_err / rows.flux_k) ** 2 + (rows.flux_na_err / rows.flux_na) ** 2


def _tidy(rows: Any) -> pd.DataFrame:
    """Every keyword as a column, and only the last row of each run."""
    runs = pd.DataFrame(rows)
    if runs.empty:
        raise InputError("There are no finished runs to summarise.")
    if missing := [name for name in RESULT_FIELDS[:15] if name not in runs]:
        raise InputError(f"These are not rows of runs: they lack {', '.join(missing)}.")
    runs = runs.reset_index(drop=True)
    if {"RunId", "Step"} <= set(runs):
        last_step = runs.groupby(["RunId", "seed"])["Step"].transform("max")
        runs = runs[runs["Step"] == last_step]
    usual = defaults("rule") | {"n_na": np.nan, "low_dwell": np.nan, "burn_in": 0}
    runs = runs.assign(**{name: value for name, value in usual.items() if name not in runs})
    runs["n_na"] = runs["n_na"].astype(float).fillna(runs["n_k"]).astype(int)
    runs["low_dwell"] = runs["low_dwell"].astype(float)
    runs["sweeps"] = runs["sweep"]
    runs["rule"] = [label(rule) if isinstance(rule, PoreRule) else rule for rule in runs["rule"]]
    for name in set(AGENT_CLASSES) & set(runs):
        runs[name] = [getattr(kind, "__name__", kind) for kind in runs[name]]
    return runs
