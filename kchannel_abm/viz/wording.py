"""How the page writes numbers, and the package's messages in the page's own words."""

import math
import re

import numpy as np

from ..channel.keywords import KEYWORDS
from ..support.wording import number, power_of_ten

TITLES = {name: row.title for name, row in KEYWORDS.items()}
TITLES |= {"engine": "Engine", "seed": "Seed", "low_dwell": "Mean spell of low affinity"}
_UNITS = {name: row.unit for name, row in KEYWORDS.items()} | {"low_dwell": "sweeps"}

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


def title(name: str) -> str:
    """A keyword's, with its unit."""
    unit = _UNITS.get(name)
    return f"{TITLES[name]} ({unit})" if unit else TITLES[name]


def reworded(message: str, typed: str = "") -> str:
    """The page has titled fields and a Play button, where Python has keywords.

    A refused number is echoed as it was `typed`.
    """

    def named(name: str) -> str:
        return TITLES.get(name) or name.removeprefix("rule_").removeprefix("scheme_")

    def refused(found: re.Match) -> str:
        as_typed = len(typed) <= 40 and not isinstance(number(typed.replace("−", "-")), str)
        return f"{named(found[1])} cannot be {typed.strip() if as_typed else found[2]}"

    def play_on(found: re.Match) -> str:
        length = lasting(float(found[2])) if found[2] else f"{int(found[3]):,} sweeps"
        return f"{'Play' if found[1] == 'U' else 'play'} on to {length}"

    message = re.sub(r"([Uu])se (?:duration=(\S+) \()?sweeps=(\d+)\)?", play_on, message)
    message = re.sub(r"^(\w+)=(.*?) is not valid", refused, message)
    message = re.sub(r"Use burn_in=(\d+)", lambda m: f"Set Burn-in to {int(m[1]):,}", message)
    message = re.sub(r"(?<=about )(\d[\d.e+-]*) s\b", lambda m: lasting(float(m[1]), 2), message)
    message = re.sub(r"(?<=about )\d[\d.]*e[+-]\d+", lambda m: plain(float(m[0])), message)
    return re.sub(rf"\b({'|'.join(TITLES)})=", lambda m: f"{named(m[1])} = ", message)
