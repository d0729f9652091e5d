"""What the paper says in words, tested."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from .. import theory
from ..channel.lattice import Lattice
from ..engines.caveats import FEWEST_EXITS
from ..support.wording import with_error
from . import published
from .campaign import COLD_START, Campaign
from .figures import Formula, relative_flux
from .fits import POWER_LAW_FROM, Fits, fit_power_laws, power_law
from .numbers import table_one
from .verdicts import Finding, holds_if, is_below, is_noise


def claims(data: Campaign, fits: Fits) -> list[Finding]:
    return [
        *_selection(data.basic),
        *_power_law(data.basic, fits),
        *_sodium(data.basic, fits),
        *_unlimited(data),
        *_mean_field(data.basic),
        *_one_dimension(data),
    ]


def _selection(basic: pd.DataFrame) -> Iterator[Finding]:
    sparse, crowded = basic.loc[100], basic.loc[10000]
    ratio, error = sparse["selectivity"], sparse["selectivity_err"]
    shown = {p: f"{with_error(ratio[p], error[p])} at p = {p:g}" for p in sparse.index}
    yield Finding(
        "Selectivity of 100 (N = 100)",
        "It needs p below 0.01.",
        "; ".join(shown[p] for p in (0.01, 0.005, 0.003)),
        is_below(ratio[0.01], 100, error[0.01]),
    )
    yield Finding(
        "The same, as restated later",
        "The threshold is p = 0.1.",
        shown[0.1],
        is_below(-ratio[0.1], -100, error[0.1]),
    )
    fewer, noise = crowded["selectivity"][0.01], crowded["selectivity_err"][0.01]
    yield Finding(
        "Crowding",
        "More ions mean less selectivity.",
        f"N = 100 gives {shown[0.01]}, and N = 10,000 gives {with_error(fewer, noise)}",
        is_below(fewer, ratio[0.01], np.hypot(noise, error[0.01])),
    )
    left = relative_flux(sparse, "flux_k") * 100
    yield Finding(
        "Potassium flux at very small p (N = 100)",
        "It is reduced by about 40% (we take: by 35 to 45%).",
        f"{with_error(*left.loc[0.001])}% of it remains at p = 0.001, "
        f"and {with_error(*left.loc[0.01])}% at 0.01",
        is_below(abs(left["share"][0.001] - 60), 5, left["share_err"][0.001]),
    )
    gain = crowded["flux_k"][0.005] / sparse["flux_k"][0.005]
    noise = gain * np.hypot(
        *(rows["flux_k_err"][0.005] / rows["flux_k"][0.005] for rows in (sparse, crowded))
    )
    yield Finding(
        "Potassium flux against density",
        "It is sublinear at small p.",
        f"At p = 0.005, 100 times the ions give {with_error(gain, noise)} times the flux",
        is_below(gain, 100, noise),
    )


def _power_law(basic: pd.DataFrame, fits: Fits) -> Iterator[Finding]:
    def largest_miss(smallest_p: float, logarithmic: bool = False) -> float:
        return max(
            max(abs(a.value - float(published.A1[n])), abs(b.value - float(published.B1[n])))
            for n, (a, b) in fit_power_laws(basic, smallest_p, logarithmic).items()
        )

    stated, found, logged = (
        largest_miss(0.08),
        largest_miss(POWER_LAW_FROM),
        largest_miss(0.08, True),
    )
    yield Finding(
        "Range of the power-law fit",
        "a1 and b1 describe p ≥ 0.08.",
        f"Least squares on the ratio over p ≥ {POWER_LAW_FROM} gives all ten printed values within "
        f"{found:.3f}. Over p ≥ 0.08 it misses by up to {stated:.3f}, "
        f"and on logarithms by {logged:.3f}",
        holds_if(min(stated, logged) <= found),
    )
    rows = basic.loc[100].loc[0.08:]
    a, b = fits.power_law[100]
    misfit = (power_law(rows.index, a.value, b.value) / rows["selectivity"] - 1).abs()
    worst = rows.loc[misfit.idxmax()]
    yield Finding(
        "Quality of the power law (N = 100)",
        "It is a good approximation there (we take: within 20%).",
        f"It is off by {misfit.max():.0%} at worst, at p = {misfit.idxmax():g}",
        is_below(misfit.max(), 0.2, worst["selectivity_err"] / worst["selectivity"]),
    )


def _sodium(basic: pd.DataFrame, fits: Fits) -> Iterator[Finding]:
    yield _matches("Sodium flux", "It is proportional to density.", basic, "flux_na", theory.sodium)
    table = table_one(fits).set_index("p_low")
    miss = (table["b2_published"] / table["b2_exact"] - 1).abs()
    noise = [b2.paper_error for _, b2 in fits.sodium_line.values()] / table["b2_exact"]
    yield Finding(
        "Table I against the exact slope",
        "It gives no errors (we take: those of one run of 10⁷ sweeps a point).",
        f"They are within {miss.loc[0.3:].max():.1%} for p ≥ 0.3, "
        f"{miss.loc[0.003:0.1].max():.1%} for 0.003 ≤ p ≤ 0.1, and {miss[0.001]:.1%} "
        f"at p = 0.001, where that noise is {noise[0.001]:.1%}. Overall they scatter "
        f"{np.sqrt(np.mean((miss / noise) ** 2)):.1f} times as much as it explains",
        is_noise(miss / noise),
    )


def _unlimited(data: Campaign) -> Iterator[Finding]:
    claim = "Its flux per ion, and so its selectivity, does not depend on density."
    yield _matches(
        "The unlimited pore", claim, data.unlimited, "flux_k", theory.unlimited_potassium
    )
    share, error = relative_flux(data.unlimited.loc[10000], "flux_k").loc[0.001] * 100
    exact = np.divide(*theory.unlimited_potassium([0.001, 1], 1).flux)
    yield Finding(
        "Potassium flux of the unlimited pore",
        "It does not depend on p (we take: within 5%).",
        f"{with_error(share, error)}% remains at p = 0.001 (N = 10,000); exactly, {exact:.1%}",
        is_below(100 - share, 5, error),
    )
    for n, limit in published.OCCUPANCY_STAYS_BELOW.items():
        peaks = data.peaks[n]
        yield Finding(
            f"Occupancy of the unlimited pore (N = {n:,})",
            f"It stays below {limit} throughout a long run.",
            f"The maxima of {len(peaks)} runs lie from {peaks.min()} to {peaks.max()}, "
            f"with mean {with_error(peaks.mean(), peaks.sem())}",
            is_below(peaks.mean(), limit, peaks.sem()),
        )


def _mean_field(basic: pd.DataFrame) -> Iterator[Finding]:
    excess = [
        theory.mean_field_na(1, 1, order=o).flux / theory.sodium(1, 1).flux - 1 for o in range(3)
    ]
    yield Finding(
        "Mean-field orders 0, 1 and 2",
        "Each improves on the one before.",
        "At p = 1 they lie {:.0%}, {:.0%} and {:.0%} above the exact flux".format(*excess),
        holds_if(excess[0] > excess[1] > excess[2] > 0),
    )
    yield Finding(
        "Mean-field order 1",
        "It is quite a good approximation (we take: within 20%).",
        f"The formula is right as printed, but {excess[1]:.0%} too high at p = 1",
        is_below(excess[1], 0.2),
    )
    # As printed, r is divided by (1 − p)·p/2 in two dimensions, and has 2p/(1 − p) in it in one.
    p = np.float64(1)
    with np.errstate(divide="ignore"):
        printed_terms = 1 / ((1 - p) * p / 2), 2 * p / (1 - p)
    stable = theory.mean_field_k(p, 3000).r, theory.potassium(p, 3000, size=100, dim=1).r
    yield Finding(
        "The formulas for the occupancy r",
        "They apply up to p = 1.",
        "As printed they divide by zero there, in both dimensions. The stable root of the same "
        f"quadratic gives {max(stable):g}, and we measure {basic['mean_occupancy'][3000, 1.0]:g}",
        holds_if(bool(np.isfinite(printed_terms).all())),
    )


def _one_dimension(data: Campaign) -> Iterator[Finding]:
    for size, table in data.line.items():
        for name, quantity, formula in (
            ("Sodium", "flux_na", theory.sodium),
            ("Potassium", "flux_k", theory.potassium),
        ):
            subject, claim = (
                f"{name} in one dimension, L = {size}",
                "The formula matches perfectly.",
            )
            yield _matches(subject, claim, table, quantity, partial(formula, size=size, dim=1))
    cold, ions = data.cold_start, COLD_START["n_k"]
    steady = theory.sodium(1, ions, size=1000, dim=1).flux
    bias, error = cold["flux_na"] / steady - 1, cold["flux_na_err"] / steady
    expected = Lattice(1000, 1).mode_sum(2) * steady / ions / cold["sweeps"]
    yield Finding(
        "Measuring from the uniform start (L = 1000, p = 1)",
        "The runs are long enough to need no burn-in (we take: a bias below 0.5%).",
        f"Without one, {cold['sweeps']:,} sweeps give a flux "
        f"{with_error(100 * bias, 100 * error)}% too high; renewal theory expects {expected:.1%}",
        is_below(bias, 0.005, error),
    )


def _matches(
    subject: str, claim: str, table: pd.DataFrame, quantity: str, formula: Formula
) -> Finding:
    """A χ² test against a formula, over the points with enough exits for an error bar."""
    rows = table[table[quantity] * table["sweeps"] >= FEWEST_EXITS].reset_index()
    expected = formula(rows["p_low"], rows["n_k"]).flux
    z = (rows[quantity] - expected) / rows[f"{quantity}_err"]
    relative = ((rows[quantity] - expected) / expected).abs()
    worst = rows.loc[relative.idxmax()]
    miss = with_error(100 * relative.max(), 100 * worst[f"{quantity}_err"] / worst[quantity])
    ours = f"χ² = {np.sum(z**2):,.0f} over {len(z)} points; the formula misses by up to {miss}%"
    return Finding(subject, claim, ours, is_noise(z))
