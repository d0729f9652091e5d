"""Diffusing against ballistic ions, for docs/study.md: python batch_runs/ballistic.py [SWEEPS]

It prints the table, and writes results/ballistic.png. Agents would take hours at the paper's size,
so the ion of models/ballistic_ion.py is followed here from wall to wall. The tests compare the two.
"""

import heapq
import math
import sys
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kchannel_abm import EventModel, theory

SIZE, IONS, REPLICATES, BURN_IN = 101, 100, 20, 10**5
P_VALUES = (1, 0.1, 0.03, 0.01, 0.005, 0.003, 0.001)
SELECTIVITY = 100  # at which the walks are compared
# So few ballistic ions give about the flux of IONS diffusing ones at p = 1.
FEWER = round(float(theory.sodium(1, IONS).flux) * 8 * SIZE**2)


@numba.njit
def flight(size: int, column: int, row: int, rng: np.random.Generator) -> int:
    """Sweeps to the next knock, for an ion that has bounced off the pore and is on this site."""
    x, y, sweeps = column + 1.0, row + rng.random(), 0
    vy = rng.uniform(-1, 1)
    vx = -math.sqrt(1 - vy**2)
    while True:
        to_side, to_end = (size * (vx > 0) - x) / vx, (size * (vy > 0) - y) / vy
        x, y = x + vx * min(to_side, to_end), y + vy * min(to_side, to_end)
        last_column, last_row = column, row
        column, row = min(int(x), size - 1), min(int(y), size - 1)
        sweeps += abs(column - last_column) + abs(row - last_row) + 1  # the bounce takes one
        if to_side < to_end and vx > 0 and row == size // 2:
            return sweeps
        along = rng.uniform(-1, 1)
        away = math.sqrt(1 - along**2)
        if to_side < to_end:
            y, vx, vy = row + rng.random(), -math.copysign(away, vx), along
        else:
            x, vx, vy = column + rng.random(), along, -math.copysign(away, vy)


def ballistic_flux(n_k: int, p_low: float, sweeps: int, seed: int, size: int = SIZE) -> float:
    """The potassium flux of the basic pore, from knock to knock."""
    rng = np.random.default_rng([seed, n_k, round(1 / p_low)])
    knocks: list[int] = []  # the sweep of each free ion's next one

    def send_off(sweep: int, exits: bool) -> int:
        """Plan the ion's next knock, and return whether it counts as a measured exit."""
        site = divmod(int(rng.integers(size**2)), size) if exits else (size - 1, size // 2)
        heapq.heappush(knocks, sweep + flight(size, *site, rng))
        return exits and sweep > BURN_IN

    for _ in range(n_k):
        send_off(0, exits=True)
    exits, bound, next_low = 0, False, 0
    while (sweep := min(knocks[:1] + [next_low] * bound)) <= BURN_IN + sweeps:
        if next_low < sweep:  # the gate has no memory, so it is drawn only when it matters
            next_low = sweep - 1 + rng.geometric(p_low)
        if sweep == next_low:  # low affinity: first the bound ion, then each knock
            if not bound:
                heapq.heappop(knocks)
            bound = False
            exits += send_off(sweep, exits=rng.random() < 1 / 2)
        else:
            heapq.heappop(knocks)
            if bound:
                send_off(sweep, exits=False)
            bound = True
    return exits / sweeps


def diffusing_flux(n_k: int, p_low: float, sweeps: int, seed: int) -> float:
    model = EventModel(n_k=n_k, n_na=0, p_low=p_low, burn_in=BURN_IN, base_seed=1, replicate=seed)
    model.advance(30 * sweeps)  # these cost little
    return model.result().flux_k


def measure(flux: Callable[..., float], n_k: int, sweeps: int, seed: int) -> pd.DataFrame:
    """Efficiency and selectivity at each p, from one independent set of runs.

    Sodium needs no runs. It leaves at a knock with chance p/2, and each refusal adds 4L² sweeps on
    average to the cycle that it has at p = 1, where it acts as potassium does.
    """
    p = np.array(P_VALUES)
    potassium = np.array([flux(n_k, one, sweeps, seed) for one in P_VALUES])
    sodium = n_k / (n_k / potassium[0] + 4 * SIZE**2 * (2 / p - 2))
    efficiency, selectivity = 100 * potassium / potassium[0], potassium / sodium
    return pd.DataFrame(
        {"flux": potassium, "efficiency": efficiency, "selectivity": selectivity}, p
    )


def answers(runs: pd.DataFrame) -> dict[str, float]:
    """Efficiency falls almost linearly with selectivity, so it is interpolated."""
    return {
        "Flux at p = 1 (exits in 1,000 sweeps)": 1000 * runs["flux"][1],
        "Efficiency at p = 0.01 (%)": runs["efficiency"][0.01],
        "Efficiency at p = 0.001 (%)": runs["efficiency"][0.001],
        "Selectivity at p = 0.01": runs["selectivity"][0.01],
        f"Efficiency at a selectivity of {SELECTIVITY} (%)": np.interp(
            SELECTIVITY, runs["selectivity"], runs["efficiency"]
        ),
    }


def print_table(walks: dict[str, list[pd.DataFrame]]) -> None:
    tables = [pd.DataFrame(map(answers, replicates)) for replicates in walks.values()]
    print(f"| | {' | '.join(walks)} |\n{'|---' * (1 + len(walks))}|")
    for name in tables[0]:
        digits = 4 if name.startswith("Flux") else 2
        cells = (f"{t[name].mean():.{digits}f} ± {t[name].sem():.{digits}f}" for t in tables)
        print(f"| {name} | {' | '.join(cells)} |")


def figure(walks: dict[str, list[pd.DataFrame]]) -> Figure:
    sheet = Figure(figsize=(9, 3.8), dpi=120, layout="constrained")
    by_p, by_selectivity = sheet.subplots(1, 2, sharey=True)
    looks = zip(("o-", "s-", "^-"), ("#0072B2", "#D55E00", "#009E73"), strict=True)
    for (name, replicates), (marks, colour) in zip(walks.items(), looks, strict=True):
        points = pd.concat(replicates).groupby(level=0)
        mean, error = points.mean(), points.sem()
        look = {"fmt": marks, "color": colour, "markersize": 4, "linewidth": 1, "label": name}
        by_p.errorbar(mean.index, mean.efficiency, error.efficiency, **look)
        by_selectivity.errorbar(
            mean.selectivity, mean.efficiency, error.efficiency, error.selectivity, **look
        )
    by_p.set(xlabel="probability of low affinity, p", ylabel="efficiency (%)", xscale="log")
    by_p.xaxis.set_major_formatter("{x:g}")
    by_p.legend(frameon=False)
    by_selectivity.set(xlabel="selectivity, K / Na")
    for axes in sheet.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return sheet


if __name__ == "__main__":
    sweeps = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**7
    walks = {
        f"{n_k} {name}": [measure(flux, n_k, sweeps, seed) for seed in range(REPLICATES)]
        for name, flux, n_k in (
            ("diffusing", diffusing_flux, IONS),
            ("ballistic", ballistic_flux, IONS),
            ("ballistic", ballistic_flux, FEWER),
        )
    }
    print_table(walks)
    Path("results").mkdir(exist_ok=True)
    figure(walks).savefig("results/ballistic.png")
