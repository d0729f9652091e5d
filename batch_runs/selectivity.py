"""Selectivity against p with mesa.batch_run: python batch_runs/selectivity.py [SWEEPS]"""

import sys
from pathlib import Path

import mesa
import pandas as pd

from kchannel_abm import EventModel
from kchannel_abm.experiments import plot

if __name__ == "__main__":  # batch_run's workers import this file
    grid = {
        "p_low": [0.003, 0.01, 0.03, 0.1, 0.3, 1],
        "n_k": [100, 1000],
        "sweeps": float(sys.argv[1]) if len(sys.argv) > 1 else 1e7,
        "base_seed": 42,
        "replicate": range(4),  # not iterations=4, which would repeat one run four times
    }
    runs = pd.DataFrame(mesa.batch_run(EventModel, grid, number_processes=None))

    Path("results").mkdir(exist_ok=True)
    runs.to_csv("results/selectivity.csv", index=False)
    plot(runs, y="selectivity", x="p_low", by="n_k").savefig("results/selectivity.png")
    print("Wrote results/selectivity.csv and results/selectivity.png")
