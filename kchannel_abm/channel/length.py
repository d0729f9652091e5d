"""How long a run is: the keywords from `sweeps` to `precision_of`, checked together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..support import checks
from ..support.errors import InputError
from .keywords import MAX_SWEEPS, RUN, needs_scheme

PRECISION_CAP = 10**12  # sweeps, unless `sweeps` or `duration` gives another
MEASURES = ("flux_k", "flux_na", "selectivity", "mean_occupancy")  # results with an error
SCHEME_MEASURES = ("current", "open_probability", *MEASURES)


@dataclass(frozen=True, kw_only=True)
class Length:
    """A `duration` has become `sweeps`. None runs on."""

    sweeps: int | None
    burn_in: int
    sweeps_per_step: int
    precision: float | None
    precision_of: str | None

    @classmethod
    def of(
        cls,
        dt: float | None,
        default_sweeps: int | None = None,
        measures: Sequence[str] = (),
        /,
        **keywords: Any,
    ) -> "Length":
        """Keywords that are not about the length are ignored.

        Args:
            dt: A sweep in seconds, or None for a rule.
            default_sweeps: The length, unless the keywords say when to stop.
            measures: What `precision_of` may name, if a channel has more than the usual results.
        """
        given = {n: RUN[n].checked(x) for n, x in checks.given(keywords).items() if n in RUN}
        if "duration" in given:
            if "sweeps" in given:
                raise InputError("Give sweeps or duration, not both.", "duration")
            given["sweeps"] = sweeps_in(given["duration"], dt)
        precision, field = given.get("precision"), given.get("precision_of")
        measures = measures or (MEASURES if dt is None else SCHEME_MEASURES)
        if field is not None and not (isinstance(field, str) and field in measures):
            raise checks.refuse("precision_of", field, f"choose from {', '.join(measures)}")
        if field and not precision:
            raise checks.refuse("precision_of", field, "it needs a precision, such as 0.01")
        sweeps = given.get("sweeps", PRECISION_CAP if precision else default_sweeps)
        return cls(
            sweeps=sweeps,
            burn_in=given.get("burn_in", 0),
            sweeps_per_step=given.get("sweeps_per_step", math.ceil((sweeps or 1) / 100)),
            precision=precision,
            precision_of=(field or measures[0]) if precision else None,
        )


def sweeps_in(duration: float, dt: float | None) -> int:
    if dt is None:
        raise needs_scheme("duration")
    if not 1 <= (sweeps := round(duration / dt)) <= MAX_SWEEPS:
        fix = f"a sweep lasts {dt:.3g} s, so give from that to {MAX_SWEEPS * dt:.3g} s"
        raise checks.refuse("duration", duration, fix)
    return sweeps
