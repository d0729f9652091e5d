"""A mixture of two ions carries less than either: python batch_runs/mole_fraction.py [SECONDS]"""

import sys
from pathlib import Path

import mesa

from kchannel_abm import EventModel
from kchannel_abm.experiments import plot, summarize

if __name__ == "__main__":
    rows = []
    for rubidium in 0, 5, 15, 30, 60, 90, 120, 150:  # mM, of 150 in all, on both sides
        grid = {
            "scheme": "mole_fraction",
            "voltage": 50,  # mV
            "rb_in": rubidium,
            "rb_out": rubidium,
            "k_in": 150 - rubidium,
            "k_out": 150 - rubidium,
            "duration": float(sys.argv[1]) if len(sys.argv) > 1 else 2e-3,  # s
            "base_seed": 42,
            "replicate": range(2),
        }
        rows += mesa.batch_run(EventModel, grid, display_progress=False)

    Path("results").mkdir(exist_ok=True)
    summarize(rows).to_csv("results/mole_fraction.csv", index=False)
    plot(rows, y="current", x="rb_in").savefig("results/mole_fraction.png")
    print("Wrote results/mole_fraction.csv and results/mole_fraction.png")
