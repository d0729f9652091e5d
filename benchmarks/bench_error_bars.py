"""How often do 95% intervals cover the exact value? The target is 90 to 98%."""

from kchannel_abm import EventModel, theory

SEEDS = 1000
NAMES = ("flux_k", "flux_na", "selectivity", "mean_occupancy")
UNLIMITED = {"rule": "unlimited", "burn_in": 50_000}
CASES = [  # the first four are about as short as a run can be without a warning
    UNLIMITED | {"n_k": 1000, "p_low": 0.01, "sweeps": 10**6},
    UNLIMITED | {"n_k": 100, "p_low": 0.9, "sweeps": 10**6},
    UNLIMITED | {"size": 100, "dim": 1, "n_k": 100, "p_low": 0.003, "sweeps": 500_000},
    UNLIMITED | {"size": 100, "dim": 1, "n_k": 100, "p_low": 0.9, "sweeps": 500_000},
    UNLIMITED | {"n_k": 1000, "p_low": 0.001, "sweeps": 10**7},
    {"size": 3, "n_k": 2, "n_na": 1, "p_low": 0.2, "low_dwell": 10, "sweeps": 10**5},
]

if __name__ == "__main__":
    print(*NAMES, "warned", "channel", sep="\t")
    for case in CASES:
        channel = {name: case[name] for name in case.keys() - {"sweeps", "burn_in"}}
        exact = {name: estimate.value for name, estimate in vars(theory.predict(**channel)).items()}
        covered, warned = dict.fromkeys(NAMES, 0), 0
        for replicate in range(SEEDS):
            model = EventModel(**case, base_seed=1, replicate=replicate)
            model.advance(case["sweeps"])
            result = vars(model.result())
            warned += bool(model.caveats())
            for name in NAMES:
                covered[name] += abs(result[name] - exact[name]) < 1.96 * result[f"{name}_err"]
        print(*(f"{count / SEEDS:.1%}" for count in (*covered.values(), warned)), case, sep="\t")
