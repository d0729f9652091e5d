"""Block that deepens at negative voltage: python batch_runs/blocker.py [SECONDS]"""

import sys
from pathlib import Path

import mesa

from kchannel_abm import EventModel
from kchannel_abm.experiments import plot, summarize

if __name__ == "__main__":
    grid = {
        "scheme": "blocker",
        "voltage": range(-100, 101, 25),  # mV
        "b_out": [0, 1, 5],  # mM of the blocker, whose dissociation constant is 1 mM at 0 mV
        "duration": float(sys.argv[1]) if len(sys.argv) > 1 else 5e-3,  # s
        "base_seed": 42,
    }
    rows = mesa.batch_run(EventModel, grid)

    Path("results").mkdir(exist_ok=True)
    summarize(rows).to_csv("results/blocker.csv", index=False)
    plot(rows, y="current", x="voltage", by="b_out").savefig("results/blocker.png")
    print("Wrote results/blocker.csv and results/blocker.png")
