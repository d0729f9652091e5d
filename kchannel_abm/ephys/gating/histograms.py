"""A record's dwells in logarithmic bins, and how many a gate predicts in each."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.integrate import simpson

from ...channel.keywords import keyword_row
from ...pores.scheme_channel import INSIDE, SchemeChannel
from ...support.wording import listed
from ..records.dead_time import ROUNDING
from ..request import cell_warnings
from .apparent_dwells import ApparentDwells
from .dwell_laws import STATES, DwellLaw, SettledGate
from .missed_events import NoApparentLaw

BINS_PER_DECADE = 6
MOST_CUT = 0.05  # of the time in a state, before the loss of long dwells shows


@dataclass(frozen=True)
class Histogram:
    """Of the whole dwells of one state, or of the lengths of bursts.

    Attributes:
        law: The gate's, if there is one. It allows for missed events if there is an `ideal` too.
        ideal: The gate's with no event missed.
    """

    state: str
    durations: np.ndarray
    record: ApparentDwells
    law: DwellLaw | None = None
    ideal: DwellLaw | None = None

    @property
    def longest_predicted(self) -> float:
        """Shuttings beyond the critical gap depend on how many channels the patch holds."""
        return (self.state == "shut" and self.record.critical_gap) or math.inf

    @cached_property
    def edges(self) -> np.ndarray:
        """No bin straddles the dead time. If dwells are whole samples, so are the bins' widths."""
        if not len(self.durations):
            return np.array([self.record.dead_time or 1e-3])
        least, most = self._rounded_up[[0, -1]]
        first, interval = self.record.dead_time, self.record.sample_interval
        if first <= (interval or 0):  # none was imposed, and the dwells may all be far longer
            first = max(first, 10 ** math.floor(math.log10(least)))
        bins = math.floor(BINS_PER_DECADE * math.log10(most / first)) + 1
        edges = first * 10 ** (np.arange(bins + 1) / BINS_PER_DECADE)
        if interval:
            edges = (np.unique(np.ceil(edges / interval * (1 - ROUNDING))) - 0.5) * interval
        return edges

    @cached_property
    def counts(self) -> np.ndarray:
        inner = np.searchsorted(self._rounded_up, self.edges[:-1])
        return np.diff(inner, append=len(self.durations))

    @property
    def compared(self) -> np.ndarray:
        """The durations that a law is meant to predict."""
        return self.durations[self.durations <= self.longest_predicted * (1 + ROUNDING)]

    def predicted_mean(self, law: DwellLaw) -> float:
        """Of the `compared` dwells."""
        if math.isinf(longest := self.longest_predicted):
            return law.mean
        shortest = self.record.dead_time
        times = shortest + (longest - shortest) * np.append(0, np.geomspace(1e-12, 1, 4000))
        chance = law.outlasting(times)
        return shortest + simpson(chance - chance[-1], x=times) / max(1 - chance[-1], 1e-12)

    def total(self, law: DwellLaw) -> float:
        """The number of dwells at which the law matches those that it is meant to predict."""
        if math.isinf(longest := self.longest_predicted):
            return len(self.durations)
        share = 1 - law.outlasting(np.array([longest]))[0]
        return len(self.compared) / max(share, 1e-12)

    def expected(self, law: DwellLaw, shortest: np.ndarray, longest: np.ndarray) -> np.ndarray:
        return self.total(law) * (law.outlasting(shortest) - law.outlasting(longest))

    def table(self) -> pd.DataFrame:
        shortest, longest = self.edges[:-1], self.edges[1:]
        table = pd.DataFrame(
            {"state": self.state, "shortest": shortest, "longest": longest, "count": self.counts}
        )
        for name, law in ("predicted", self.law), ("ideal", self.ideal):
            if law:
                expected = self.expected(law, shortest, longest)
                table[name] = np.where(longest <= self.longest_predicted, expected, np.nan)
        return table

    @cached_property
    def _rounded_up(self) -> np.ndarray:
        """In order. A dwell on an edge is in the bin above, whichever way it was rounded."""
        return np.sort(self.durations) * (1 + ROUNDING)


def histograms(
    record: ApparentDwells, channel: SchemeChannel | None
) -> tuple[list[Histogram], list[str]]:
    """Those of the open and of the shut times, and any warnings about them."""
    laws: list[tuple[DwellLaw, ...]] = [(), ()]
    warnings = _about_the_dwells(record)
    if channel:
        warnings += cell_warnings([channel]) + _about_the_conditions(channel)
        gate = SettledGate.of(channel)
        ideals = [gate.ideal(state, record.dead_time) for state in STATES]
        laws = [(ideal,) for ideal in ideals]
        try:
            if record.dead_time and not record.brief_left_out:
                laws = list(zip(gate.apparent(record.dead_time), ideals, strict=True))
        except NoApparentLaw as error:
            warnings.append(f"{error} The prediction is the ideal one, with no event missed.")
    both = zip(STATES, laws, strict=True)
    return [
        Histogram(state, record.durations(state), record, *own) for state, own in both
    ], warnings


def burst_histograms(record: ApparentDwells) -> list[Histogram]:
    """One, or none if there is no critical gap."""
    return [Histogram("burst", record.bursts().lengths, record)] if record.critical_gap else []


def _about_the_conditions(channel: SchemeChannel) -> list[str]:
    """A record was made under some conditions, and the defaults are only a guess at them."""
    scheme = channel.scheme
    read = set(scheme.names_read("gate")) - {*scheme.parameters, *scheme.formulas}
    names = {"voltage": {"V", "u"}, "temperature": {"temperature", "celsius"}}
    if channel.voltage:  # u is the voltage over kT/e
        names["temperature"].add("u")
    names |= {solute.keyword: {solute.keyword} for solute in channel.solutions.solutes}
    given = channel.given | {level for count, level in INSIDE.values() if count in channel.given}
    assumed = [
        f"{name} = {getattr(channel, name):g} {row.unit}"
        for name in names
        if names[name] & read and name not in given and (row := keyword_row(name))
    ]
    if not assumed:
        return []
    return [
        "The gate's rates depend on conditions that were not given, so this assumes "
        f"{listed(assumed)}. Give those of the recording."
    ]


def _about_the_dwells(record: ApparentDwells) -> list[str]:
    warnings = []
    if record.brief_left_out:
        warnings.append(
            "Dwells under the dead time are left out, and not joined to their neighbours. Missed "
            "events can be allowed for only with every dwell, in order of time."
        )
    if record.joined:
        warnings.append(
            f"{record.joined:,} rows are in the same state as the row before, and were joined. "
            "Missed events can be allowed for only with every dwell, in order of time."
        )
    for state in STATES:
        cut, whole = record.durations(state, cut=True), record.durations(state)
        if state == "shut" and record.critical_gap:  # no longer one is used
            cut = cut[cut <= record.critical_gap]
        if cut.sum() > MOST_CUT * (total := cut.sum() + whole.sum()):
            warnings.append(
                f"{cut.sum() / total:.0%} of the {state} time is in dwells that an end or a step "
                "cut short. They are left out, so long dwells are too few. Use longer segments."
            )
    return warnings
