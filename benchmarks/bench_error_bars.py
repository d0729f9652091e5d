"""How often do 95% intervals cover the exact value? The target is 92 to 98%."""

import warnings

from kchannel_abm import Scheme, simulate, theory

SEEDS = 1000
NAMES = ("flux_k", "flux_na", "selectivity", "mean_occupancy", "current")
UNLIMITED = {"rule": "unlimited", "burn_in": 50_000}
TINY = {"size": 3, "n_k": 2, "n_na": 1, "p_low": 0.2, "low_dwell": 10}
LEAK = {"scheme": Scheme({"P + K_in -> P + K_out": "0.5 * k_max"}), "size": 21, "burn_in": 2000}
CASES = [  # the first four are about as short as a run can be without a warning
    UNLIMITED | {"n_k": 1000, "p_low": 0.01, "sweeps": 10**6},
    UNLIMITED | {"n_k": 100, "p_low": 0.9, "sweeps": 10**6},
    UNLIMITED | {"size": 100, "dim": 1, "n_k": 100, "p_low": 0.003, "sweeps": 500_000},
    UNLIMITED | {"size": 100, "dim": 1, "n_k": 100, "p_low": 0.9, "sweeps": 500_000},
    TINY | {"sweeps": 10**5},
    LEAK | {"sweeps": 10**5},
    UNLIMITED | {"n_k": 1000, "p_low": 0.01, "precision": 0.005},
    TINY | {"precision": 0.03},
    LEAK | {"precision": 0.01},
]

if __name__ == "__main__":
    print(*NAMES, "warned", "channel", sep="\t")
    for case in CASES:
        exact = {name: estimate.value for name, estimate in vars(theory.predict(**case)).items()}
        covered, warned = dict.fromkeys(NAMES, 0), 0
        for replicate in range(SEEDS):
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = vars(simulate(**case, base_seed=1, replicate=replicate))
            warned += bool(caught)
            for name in NAMES:
                covered[name] += abs(result[name] - exact[name]) < 1.96 * result[f"{name}_err"]
        shares = (f"{count / SEEDS:.1%}" if count else "" for count in covered.values())
        print(*shares, f"{warned / SEEDS:.1%}", case, sep="\t", flush=True)
