"""Current against voltage with mesa.batch_run: python batch_runs/voltage.py [SECONDS]"""

import sys
from pathlib import Path

import mesa

from kchannel_abm import EventModel
from kchannel_abm.experiments import plot, summarize

if __name__ == "__main__":
    grid = {
        "scheme": "one_site",
        "voltage": range(-150, 151, 50),  # mV
        "k_out": [15, 150],  # mM, against 150 inside
        "duration": float(sys.argv[1]) if len(sys.argv) > 1 else 2e-4,  # s
        "base_seed": 42,
        "replicate": range(2),
    }
    rows = mesa.batch_run(EventModel, grid)

    Path("results").mkdir(exist_ok=True)
    summarize(rows).to_csv("results/voltage.csv", index=False)
    plot(rows, y="current", x="voltage", by="k_out").savefig("results/voltage.png")
    print("Wrote results/voltage.csv and results/voltage.png")
