"""Runs that are kept for comparing: as ghosts in the plots, and as rows of a table."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from ..files.writing import spreadsheet_safe
from ..pores.channel import Channel
from ..result import Result
from ..support import checks
from .curve import CurvePoint
from .svg import element
from .wording import lasting, measured, plain, title

NAMES = "ABCDEFGHIJKL"
_PORE = ("pore_class", "ion_class", "scheduler_class", "rule", "scheme")
_ALWAYS = (*_PORE, "p_low", "voltage")
_NEVER = ("burn_in", "voltage_was_changed")
_HEADS = {"p_low": "p", "n_k": "K ions", "n_na": "Na ions"}
_RESULTS = {
    "selectivity": "Selectivity",
    "flux_k": "K flux",
    "flux_na": "Na flux",
    "current": "Current (pA)",
    "open_probability": "Share of time open",
}


class Pin(NamedTuple):
    name: str
    lesson: str
    channel: Channel
    settings: dict[str, Any]  # as plain values, with the engine and the seed
    history: list[Result]
    curve: list[CurvePoint]
    dwells: Any
    caveats: list[str]

    @property
    def latest(self) -> Result:
        return self.history[-1]


def table(pins: Sequence[Pin], first: str = "") -> str:
    """Rules and schemes have other results, so each have a table. `first` names its lead."""
    kinds = ([pin for pin in pins if bool(pin.channel.scheme) == real] for real in (False, True))
    note = "⚠ It had a warning when it was pinned." * any(pin.caveats for pin in pins)
    return "".join(_table(alike, first) for alike in kinds if alike) + element("small", note)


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


def _table(pins: Sequence[Pin], first: str) -> str:
    """A run's settings go under its results, where any number of them can wrap."""
    results = [name for name in _RESULTS if any(_has(pin, name) for pin in pins)]
    results.sort(key=lambda name: name != first)
    given = dict.fromkeys(name for pin in pins for name in pin.settings)
    varying = [name for name in given if len({pin.settings.get(name) for pin in pins}) > 1]
    names = [name for name in _ALWAYS if name in given]
    names += [name for name in varying if name not in _ALWAYS + _NEVER]
    rows = [element("tr", _cells(["Run", *(_RESULTS[name] for name in results)], "th"))]
    for pin in pins:
        now, dt = pin.latest, pin.channel.dt
        values = [
            measured(getattr(now, name), getattr(now, f"{name}_err")) if _has(pin, name) else "–"
            for name in results
        ]
        run = element("th", pin.name + "\xa0⚠" * bool(pin.caveats), rowspan=2)
        rows.append(element("tr", run + _cells([v.replace("± ", "±\xa0") for v in values], "td")))
        words = [_setting(name, pin.settings.get(name)) for name in names]
        length = lasting(now.sweep * dt) if dt else f"{now.sweep:,} sweeps"
        words.append(length.replace(" ", "\xa0"))
        rows.append(element("tr", element("td", escape("; ".join(words)), colspan=len(results))))
    return element("table", "".join(rows))


def _has(pin: Pin, result: str) -> bool:
    if scheme := pin.channel.scheme:
        return result == "current" or (result == "open_probability" and scheme.can_shut)
    return result in ("selectivity", "flux_k", "flux_na")


def _setting(name: str, value: Any) -> str:
    if name in _PORE:
        return value.rpartition(":")[2] if name.endswith("_class") else value
    return f"{_HEADS.get(name) or title(name)}\xa0=\xa0{_shown(value)}"


def _shown(value: Any) -> str:
    if checks.is_number(value):
        return plain(value, 6) if value < 1e10 else str(value)  # a seed may be long
    return "–" if value is None else str(value)


def _cells(cells: Sequence[str], tag: str) -> str:
    return "".join(element(tag, escape(cell)) for cell in cells)
