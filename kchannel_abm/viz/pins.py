"""Runs that are kept for comparing: as ghosts in the plots, and as rows of a table."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..channel.keywords import CLASS_KEYWORDS
from ..files.writing import spreadsheet_safe
from ..pores.channel import Channel
from ..result import Result
from ..support import checks
from .curve import CurvePoint
from .svg import element
from .watch import Watch
from .wording import measured, plain, result_title, title

NAMES = "ABCDEFGHIJKL"
BEFORE = "before"  # the run that a lesson keeps by itself, which takes no place in the table
_PORE = (*CLASS_KEYWORDS, "rule", "scheme")
_ALWAYS = (*_PORE, "p_low", "voltage")
_NEVER = ("burn_in", "voltage_was_changed")
_HEADS = {"p_low": "p", "n_k": "K ions", "n_na": "Na ions"}


class Pin(NamedTuple):
    name: str
    lesson: str
    channel: Channel
    settings: dict[str, Any]  # as plain values, with the engine and the seed
    history: list[Result]
    curve: list[CurvePoint]
    dwell_counts: np.ndarray
    caveats: list[str]
    measures: tuple[str, ...]
    length: str  # such as "2,000 sweeps" or "3 ms"
    earlier: dict[float, Result]  # at the voltages that it had left

    @classmethod
    def of(cls, seen: Watch, name: str, lesson: str, settings: dict[str, Any]) -> "Pin":
        run = seen.history, seen.curve, seen.dwell_counts, seen.caveats, seen.measures
        return cls(
            name, lesson, seen.channel, settings, *run, seen.span(seen.latest.sweep), seen.earlier
        )

    @property
    def label(self) -> str:
        """Beside its marks in a plot."""
        return "" if self.name == BEFORE else self.name

    @property
    def latest(self) -> Result:
        return self.history[-1]


def table(pins: Sequence[Pin], first: str = "") -> str:
    """Rules and schemes have other results, so each have a table. `first` names its lead."""
    kinds = dict.fromkeys(pin.channel.kind for pin in pins)
    html = "".join(_table([pin for pin in pins if pin.channel.kind == k], first) for k in kinds)
    if any(pin.caveats for pin in pins):
        html += element("small", "⚠ It had a warning when it was pinned.")
    return html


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
    titles = {name: result_title(name, pin.channel) for pin in pins for name in pin.measures}
    results = sorted(titles, key=lambda name: name != first)
    given = dict.fromkeys(name for pin in pins for name in pin.settings)
    varying = [name for name in given if len({pin.settings.get(name) for pin in pins}) > 1]
    names = [name for name in _ALWAYS if name in given]
    names += [name for name in varying if name not in _ALWAYS + _NEVER]
    rows = [element("tr", _cells(["Run", *(titles[name] for name in results)], "th"))]
    for pin in pins:
        now = pin.latest
        known = {n: measured(getattr(now, n), getattr(now, f"{n}_err")) for n in pin.measures}
        values = [known.get(name, "–") for name in results]
        run = element("th", f"{pin.name}\xa0⚠" if pin.caveats else pin.name, rowspan=2)
        rows.append(element("tr", run + _cells([v.replace("± ", "±\xa0") for v in values], "td")))
        words = [_setting(name, pin.settings.get(name)) for name in names]
        words.append(pin.length.replace(" ", "\xa0"))
        rows.append(element("tr", element("td", escape("; ".join(words)), colspan=len(results))))
    return element("table", "".join(rows))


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
