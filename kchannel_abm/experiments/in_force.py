"""Reading the column `in_force`, in which each model says what it ran."""

import json
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..engines.columns import IN_FORCE, OWN_CLASSES
from ..pores.rules.identity import FULL, two_behaviours
from ..support import checks
from .batch_rows import plain
from .rows import FINGERPRINT
from .sources import two_schemes


class Report(NamedTuple):
    keywords: dict[str, Any]
    fingerprints: dict[int, str]  # by occupancy
    own_classes: str


NO_REPORT = Report({}, {}, "")


def reports_of(runs: pd.DataFrame) -> list[Report]:
    """What each run's model said was in force. It is empty for the rows of `sweep`."""

    @cache
    def read(text: Any) -> Report:
        try:
            report = json.loads(text)
            prints = {int(held): mark for held, mark in report["fingerprints"].items()}
            return Report({**report["keywords"]}, prints, report[OWN_CLASSES])
        except (ValueError, TypeError, KeyError, AttributeError):
            fix = "that column is the model's own, so leave it as it was written"
            raise checks.refuse(IN_FORCE, text, fix) from None

    texts = plain(runs.get(IN_FORCE, pd.Series(np.nan, runs.index)))
    return [NO_REPORT if pd.isna(text) else read(text) for text in texts]


def check_fingerprints(runs: pd.DataFrame, reports: list[Report]) -> None:
    """Rows that were joined may use one name for two pores."""
    known = pd.DataFrame(
        {
            (rule, scheme, held, str(mark))
            for (rule, scheme, reached, stored), report in zip(
                runs.reindex(columns=["rule", "scheme", "max_occupancy", FINGERPRINT]).to_numpy(),
                reports,
                strict=True,
            )
            for held, mark in (report.fingerprints or {reached: stored}).items()
            if not pd.isna(mark)
        },
        columns=["rule", "scheme", "held", "mark"],
    )
    for name, rows in known[known["rule"].isna()].groupby("scheme"):
        if rows["mark"].nunique() > 1:
            raise two_schemes(name)
    for name, rows in known.groupby("rule"):
        # A pore that is full has the same fingerprint at any greater occupancy.
        full = rows["held"][rows["mark"].str.startswith(FULL)].min()
        if rows["mark"].groupby(rows["held"].clip(upper=full)).nunique().max() > 1:
            raise two_behaviours(name)
