"""Runs that are kept for comparing: as ghosts in the plots, and as rows of a table."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from ..parameters import Parameters
from ..result import Result
from ..support import checks
from ..support.files import spreadsheet_safe
from .curve import CurvePoint
from .svg import element
from .wording import lasting, measured, plain, title

NAMES = "ABCDEFGHIJKL"
_ALWAYS = ("rule", "p_low", "scheme", "voltage")
_NEVER = ("burn_in", "voltage_was_changed")
_HEADS = {"p_low": "p", "n_k": "K ions", "n_na": "Na ions"}
_RESULTS = {
    "current": "Current (pA)",
    "open_probability": "Open",
    "flux_k": "K flux",
    "flux_na": "Na flux",
    "selectivity": "Selectivity",
}


class Pin(NamedTuple):
    name: str
    lesson: str
    channel: Parameters
    settings: dict[str, Any]  # as plain values, with the engine and the seed
    history: list[Result]
    curve: list[CurvePoint]
    dwells: Any
    caveats: list[str]

    @property
    def latest(self) -> Result:
        return self.history[-1]


def table(pins: Sequence[Pin]) -> str:
    """The main settings and those that tell the runs apart, with the results."""
    names = dict.fromkeys(name for pin in pins for name in pin.settings)
    values = {name: {p.settings[name] for p in pins if name in p.settings} for name in names}
    varying = [name for name in _ALWAYS if name in names]
    varying += [name for name in names if len(values[name]) > 1 and name not in _ALWAYS + _NEVER]
    results = [name for name in _RESULTS if any(name in _shown_results(pin) for pin in pins)]
    titles = [_HEADS.get(name) or title(name) for name in varying] + [
        _RESULTS[name] for name in results
    ]
    rows = [_row(["Run", *titles, "Length"], "th")]
    for pin in pins:
        now, dt = pin.latest, pin.channel.dt
        cells = [pin.name, *(_shown(pin.settings.get(name)) for name in varying)]
        for name in results:
            value = measured(getattr(now, name), getattr(now, f"{name}_err"))
            cells.append(value if name in _shown_results(pin) else "–")
        length = lasting(now.sweep * dt) if dt else f"{now.sweep:,} sweeps"
        rows.append(_row([*cells, length + " ⚠" * bool(pin.caveats)], "td"))
    note = "⚠ It had a warning when it was pinned." * any(pin.caveats for pin in pins)
    return element("table", "".join(rows)) + element("small", note)


def as_csv(pins: Sequence[Pin]) -> str:
    rows = [
        {"run": pin.name} | pin.settings | vars(pin.latest) | {"warnings": " ".join(pin.caveats)}
        for pin in pins
    ]
    return csv_of(rows)


def csv_of(rows: list[dict[str, Any]]) -> str:
    def safe(cell: Any) -> Any:
        return spreadsheet_safe(cell) if isinstance(cell, str) else cell

    return pd.DataFrame(rows, dtype=object).map(safe).to_csv(index=False, lineterminator="\n")


def _shown_results(pin: Pin) -> list[str]:
    return list(_RESULTS)[:2] if pin.channel.scheme else list(_RESULTS)[2:]


def _shown(value: Any) -> str:
    if checks.is_number(value):
        return plain(value, 6) if value < 1e10 else str(value)  # a seed may be long
    return "–" if value is None else str(value)


def _row(cells: Sequence[str], tag: str) -> str:
    return element("tr", "".join(element(tag, escape(cell)) for cell in cells))
