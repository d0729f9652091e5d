"""Numbers with units, as people write them."""

import re
from decimal import Decimal

_MICRO = "uµμ"
# For each unit that the package uses, the powers of ten of the others that it reads.
UNITS: dict[str, dict[str, int]] = {
    "mV": {"mV": 0, "V": 3, "mv": 0} | {f"{u}V": -3 for u in _MICRO},
    "mM": {"mM": 0, "M": 3, "nM": -6, "mmol/L": 0, "mol/L": 3} | {f"{u}M": -3 for u in _MICRO},
    "s": {"s": 0, "ms": -3, "ns": -9, "ps": -12} | {f"{u}s": -6 for u in _MICRO},
    "m": {"m": 0, "nm": -9, "pm": -12, "Å": -10, "\u212b": -10} | {f"{u}m": -6 for u in _MICRO},
    "m²/s": {
        f"{length}{square}/{time}": 2 * power - per
        for length, power, time, per in (("m", 0, "s", 0), ("cm", -2, "s", 0), ("nm", -9, "ns", -9))
        for square in ("²", "^2", "2")
    },
    "K": {"K": 0, "°C": 0, "C": 0},
    "pA": {"pA": 0, "fA": -3, "nA": 3, "A": 12} | {f"{u}A": 6 for u in _MICRO},
    "pS": {"pS": 0, "fS": -3, "nS": 3},
    "Hz": {"Hz": 0, "kHz": 3, "MHz": 6},
}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(\S*)\s*")


def in_unit(text: str, unit: str) -> float | None:
    """`in_unit("0.15 M", "mM")` is 150. None if the text is no number, or has another unit."""
    parts = _QUANTITY.fullmatch(text.replace("−", "-")) if len(text) < 100 else None
    if not parts or (written := parts[2] or unit) not in UNITS[unit]:
        return None
    zero = Decimal("273.15") if written.endswith("C") else 0
    return float(Decimal(parts[1]).scaleb(UNITS[unit][written]) + zero)  # 1 nm is exactly 1e-9
