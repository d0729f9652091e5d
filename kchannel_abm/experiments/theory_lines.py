"""Theory for the curves of a plot. It runs no user's code, and never draws another pore's line."""

import math
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.charts import Series
from ..channel.keywords import is_option
from ..pores.channel import Channel, defaults, is_channel_keyword
from ..pores.parameters import channel_of
from ..pores.rules.identity import short
from ..pores.rules.text import BUILT_IN, RuleText
from ..pores.scheme_channel import INSIDE
from ..pores.schemes import Scheme
from ..pores.schemes.scheme_file import SchemeText
from ..result import declared_ions
from ..support.errors import InputError
from ..theory.prediction import QUICK_STATES, Prediction, best_prediction
from .definition import scheme_copies
from .rows import FINGERPRINT
from .sources import scheme_source
from .tidy import Runs

_CURVE_POINTS = 60
_SMALL_PORE = 8  # ions
_PREDICTED = [field.name for field in fields(Prediction)]


class Theory:
    def __init__(self, runs: Runs, folder: Path | None) -> None:
        self._runs, self._folder = runs, folder
        self._schemes: dict[str, Scheme | None] = {}
        self._declared = [f"flux_{ion}" for ion in declared_ions(runs.table)]

    def lines(self, curve: pd.DataFrame, name: str, x: str, y: str, log_x: bool) -> list[Series]:
        """One line or none, for points that are sorted by `x`."""
        if not (y in _PREDICTED or y in self._declared) or len(curve) < 2 or self._runs.custom:
            return []
        rows = curve.to_dict("records")
        moving, max_states = _moving_with(curve, x), QUICK_STATES
        if moving and self._is_cheap(rows[-1], y, curve["max_occupancy"].max()):
            between = (np.geomspace if log_x else np.linspace)(
                rows[0][x], rows[-1][x], _CURVE_POINTS
            )
            between = np.unique(between.round()) if x.startswith("n_") else between
            rows = [rows[0] | dict.fromkeys(moving, value) for value in between]
            max_states = 0
        values, kinds = zip(*(self._predicted(row, y, max_states) for row in rows), strict=True)
        if np.isfinite(values).sum() < 2:
            return []
        kind = "approximate" if "approximate" in kinds else "exact"
        return [Series(name, kind, [row[x] for row in rows], values)]

    def _is_cheap(self, row: dict[str, Any], y: str, held: int) -> bool:
        """A formula is, and so is the closure of a small pore. The exact chain is not."""
        kind = self._predicted(row, y, 0)[1]
        if kind == "approximate" and held <= _SMALL_PORE:
            return self._predicted(row, y, QUICK_STATES)[1] == kind
        return kind == "exact"

    def _predicted(self, row: dict[str, Any], y: str, max_states: int) -> tuple[float, str]:
        with suppress(InputError):  # such as a low_dwell that this p_low rules out
            channel = self._channel({k: x for k, x in row.items() if not pd.isna(x)})
            if channel and (estimate := getattr(best_prediction(channel, max_states), y, None)):
                return estimate.value, estimate.kind
        return math.nan, "unavailable"

    def _channel(self, row: dict[str, Any]) -> Channel | None:
        names = defaults("scheme" if "scheme" in row else "rule")
        keywords = {key: value for key, value in row.items() if key in names}
        if names.keys() - {*keywords, "low_dwell"}:
            return None  # the rows do not say all about it
        keywords |= {key: row[key] for key in self._runs.keywords if is_option(key) and key in row}
        if "scheme" not in row:
            text = RuleText.parse(str(row["rule"]))
            return None if text.path or text.name not in BUILT_IN else channel_of(keywords)
        if (name := row["scheme"]) not in self._schemes:
            self._schemes[name] = None
            self._schemes[name] = self._scheme_that_ran(name)
        keywords |= {key: value for key, value in row.items() if str(key).startswith("scheme_")}
        keywords |= {"scheme": self._schemes[name], "n_k": None, "n_na": None}  # they follow the mM
        return channel_of(keywords) if self._schemes[name] else None

    def _scheme_that_ran(self, name: str) -> Scheme | None:
        """A file may have been edited since, so it counts only if its fingerprint is the runs'."""
        if name in self._runs.schemes:
            return self._runs.schemes[name]
        text, runs = SchemeText.parse(name), self._runs.table
        if self._folder and (copy := scheme_copies(self._folder).get(text.name)):
            scheme = Scheme.load(copy).with_parameters(**text.changes)
        else:
            scheme = scheme_source(name, Path()).pore
        known = set(runs[runs["scheme"] == name].get(FINGERPRINT, pd.Series()).dropna())
        return (
            scheme if known == {short(scheme.digest)} or (text.is_built_in and not known) else None
        )


def _moving_with(curve: pd.DataFrame, x: str) -> set[str]:
    """The keywords that take `x`'s value along a smooth line, or none if there is no such line."""
    moving = {
        key
        for key in curve
        if is_channel_keyword(str(key)) and curve[key].nunique(dropna=False) > 1
    }
    if "scheme" in curve and curve["scheme"].notna().all():
        moving -= {count for count, _ in INSIDE.values()}
        if x.startswith("scheme_") and curve["scheme"].str.split("(").str[0].nunique() == 1:
            moving.discard("scheme")
    smooth = x in moving and x not in ("size", "dim") and not x.startswith("rule_")
    return moving if smooth and all((curve[key] == curve[x]).all() for key in moving) else set()
