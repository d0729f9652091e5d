"""The tables and the figure of docs/study.md: python batch_runs/variants.py DIR

DIR holds the sweep of variants.toml. The figure is written there as study.png.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kchannel_abm import theory
from kchannel_abm.experiments import load, summarize

FAMILIES = ("basic", "unlimited", "capacity", "repulsion", "leaky", "biased", "knock_on")
COLOURS = ("#222222", "#888888", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00")


def study(folder: Path) -> pd.DataFrame:
    """Efficiency is the potassium flux over its value at p = 1, which theory gives exactly."""
    points = summarize(load(folder))
    points[["family", "value"]] = points["rule"].str.extract(r"(\w+)\(?([\d.]*)")
    points["value"] = pd.to_numeric(points["value"])
    always_low = [
        theory.predict(n_k=n, rule=rule, p_low=1).flux_k.value
        for n, rule in zip(points["n_k"], points["rule"], strict=True)
    ]
    return points.assign(
        efficiency=100 * points["flux_k"] / always_low,
        efficiency_err=100 * points["flux_k_err"] / always_low,
    )


def crossing(
    rows: pd.DataFrame, name: str, level: float, level_err: float = 0
) -> tuple[float, float]:
    """The value at which a column first crosses a level, and its error.

    On log axes, a parabola goes through the two rows around the crossing and a neighbour on either
    side. The disagreement between the two counts as error, on top of the noise.
    """
    x, y = np.log(rows["value"].to_numpy()), np.log(rows[name].to_numpy() / level)
    changes = np.flatnonzero(y[1:] * y[:-1] < 0)
    if not (len(changes) and np.isfinite(y).all()):
        return np.nan, np.nan
    at = changes[0]
    between, roots = np.linspace(x[at], x[at + 1], 1001), []
    for near in slice(max(0, at - 1), at + 2), slice(at, at + 3):
        curve = np.polyfit(x[near], y[near], len(x[near]) - 1)
        roots.append(between[abs(np.polyval(curve, between)).argmin()])
    noise = np.hypot((rows[f"{name}_err"] / rows[name]).iloc[at : at + 2].max(), level_err / level)
    spread = np.hypot(noise * (x[at + 1] - x[at]) / (y[at + 1] - y[at]), np.ptp(roots) / 2)
    return np.exp(np.mean(roots)), np.exp(np.mean(roots)) * spread


def smallest_capacity(sizes: pd.DataFrame) -> str:
    """A range where the data cannot tell, at two standard errors."""
    value, error = crossing(sizes, "efficiency", 95)
    ends = np.ceil([value - 2 * error, value + 2 * error])
    return " to ".join(dict.fromkeys(f"{end:.0f}" for end in ends))


def plus_minus(value: float, error: float) -> str:
    if not error > 0:
        return f"{value:.3g}"
    decimals = max(0, -int(np.floor(np.log10(error / 2))))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def answers(rules: pd.DataFrame) -> dict[str, dict[str, str]]:
    """One row of each table, from all the rules at one p and one ion count."""
    basic, unlimited = rules.loc["basic"], rules.loc["unlimited"]
    sizes = pd.concat([rules.loc[["basic"]].assign(value=1), rules[rules["family"] == "capacity"]])
    leaks = rules[rules["family"] == "leaky"]

    def efficiency(rule: str) -> str:
        return plus_minus(*rules.loc[rule, ["efficiency", "efficiency_err"]])

    def taken_back(rule: str) -> str:
        row, gain = rules.loc[rule], unlimited["efficiency"] - basic["efficiency"]
        share = (unlimited["efficiency"] - row["efficiency"]) / gain
        errors = [one["efficiency_err"] for one in (row, unlimited, basic)]
        error = np.linalg.norm(np.multiply(errors, [1, 1 - share, share])) / gain
        return plus_minus(100 * share, 100 * error)

    half = basic["selectivity"] / 2, basic["selectivity_err"] / 2
    return {
        "Efficiency (%)": {
            **{
                rule: efficiency(rule)
                for rule in ("basic", "capacity(3)", "capacity(4)", "unlimited")
            },
            "smallest capacity for 95%": smallest_capacity(sizes),
        },
        "The share (%) of the unlimited pore's gain over basic that repulsion takes back": {
            rule: taken_back(rule) for rule in rules.index[rules["family"] == "repulsion"]
        },
        "The sodium leak that halves the selectivity, and that brings it down to 2": {
            "selectivity without": plus_minus(basic["selectivity"], basic["selectivity_err"]),
            "halved at": plus_minus(*crossing(leaks, "selectivity", *half)),
            "2 at": plus_minus(*crossing(leaks, "selectivity", 2)),
        },
    }


def print_tables(points: pd.DataFrame) -> None:
    groups = points.groupby(["p_low", "n_k"])
    rows = {
        key: answers(groups.get_group(key).set_index("rule"))
        for key in sorted(groups.groups, key=lambda key: (-key[0], key[1]))
    }
    for title, columns in next(iter(rows.values())).items():
        print(f"\n{title}\n\n| p | N | {' | '.join(columns)} |\n{'|---' * (2 + len(columns))}|")
        for (p, n), tables in rows.items():
            print(f"| {p:g} | {n:,} | {' | '.join(tables[title].values())} |")


def figure(points: pd.DataFrame) -> Figure:
    sheet = Figure(figsize=(11, 6.6), dpi=120, layout="constrained")
    for row, p in zip(sheet.subplots(2, 3, sharex=True, sharey="row"), (0.01, 0.001), strict=True):
        for axes, n in zip(row, (100, 1000, 10000), strict=True):
            for family, colour, marker in zip(FAMILIES, COLOURS, "s*o^vDP", strict=True):
                rows = points.query(f"p_low == {p} and n_k == {n} and family == '{family}'")
                data = rows[["efficiency", "selectivity", "selectivity_err", "efficiency_err"]]
                size, layer = (9, 3) if family in FAMILIES[:2] else (4.5, 2)
                look = {"color": colour, "markersize": size, "linewidth": 0.8, "zorder": layer}
                axes.errorbar(*data.T.to_numpy(), fmt=f"{marker}-", label=family, **look)
            axes.axvline(95, color="0.6", linestyle=":", linewidth=1)
            axes.set(title=f"p = {p:g}, N = {n:,}", yscale="log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.spines[["top", "right"]].set_visible(False)
    sheet.supxlabel("efficiency: potassium flux as % of its value at p = 1 (dotted: 95%)")
    sheet.supylabel("selectivity, K / Na")
    sheet.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=7, frameon=False
    )
    return sheet


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    points = study(folder)
    print_tables(points)
    figure(points).savefig(folder / "study.png")
