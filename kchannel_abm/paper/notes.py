"""The small print: the paper's side remarks, on which no conclusion rests."""

import pandas as pd

from .. import theory
from ..support.wording import listed
from . import published
from .campaign import Campaign
from .fits import POWER_LAW_FROM, fit_power_laws, power_law
from .measures import Measure, at, beside, closeness, kept
from .published import MEAN_FIELD_COUNT, PHYSIOLOGICAL, POWER_LAW_HOLDS_FROM
from .verdicts import DIFFERS, HOLDS, UNDECIDED, Finding, every, is_below, matches

GOOD = 0.2  # how we read "a good approximation"


def notes(data: Campaign) -> list[Finding]:
    tests = _threshold, _loss, _power_law, _peaks, _first_order, _potassium_on_a_line
    return [test(data) for test in tests]


def _threshold(data: Campaign) -> Finding:
    ratio = {p: at(data.basic, "selectivity", PHYSIOLOGICAL, p) for p in (0.1, 0.01, 0.003)}
    return Finding(
        "A selectivity of 100",
        "section III",
        f"With {PHYSIOLOGICAL} ions it needs p below 0.01.",
        f"It is {ratio[0.01]} at p = 0.01, and {ratio[0.003]} at 0.003. Section IV repeats the "
        f"limit as 0.1, where it is {ratio[0.1]}; we take that for a misprint.",
        ratio[0.01].below(Measure(100)),
    )


def _loss(data: Campaign) -> Finding:
    left = {p: kept(data.basic, PHYSIOLOGICAL, p) for p in (0.01, 0.003, 0.001)}
    lost = {p: Measure(1 - share.value, share.error) for p, share in left.items()}
    return Finding(
        "The size of the loss",
        "section III, figure 3",
        f"With {PHYSIOLOGICAL} ions, potassium loses about 40% of its flux at very small p.",
        f"It loses {lost[0.01].percent} at p = 0.01, {lost[0.003].percent} at 0.003 and "
        f"{lost[0.001].percent} at 0.001. The paper names no p, so we ask only that the loss "
        "passes 40% in this range.",
        every(lost[0.01].below(Measure(0.4)), Measure(0.4).below(lost[0.001])),
    )


def _power_law(data: Campaign) -> Finding:
    def largest_miss(smallest_p: float) -> float:
        return max(
            max(abs(a.value - float(published.A1[n])), abs(b.value - float(published.B1[n])))
            for n, (a, b) in fit_power_laws(data.basic, smallest_p).items()
        )

    rows = data.basic.reset_index().query(f"p_low >= {POWER_LAW_HOLDS_FROM}")
    a, b = (rows["n_k"].map(printed).astype(float) for printed in (published.A1, published.B1))
    points = rows.assign(
        value=rows["selectivity"],
        error=rows["selectivity_err"],
        expected=power_law(rows["p_low"], a, b),
    )
    return Finding(
        "The power law",
        "section III, equation 1",
        f"From about p = {POWER_LAW_HOLDS_FROM}, a power law approximates the selectivity well.",
        f"{closeness(points, 'the printed laws')} We read “well” as within {GOOD:.0%}. Our fits "
        f"start at p = {POWER_LAW_FROM}, which gives the ten printed coefficients to within "
        f"{largest_miss(POWER_LAW_FROM):.3f}; without that point, to within "
        f"{largest_miss(POWER_LAW_HOLDS_FROM):.3f}.",
        matches(points, GOOD),
    )


def _peaks(data: Campaign) -> Finding:
    limits, runs = pd.Series(published.OCCUPANCY_STAYS_BELOW), data.long_runs
    peaks = runs["max_occupancy"].groupby("n_k")
    # The paper's run is one more sample. It is the lowest of 11 three times over once in 1,331.
    seen = peaks.min() < limits
    verdict = HOLDS if seen.all() else UNDECIDED if seen.any() else DIFFERS
    spans = [f"{low} to {high}" for low, high in zip(peaks.min(), peaks.max(), strict=True)]
    sweeps = runs["sweeps"].iloc[0]
    return Finding(
        "The fullest moment of a long run",
        "section IV, figure 6",
        f"Throughout {published.OCCUPANCY_SWEEPS:,} sweeps with {_listed(limits.index)} ions, the "
        f"unlimited pore held fewer than {_listed(limits)}.",
        f"In {peaks.size().iloc[0]} runs of {sweeps:,} sweeps each, our peaks were "
        f"{listed(spans)}. A longer run has a higher peak.",
        verdict if sweeps == published.OCCUPANCY_SWEEPS else UNDECIDED,
    )


def _first_order(_: Campaign) -> Finding:
    p = [0.1, 1]
    formula = theory.mean_field_na(p, MEAN_FIELD_COUNT, order=1).flux
    small, large = formula / theory.sodium(p, MEAN_FIELD_COUNT).flux - 1
    return Finding(
        "The first order of the mean-field theory",
        "section VI, figure 12",
        "It approximates the sodium flux quite well.",
        f"It is {small:.0%} above the exact flux at p = 0.1, but {large:.0%} above at p = 1. We "
        f"read “well” as within {GOOD:.0%}.",
        is_below(large, GOOD),
    )


def _potassium_on_a_line(data: Campaign) -> Finding:
    points = beside(data.line(100), "flux_k", theory.potassium)
    return Finding(
        "Potassium on a line of 100",
        "appendix B, figure 16",
        "The formula, which treats the ions as independent, matches the simulations perfectly.",
        closeness(points, "it"),
        matches(points),
    )


def _listed(numbers: pd.Index | pd.Series) -> str:
    return listed(f"{number:,}" for number in numbers)
