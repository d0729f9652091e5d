"""The settings and numbers printed in the paper."""

CITATION = (
    "D. Andreucci, D. Bellaveglia, E.N.M. Cirillo and S. Marconi, "
    "“Monte Carlo study of gating and selection in potassium channels”, arXiv:1108.0356"
)

SIZE = 101
SITES = SIZE**2
SWEEPS = 10**7
COUNTS = (100, 1000, 3000, 5000, 10000)
PHYSIOLOGICAL, CROWDED = COUNTS[0], COUNTS[-1]
MEAN_FIELD_COUNT = 3000
POWER_LAW_HOLDS_FROM = 0.08
P_VALUES = (0.001, 0.003, 0.005, 0.007, 0.01, 0.03, 0.05, 0.07, 0.1, 0.3, 0.5, 0.7, 1.0)
COUNTS_1D = {100: (100, 1000, 3000), 1000: (1000, 3000, 5000)}  # by size

OCCUPANCY_P = 0.01
OCCUPANCY_SWEEPS = 3 * 10**7
OCCUPANCY_STAYS_BELOW = {100: 4, 1000: 15, 5000: 62}

# Numbers are text, since their last digit says how finely they can be compared.
A1 = dict(zip(COUNTS, ("0.863", "0.904", "0.974", "1.014", "1.072"), strict=True))
B1 = dict(zip(COUNTS, ("0.860", "0.798", "0.694", "0.616", "0.480"), strict=True))
B2 = {
    0.001: "0.000131",
    0.003: "0.000376",
    0.005: "0.000626",
    0.007: "0.000877",
    0.01: "0.001220",
    0.03: "0.003608",
    0.05: "0.006034",
    0.07: "0.008424",
    0.1: "0.011714",
    0.3: "0.030739",
    0.5: "0.045562",
    0.7: "0.057753",
    1.0: "0.071680",
}
A2 = "0"
SLOPE_LAW = {"a3": "0.000", "b3": "0.118", "a3'": "7.96", "b3'": "5.98"}  # a3 is printed as 0
MEAN_FIELD_B3 = {1: "1.33", 2: "1.92"}  # the b3' that each order implies
IONS_AT_150_MM = "25.88"
