"""The figures, each with its caption and its data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import theory
from ..analysis.charts import LABELS, Chart, Series, figure_of
from . import fits, pictures, published
from .campaign import Campaign
from .measures import Formula, relative_flux
from .published import CROWDED, MEAN_FIELD_COUNT, PHYSIOLOGICAL, SITES

P = np.geomspace(0.001, 1, 100)
IONS = np.linspace(0, 10000, 51)
INK = 6  # the style of what is not one ion count's
_LINE_NAMES = {"approximate": "renewal theory"}
_LAYOUTS: dict[int, dict[str, Any]] = {
    2: {"columns": 2, "panel": (4.8, 3.9)},
    3: {"panel": (8, 1.9)},
}


class Plate(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: Figure
    table: pd.DataFrame | None = None  # what is drawn


def plates(data: Campaign, fitted: fits.Fits) -> Iterator[Plate]:
    """One at a time, so that only the last waits for the last run."""
    yield _plate(
        "overview",
        "The main result",
        "As p falls, the pore selects potassium (left), but with one place it also loses potassium "
        "flux (right), most of all in a crowded cell. A pore with room for any number of ions does "
        "not. N is the number of ions of each kind.",
        *_overview(data),
    )
    yield Plate("sketch", "Figure 1", pictures.SKETCH_CAPTION, pictures.sketch())
    depletion = pictures.DEPLETION_CAPTION, pictures.depletion_map(), pictures.depletion_table()
    yield Plate("depletion", "Beyond the paper", *depletion)
    yield _numbered(
        2,
        "Selectivity of the basic pore. It grows as p falls, until potassium fills the one place; "
        f"crowded cells get there first. The power laws are fitted for p ≥ {fits.POWER_LAW_FROM}. "
        "Renewal theory is our approximation that follows one ion from knock to knock.",
        _basic_selectivity(data, fitted),
    )
    yield _numbered(
        3,
        "The price of selection: each flux as a share of its value at p = 1. Sodium follows "
        "one curve at every density. Potassium loses more, the more crowded the cell.",
        _normalised(data.basic, theory.potassium, "approximate"),
    )
    yield _numbered(
        4,
        "Selectivity of the unlimited pore. The ions no longer compete, so all five counts "
        "fall on one exact curve.",
        _unlimited_selectivity(data),
    )
    yield _numbered(
        5,
        "Fluxes of the unlimited pore as a share of their values at p = 1. Potassium keeps "
        "nearly all of its flux, while sodium is shut out as in figure 3.",
        _normalised(data.unlimited, theory.unlimited_potassium, "exact"),
    )
    yield _numbered(
        6,
        f"Potassium in the unlimited pore at p = {published.OCCUPANCY_P}, over the last few "
        "thousand sweeps of a long run. The pore fills in high affinity and empties at once.",
        *(_occupancy(n, data.trace(n)) for n in published.OCCUPANCY_STAYS_BELOW),
    )
    yield _numbered(
        7,
        "Sodium ions are independent, so their flux is proportional to their density.",
        _against_density(data, "flux_na", (1.0, 0.7, 0.5, 0.3, 0.1), theory.sodium, "exact"),
    )
    yield _numbered(
        8,
        "The slope of sodium flux against density, which the paper calls b2. "
        "It is proportional to p only at first, "
        "since a busy pore depletes its surroundings. The fit p / (a3′ + b3′ p) has the exact "
        "form, and lies on the exact curve.",
        _slopes(fitted),
    )
    yield _numbered(
        9,
        "Sodium flux, with the exact result and the paper's fitted formula, which coincide "
        "at this scale.",
        _sodium_with_published_law(data),
    )
    yield _numbered(
        10,
        "Potassium flux against density. At small p the pore is usually occupied, and more "
        "ions add little.",
        _against_density(
            data, "flux_k", (1.0, 0.3, 0.1, 0.07, 0.05, 0.005), theory.potassium, "approximate"
        ),
    )
    yield _numbered(
        11,
        "Potassium flux of the basic pore. At small p it nears p/2, the most that one place "
        "can release.",
        _chart("flux_k", _against_p(data.basic, "flux_k", theory.potassium, "approximate")),
    )
    yield _numbered(
        12,
        f"Sodium flux for {MEAN_FIELD_COUNT:,} ions, against the paper's three mean-field orders. "
        "These estimates take the density as uniform, but for 0, 1 or 4 sites by the pore. "
        "Each order allows for more of the depletion, though none for all of it.",
        _mean_field(data, "flux_na", theory.mean_field_na, theory.sodium, "exact"),
    )
    yield _numbered(
        13,
        "The chance q that an ion is at the mouth, relative to a uniform density. Potassium's "
        "depends on how often the pore is free. Sodium's exact depletion is deeper than in "
        "either order.",
        *(_mouth(order) for order in (1, 2)),
    )
    yield _numbered(
        14,
        f"Potassium flux for {MEAN_FIELD_COUNT:,} ions, against the mean-field orders and renewal "
        "theory.",
        _mean_field(data, "flux_k", theory.mean_field_k, theory.potassium, "approximate"),
    )
    yield _numbered(
        15,
        "Sodium flux on a line of 100 sites, with the paper's exact formula.",
        _line(data, 100, "flux_na"),
    )
    yield _numbered(
        16,
        "Potassium flux on a line of 100 sites, with the paper's approximate formula.",
        _line(data, 100, "flux_k"),
    )
    yield _numbered(
        17,
        "Both fluxes on a line of 1000 sites. Potassium is favoured only at small p. "
        "Elsewhere diffusion to the pore, the same for both, sets the pace.",
        _both_on_a_line(data),
    )


def _numbered(number: int, caption: str, *charts: Chart) -> Plate:
    return _plate(f"figure{number:02}", f"Figure {number}", caption, *charts)


def _plate(name: str, title: str, caption: str, *charts: Chart) -> Plate:
    figure = figure_of(*charts, **_LAYOUTS.get(len(charts), {}))
    for axes in figure.axes:
        axes.minorticks_off()  # they have no labels, and take most of the time to draw
    return Plate(name, title, caption, figure, pd.concat(chart.table() for chart in charts))


def _chart(quantity: str, series: list[Series], log: str = "xy", **names: str) -> Chart:
    y_label = LABELS.get(quantity, quantity)
    return Chart(LABELS["p_low"], y_label, series, log, line_names=_LINE_NAMES | names)


def _points(
    name: str, rows: pd.DataFrame, quantity: str, style: int | None = None, kind: str = "measured"
) -> Series:
    return Series(name, kind, rows.index, rows[quantity], rows[f"{quantity}_err"], style=style)


def _against_p(
    table: pd.DataFrame, quantity: str, formula: Formula, kind: str, **lattice: Any
) -> list[Series]:
    series = []
    for n in table.index.unique("n_k"):
        series.append(_points(f"N = {n:,}", table.loc[n], quantity))
        series.append(Series(f"N = {n:,}", kind, P, formula(P, n, **lattice).flux))
    return series


def _overview(data: Campaign) -> tuple[Chart, Chart]:
    pores = {
        f"one place, N = {PHYSIOLOGICAL}": data.basic.loc[PHYSIOLOGICAL],
        f"one place, N = {CROWDED:,}": data.basic.loc[CROWDED],
        f"unlimited, N = {CROWDED:,}": data.unlimited.loc[CROWDED],
    }
    ratios, shares = [], []
    for style, (name, rows) in enumerate(pores.items()):
        ratios.append(_points(name, rows, "selectivity", style, "joined"))
        shares.append(_points(name, 100 * relative_flux(rows, "flux_k"), "share", style, "joined"))
    return _chart("selectivity", ratios), _chart("potassium flux kept (%)", shares, log="x")


def _basic_selectivity(data: Campaign, fitted: fits.Fits) -> Chart:
    series, fitted_range = [], P[P >= fits.POWER_LAW_FROM]
    for n, (a, b) in fitted.power_law.items():
        name = f"N = {n:,}"
        series += [
            _points(name, data.basic.loc[n], "selectivity"),
            Series(name, "approximate", P, theory.potassium(P, n).flux / theory.sodium(P, n).flux),
            Series(name, "fit", fitted_range, fits.power_law(fitted_range, a.value, b.value)),
        ]
    return _chart("selectivity", series, fit="power law")


def _unlimited_selectivity(data: Campaign) -> Chart:
    series = [_points(f"N = {n:,}", data.unlimited.loc[n], "selectivity") for n in published.COUNTS]
    exact = theory.unlimited_potassium(P, 1).flux / theory.sodium(P, 1).flux
    return _chart("selectivity", [*series, Series("exact, any N", "exact", P, exact, style=INK)])


def _normalised(table: pd.DataFrame, formula: Formula, kind: str) -> Chart:
    series = []
    for n in published.COUNTS:
        name = f"K, N = {n:,}"
        series.append(_points(name, relative_flux(table.loc[n], "flux_k"), "share"))
        series.append(Series(name, kind, P, formula(P, n).flux / formula(1, n).flux))
    sodium = pd.concat(relative_flux(table.loc[n], "flux_na") for n in published.COUNTS)
    series.append(_points("Na, all five N", sodium, "share", INK))
    exact = theory.sodium(P, 1).flux / theory.sodium(1, 1).flux
    return _chart("flux / flux at p = 1", [*series, Series("Na, all five N", "exact", P, exact)])


def _occupancy(n: int, trace: pd.DataFrame) -> Chart:
    sweeps, style = trace["sweep"] - trace["sweep"].iloc[0], published.COUNTS.index(n)
    steps = Series("", "steps", sweeps, trace["occupancy"], style=style)
    return Chart("sweeps into the window", "ions in the pore", [steps], "", f"N = {n:,}")


def _against_density(
    data: Campaign, quantity: str, p_values: tuple[float, ...], formula: Formula, kind: str
) -> Chart:
    series = []
    for p in p_values:
        rows = data.basic.xs(p, level="p_low").rename(index=lambda n: n / SITES)
        series.append(_points(f"p = {p:g}", rows, quantity))
        series.append(Series(f"p = {p:g}", kind, IONS / SITES, formula(p, IONS).flux))
    return Chart("density (ions per site)", LABELS[quantity], series, "", line_names=_LINE_NAMES)


def _slopes(fitted: fits.Fits) -> Chart:
    slopes = pd.DataFrame([slope for _, slope in fitted.sodium_line.values()])
    a3, b3, a3_prime, b3_prime = (fit.value for fit in fitted.slope_law.values())
    early, linear = P[P <= 0.6], f"a3 + b3 p, for p ≤ {fits.LINEAR_UP_TO}"
    series = [
        Series("measured", "measured", published.P_VALUES, slopes["value"], slopes["error"]),
        Series("exact", "exact", P, theory.sodium(P, SITES).flux, style=5),
        Series("p / (a3′ + b3′ p)", "fit", P, fits.saturating(P, a3_prime, b3_prime), style=INK),
        Series(linear, "fit", early, fits.straight_line(early, a3, b3), style=1),
    ]
    return _chart("slope b2 (exits per sweep per unit density)", series, log="")


def _sodium_with_published_law(data: Campaign) -> Chart:
    law = fits.saturating(P, *(float(published.SLOPE_LAW[name]) for name in ("a3'", "b3'")))
    series = _against_p(data.basic, "flux_na", theory.sodium, "exact")
    series += [Series(f"N = {n:,}", "published", P, n / SITES * law) for n in published.COUNTS]
    return _chart("flux_na", series, published="the paper's fit")


def _mean_field(data: Campaign, quantity: str, orders: Formula, best: Formula, kind: str) -> Chart:
    series = [_points("measured", data.basic.loc[MEAN_FIELD_COUNT], quantity)]
    series.append(Series("measured", kind, P, best(P, MEAN_FIELD_COUNT).flux))
    for order in range(3):
        series.append(
            Series(
                f"mean field, order {order}",
                "published",
                P,
                orders(P, MEAN_FIELD_COUNT, order=order).flux,
            )
        )
    return _chart(quantity, series, log="")


def _mouth(order: int) -> Chart:
    curves = {
        "Na": theory.mean_field_na(P, 1, order=order),
        "K, N = 10,000": theory.mean_field_k(P, 10000, order=order),
        "K, N = 100": theory.mean_field_k(P, 100, order=order),
    }
    series = [Series(name, "published", P, state.q * SITES) for name, state in curves.items()]
    series.append(Series("Na, exact", "exact", P, theory.sodium(P, 1).q * SITES, style=INK))
    return Chart(LABELS["p_low"], "q × L²", series, "x", f"Mean field, order {order}")


def _line(data: Campaign, size: int, quantity: str) -> Chart:
    exact = quantity == "flux_na"
    formula, kind = (theory.sodium, "exact") if exact else (theory.potassium, "approximate")
    series = _against_p(data.line(size), quantity, formula, kind, size=size, dim=1)
    return _chart(quantity, series, approximate="the paper's formula")


def _both_on_a_line(data: Campaign) -> Chart:
    series = [
        replace(one, name=f"{species}, {one.name}")
        for species, quantity in (("K", "flux_k"), ("Na", "flux_na"))
        for one in _line(data, 1000, quantity).series
    ]
    names = {"approximate": "the paper's formula for K", "exact": "exact for Na"}
    return _chart("flux (exits per sweep)", series, **names)
