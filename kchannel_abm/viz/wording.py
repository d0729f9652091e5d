"""How the page writes numbers, and the package's messages in the page's own words."""

import math
import re

import numpy as np

from ..channel.keywords import keyword_row
from ..channel.species import stem
from ..pores.channel import Channel
from ..support.wording import number, power_of_ten

_OWN_TITLES = {"engine": "Engine", "seed": "Seed", "low_dwell": "Mean spell of low affinity"}
_OWN_TITLES |= {"k_mobility": "Mobility of K", "na_mobility": "Mobility of Na"}
_RESULTS = {
    "selectivity": "Selectivity",
    "current": "Current (pA)",
    "open_probability": "Share of time open",
    "mean_occupancy": "Ions in the pore",
}
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12}


def plain(value: float, digits: int = 3) -> str:
    """Written out, as in 0.00049 and 12,000, for as long as that can be read."""
    if not math.isfinite(value):
        return "–"
    if value and not 1e-7 <= abs(value) < 1e10:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{plain(float(mantissa), digits)}×{power_of_ten(int(exponent))}"
    if abs(value) >= 1000:
        return f"{value:,.0f}".replace("-", "−")
    written = np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")
    return written.replace("-", "−")


def measured(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not (math.isfinite(value) and 1e-10 < error < math.inf):
        return plain(value)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}".replace("-", "−")


def time_unit(seconds: float) -> tuple[str, float]:
    fitting = (unit for unit in _TIME_UNITS.items() if seconds >= 0.9995 * unit[1])
    return next(fitting, ("ps", 1e-12))


def lasting(seconds: float, digits: int = 3) -> str:
    name, size = time_unit(seconds)
    return f"{plain(seconds / size, digits)} {name}"


def named(keyword: str) -> str:
    """What the page calls a keyword, or an argument of the pore."""
    if row := keyword_row(keyword):
        return _OWN_TITLES.get(keyword, row.title)
    return _OWN_TITLES.get(keyword) or keyword.removeprefix("rule_").removeprefix("scheme_")


def title(keyword: str) -> str:
    """Its name with its unit."""
    row = keyword_row(keyword)
    unit = "sweeps" if keyword == "low_dwell" else row and row.unit
    return f"{named(keyword)} ({unit})" if unit else named(keyword)


def result_title(name: str, channel: Channel) -> str:
    fluxes = {f"flux_{stem(species)}": f"{species} flux" for species in channel.species}
    return (_RESULTS | fluxes)[name]


def reworded(message: str, typed: str = "", reach: float = math.inf) -> str:
    """The page has titled fields and a Play button, where Python has keywords.

    A refused number is echoed as it was `typed`. Playing on will `reach` so many sweeps in
    good time, and a longer run needs more speed.
    """

    def assigned(found: re.Match) -> str:
        known = keyword_row(found[1]) or found[1] in _OWN_TITLES
        return f"{named(found[1])} = " if known else found[0]

    def refused(found: re.Match) -> str:
        as_typed = len(typed) <= 40 and not isinstance(number(typed.replace("−", "-")), str)
        return f"{named(found[1])} cannot be {typed.strip() if as_typed else found[2]}"

    def play_on(found: re.Match) -> str:
        length = lasting(float(found[2])) if found[2] else f"{int(found[3]):,} sweeps"
        advice = "raise the speed, and play" if int(found[3]) > reach else "play"
        return f"{advice.capitalize() if found[1] == 'U' else advice} on to {length}"

    message = re.sub(r"([Uu])se (?:duration=(\S+) \()?sweeps=(\d+)\)?", play_on, message)
    message = re.sub(r"^(\w+)=(.*?) is not valid", refused, message)
    message = re.sub(r"Use burn_in=(\d+)", lambda m: f"Set Burn-in to {int(m[1]):,}", message)
    message = re.sub(r"(?<=about )(\d[\d.e+-]*) s\b", lambda m: lasting(float(m[1]), 2), message)
    message = re.sub(r"(?<=about )\d[\d.]*e[+-]\d+", lambda m: plain(float(m[0])), message)
    return re.sub(r"\b(\w+)=", assigned, message)
