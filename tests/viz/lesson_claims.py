"""Every number that a lesson quotes, step by step, and where the page must show it."""

import re


def setting(name):
    return "setting", name


def result(name):
    return "result", name


ARITHMETIC = "arithmetic", ""  # it follows from the settings that are checked
SELECTIVITY, CURRENT, OPEN = map(result, ("selectivity", "current", "open_probability"))
VOLTAGE, SUM = setting("voltage"), ("words", ".kc-plot-sum")

CLAIMS = {
    "selection": [[], [("6", SELECTIVITY)], [("1", setting("p_low"))], [("1", SELECTIVITY)], []],
    "one-ion": [[], [("9", setting("size"))], [("0.001", result("flux_k"))], []],
    "crowding": [
        [("100", setting("n_k"))],
        [("10,000", setting("n_na"))],
        [("5", SELECTIVITY)],
        [("100", ("times", "flux_na")), ("10", ("times", "flux_k"))],
    ],
    "places": [
        [("1", setting("rule_n")), ("4", SELECTIVITY)],
        [("4", setting("rule_n"))],
        [("14", SELECTIVITY), ("0.0014", result("flux_na"))],
        [],
    ],
    "depletion": [
        [("0.17", result("flux_na"))],
        [("0.01", setting("p_low"))],
        [("100", ARITHMETIC), ("0.0026", result("flux_na")), ("65", ("smaller", "flux_na"))],
        [],
    ],
    "line": [
        [("0.1", result("flux_k"))],
        [("2", setting("dim")), ("7", setting("size"))],
        [("0.2", result("flux_k"))],
        [],
    ],
    "nernst": [
        [("150", ("words", ".kc-sides")), ("15", setting("k_out"))],
        [("−100", VOLTAGE)],
        [("−100", ("setting so far", "voltage"))],
        [("−59", VOLTAGE), ("0", CURRENT)],
    ],
    "block": [[("12", CURRENT)], [("30", setting("na_in"))], [("4", CURRENT)], []],
    "drug": [
        [("−50", VOLTAGE), ("−1.8", CURRENT)],
        [("1", setting("b_out"))],
        [("0.27", OPEN)],
        [("50", VOLTAGE)],
        [("0.73", OPEN)],
    ],
    "openings": [
        [("0.5", OPEN)],
        [("40", VOLTAGE)],
        [("0.9", OPEN), ("10", SUM), ("1,000", SUM)],
        [],
    ],
}


def numbers_in(text):
    return re.findall(r"−?\d+(?:[.,]\d+)*", text)


def number_of(quoted):
    return float(quoted.replace("−", "-").replace(",", ""))


def rounding_of(quoted):
    """Half of its last digit, where the zeros that end a whole number are no digits."""
    whole, _, decimals = quoted.replace(",", "").partition(".")
    if number_of(quoted) == 0:
        return 0.02
    return 10.0 ** (-len(decimals) if decimals else len(whole) - len(whole.rstrip("0"))) / 2
