"""What a run measured."""

import math
import re
from collections.abc import Iterable
from dataclasses import InitVar, dataclass, fields
from typing import Any

from .channel.species import symbol
from .support.extensible import Extensible
from .support.wording import html_table, with_error

TITLES = {
    "current": "current (pA)",
    "open_probability": "open probability",
    "flux_k": "K flux",
    "flux_na": "Na flux",
    "selectivity": "selectivity",
    "mean_occupancy": "occupancy",
}


class _Remarked(Extensible):
    """Room for a remark that is shown with a result, but is no field and so no column."""

    __slots__ = ("_remark",)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(_Remarked):
    """What a run measured. Its fields are also the columns of a model's DataCollector.

    A value that cannot be estimated is NaN. Two results are equal when every field is, NaN
    included, so `==` tells whether a run was replayed. An ion that a scheme declares adds its own
    fields, such as `flux_rb`, `flux_rb_err`, `exits_rb` and `entries_rb`.

    Attributes:
        sweep: The sweeps that were measured.
        exits_k: Potassium ions that left the cell. `exits_na` is sodium's.
        entries_k: Those that came in, and likewise `entries_na`. A rule has none.
        flux_k: Exits less entries, per sweep, and likewise `flux_na`.
        flux_k_err: Its standard error. Every `_err` is one.
        selectivity: The potassium flux over the sodium flux, each per ion inside.
        mean_occupancy: The mean number of ions in the pore as a sweep ends.
        max_occupancy: The largest such number.
        current: In pA, outward positive. NaN for a rule.
        open_probability: The share of time open, at any level. NaN for a rule.
        partial: Whether the run stopped short.
        engine: The engine that ran.
        seed: Given as `rng` to that engine, it replays the run.
    """

    _further = re.compile(r"(flux|exits|entries)_[a-z0-9]+|flux_[a-z0-9]+_err")

    sweep: int
    exits_k: int
    exits_na: int
    flux_k: float
    flux_na: float
    flux_k_err: float
    flux_na_err: float
    selectivity: float
    selectivity_err: float
    mean_occupancy: float
    mean_occupancy_err: float
    max_occupancy: int
    partial: bool
    engine: str
    seed: int
    entries_k: int = 0
    entries_na: int = 0
    current: float = math.nan
    current_err: float = math.nan
    open_probability: float = math.nan
    open_probability_err: float = math.nan
    in_force: InitVar[str] = ""  # ignored, so that a DataCollector's row makes a Result

    def _remarked(self, remark: str) -> "Result":
        object.__setattr__(self, "_remark", remark)
        return self

    def shown(self, name: str) -> str:
        """A measurement as text.

        Args:
            name: Such as "flux_k".

        Returns:
            Its value ± its error, to the digits that the error allows.
        """
        return with_error(getattr(self, name), getattr(self, f"{name}_err"))

    def _repr_html_(self) -> str:
        rows = [(title, self.shown(name)) for name, title in titles(vars(self)).items()]
        state = "a partial run: " if self.partial else ""
        run = f"{state}{self.sweep:,} sweeps, engine {self.engine}, seed {self.seed}"
        return html_table(
            [("", "value ± standard error"), *(row for row in rows if row[1] != "n/a")],
            self._with_remark(run),
        )

    def __str__(self) -> str:
        current = "" if math.isnan(self.current) else f"Current {self.shown('current')} pA, "
        fluxes = [f"{t} {self.shown(n)}" for n, t in titles(vars(self)).items() if "flux" in n]
        selectivity = f"selectivity {self.shown('selectivity')}"
        return self._with_remark(current + ", ".join([*fluxes, selectivity]))

    def _with_remark(self, text: str) -> str:
        remark = getattr(self, "_remark", "")
        return f"{text}. {remark}" if remark else text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and without_nan(vars(self)) == without_nan(vars(other))

    def __hash__(self) -> int:
        return hash(frozenset(without_nan(vars(self)).items()))


RESULT_FIELDS = tuple(field.name for field in fields(Result))


def titles(names: Iterable[str]) -> dict[str, str]:
    """For those of these names that are measured with an error, in the order of a table."""
    names = list(names)
    fluxes = [name for name in names if name.startswith("flux_") and not name.endswith("_err")]
    known = {name: f"{symbol(name.removeprefix('flux_'))} flux" for name in fluxes} | TITLES
    order = ["current", "open_probability", *fluxes, "selectivity", "mean_occupancy"]
    return {name: known[name] for name in order if name in names}


def ion_fields(ion: str) -> tuple[str, ...]:
    """The fields that a declared ion adds, such as "rb"."""
    return f"flux_{ion}", f"flux_{ion}_err", f"exits_{ion}", f"entries_{ion}"


def declared_ions(columns: Iterable[object]) -> list[str]:
    """The ions, such as "rb", whose every field is among these columns."""
    names = [str(name) for name in columns]
    ions = (name.removeprefix("exits_") for name in names if name not in RESULT_FIELDS)
    return [ion for ion in ions if set(ion_fields(ion)) <= set(names)]


def declared_fields(columns: Iterable[object]) -> list[str]:
    return [name for ion in declared_ions(columns) for name in ion_fields(ion)]


def without_nan(values: dict[str, Any]) -> dict[str, Any]:
    """NaN becomes None, which compares equal to itself and is valid JSON."""
    return {
        name: None if isinstance(value, float) and math.isnan(value) else value
        for name, value in values.items()
    }
