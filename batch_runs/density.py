"""Potassium flux against density with mesa.batch_run: python batch_runs/density.py [SWEEPS]"""

import sys
from pathlib import Path

import mesa

from kchannel_abm import EventModel
from kchannel_abm.experiments import plot, summarize

if __name__ == "__main__":
    sweeps = float(sys.argv[1]) if len(sys.argv) > 1 else 1e7
    grid = {"n_k": [100, 1000, 3000, 10000], "p_low": [0.01, 0.3], "sweeps": sweeps}
    rows = mesa.batch_run(EventModel, grid | {"base_seed": 42, "replicate": range(4)})

    points = summarize(rows)  # a row for each point, with means and standard errors
    points["density"] = points["n_k"] / points["size"] ** points["dim"]
    Path("results").mkdir(exist_ok=True)
    points.to_csv("results/density.csv", index=False)
    plot(rows, y="flux_k", x="n_k", by="p_low").savefig("results/density.png")
    print("Wrote results/density.csv and results/density.png")
