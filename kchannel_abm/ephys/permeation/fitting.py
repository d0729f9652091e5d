"""Fitting a scheme's parameters to measured currents, and saying how far to trust the result."""

import math
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any, Unpack

import pandas as pd
from scipy import stats

from ...channel import seeds
from ...channel.keywords import arguments_for
from ...engines.run import Run
from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes import Scheme
from ...pores.schemes.scheme import as_scheme
from ...signatures import (
    ConditionKeywords,
    EngineKeywords,
    LengthKeywords,
    SeedKeywords,
    shows_keywords,
)
from ...support import checks
from ...support.errors import InputError
from ...support.wording import listed
from ..fit_report import free_parameters, reported, search_warnings
from ..request import cell_warnings, leave_out, scheme_channel, take_run, take_seed, warn
from ..search import Optimum, SumOfSquares, Values, search
from .fit_check import simulated_check
from .fit_result import Fit
from .measurements import Measurements, read_measurements
from .open_channel import held_open, run_length
from .trial_currents import Trial, TrialCurrents, at_values

MOST_MISS = 0.25  # of the currents, root mean square


class FitKeywords(ConditionKeywords, LengthKeywords, SeedKeywords, EngineKeywords, total=False):
    """What the data leave out, and how the check is run."""


@shows_keywords
def fit(
    data: pd.DataFrame | str | PathLike[str],
    scheme: Scheme | str | PathLike[str] | None = None,
    free: Sequence[str] | str | None = None,
    *,
    current: str | None = None,
    check: bool = True,
    progress: bool = True,
    **keywords: Unpack[FitKeywords],
) -> Fit:
    """Fit a scheme's parameters to measured currents, by least squares on the closure.

    The search tries several starts. After Ctrl-C it returns the best values so far. The keywords
    give the conditions that the data leave out, and the length and seed of the check's runs.

    Args:
        data: A DataFrame, CSV file or workbook with `voltage` and `current`. It may add
            `current_err` and conditions, under headers such as `I (pA)` or `[K]in (mM)`.
        scheme: The first start is at its parameters.
        free: The parameters to fit; by default all that affect these currents. It may also name
            "spacing", to measure the capture radius, and an ohmic pore's "conductance".
        current: "open" for the open channel's currents, or "mean" for means with the gate free.
            The default is "open", but a scheme with a gate needs a choice for a column of means.
        check: Whether to simulate the best fit at a few points. Ctrl-C skips the rest of that.
        progress: Whether a long fit shows its progress.

    Returns:
        The `values` and their `errors`, with `plot()` and `save(path)`.

    Raises:
        InputError: If the data cannot be read, are too few, or depend on no free parameter.

    Example:
        >>> import pandas as pd
        >>> data = pd.DataFrame({"V (mV)": [-60, 30, 120], "I (pA)": [-8.14, 3.93, 11.05]})
        >>> best = fit(data, "one_site(on=5e8, off=0)", free="off", check=False)
        >>> round(best.values["off"] / 1e8)
        2
    """
    given: dict[str, Any] = dict(keywords)
    if checks.is_missing(current):
        current = None
    elif not (isinstance(current, str) and current in ("open", "mean")):
        raise checks.refuse("current", current, "give 'open' or 'mean'")
    check, seed = checks.flag("check", check), seeds.seed_from(take_seed(given))
    run = take_run(given) | {"base_seed": seed}
    if checks.is_missing(scheme):
        scheme_channel(given)  # says that it needs one
    start = as_scheme(scheme, **arguments_for("scheme", checks.given(given)))
    measured = read_measurements(data, current == "mean", start)
    points, current = measured.points, current or _usual_current(measured, start)
    channels = _channels(measured, start, given)
    Run.of(channels[0], run_length(channels[0], run))  # refuse a bad run before the search
    first = _starting_values(free, channels[0], current, list(points))

    trials = channels if current == "mean" else [held_open(channel) for channel in channels]
    theory, currents = TrialCurrents(trials), points["current"].to_numpy()
    errors = points["current_err"].to_numpy() if "current_err" in points else None
    objective = SumOfSquares(theory.currents, currents, errors, theory.loads)
    try:
        best = search(objective, first, progress=progress)
    except InputError:
        for trial in trials:
            trial.runnable()  # says so if the cause is a rate beyond k_max
        raise
    _check_enough(best, len(points), weighted=errors is not None)

    points, fitted = (
        points.assign(fitted=theory.currents(best.values)),
        at_values(trials, best.values),
    )
    report = reported(best, start, free is not None, **_settings(fitted[0]))
    warnings = measured.warnings + search_warnings(best, asked=free is not None)
    warnings += [*_about_the_fit(best, points, fitted), *_about_the_cell(fitted)]
    checked = None
    if check and not best.interrupted:
        try:
            checked, remarks = simulated_check(points, fitted, run, progress)
        except KeyboardInterrupt:
            remarks = ["Interrupted: the fit is finished, but unchecked by simulation."]
            report["interrupted"] = True
        warnings += remarks
    warn(warnings := list(dict.fromkeys(warnings)))
    return Fit(
        **report,
        warnings=warnings,
        current=current,
        table=points,
        chi_squared=math.nan if errors is None else best.cost,
        degrees_of_freedom=len(points) - best.fixed,
        at_limit=best.at_limit,
        check=checked,
        seed=seed,
        _channels=trials,
    )


def _usual_current(measured: Measurements, scheme: Scheme) -> str:
    if measured.called_mean and scheme.gate:
        raise InputError(
            f"{scheme} has a gate, so {measured.called_mean!r} could be either of two things. Give "
            "current='mean' (--current mean) if it is averaged over open and shut times, or "
            "current='open' if it is the mean of the open channel's currents.",
            "current",
        )
    return "open"


def _channels(measured: Measurements, scheme: Scheme, given: dict[str, Any]) -> list[Trial]:
    """One for each row. A rate may start beyond k_max."""
    conditions = measured.points.drop(columns=["current", "current_err"], errors="ignore")
    leave_out(given, conditions, "the data have a column for it")
    common = {name: value for name, value in given.items() if not name.startswith("scheme_")}
    channels: list[Trial] = []
    for row, place in zip(conditions.to_dict("records"), measured.places, strict=True):
        try:
            if channels:
                channels.append(channels[0].replace(**row))
            else:
                channels.append(Trial.of(common | row | {"scheme": scheme}))
        except InputError as error:
            if error.keyword not in row:
                raise
            raise InputError(f"{place}: {error}", error.keyword) from None
    return channels


def _starting_values(
    free: object, channel: SchemeChannel, current: str, columns: list[str]
) -> Values:
    scheme = channel.scheme
    if isinstance(free, list | tuple) and not free:
        raise checks.refuse("free", free, "give a list of parameters")
    reactions, fix = scheme.pore + scheme.gate, ""
    if current == "open" and scheme.gate:
        reactions, fix = scheme.pore, "To fit a gate, give mean currents and current='mean'."
    keywords = checks.given({"spacing": channel.spacing, "conductance": scheme.conductance})
    subject = f"The {current} current does"
    names = free_parameters(free, scheme, reactions, columns, subject, fix, others=keywords)
    values = keywords | scheme.parameters
    return {name: values[name] for name in names}


def _settings(channel: SchemeChannel) -> dict[str, Any]:
    """Fitted rates mean little without these, so they are saved with them."""
    settings: dict[str, Any] = {"spacing": channel.spacing}
    if channel.outside != channel.scheme.outside:
        settings["outside"] = channel.outside
    if channel.conductance:
        settings |= {"conductance": channel.conductance, "pore": None}
    return settings


def _check_enough(best: Optimum, currents: int, weighted: bool) -> None:
    """Without errors, one current more is needed for the scatter."""
    sought = len(best.values) - len(best.ignored)
    if not sought:
        fix = "Free others, or measure where it matters"
        raise InputError(f"These currents do not depend on {listed(best.values)}. {fix}.", "free")
    if sought > (currents if weighted else currents - 1) and not best.interrupted:
        few = f"{currents} currents are too few for {sought} parameters"
        raise InputError(f"{few}. Free fewer.", "free")


def _about_the_fit(best: Optimum, points: pd.DataFrame, fitted: list[Trial]) -> Iterator[str]:
    if best.at_limit:
        k_max = min(channel.conditions.k_max for channel in fitted)
        fix = "The pore may take every ion that reaches it"
        if "spacing" not in best.values:
            fix = "For a wider mouth, try a larger spacing, or make it free"
        yield (
            f"The fit ends with {listed(best.at_limit)} at the limit that diffusion sets, k_max = "
            f"{k_max:.4g} /(M s), where an error is only a rough guide. {fix}."
        )
    spare, signal = len(points) - best.fixed, points["current"] @ points["current"]
    if "current_err" in points:
        poor = spare > 0 and stats.chi2.sf(best.cost, spare) < 1e-3
        sign = f"χ² is {best.cost:.4g} for {spare} degrees of freedom"
    else:
        miss = math.sqrt(best.cost / signal) if signal else 0
        poor, sign = miss > MOST_MISS, f"it misses by {miss:.0%} of the currents"
    if poor and not best.interrupted:
        yield (
            f"The fit is poor: {sign}, so its errors mean little. Check that outward currents are "
            "positive and the concentrations right. Then try another scheme."
        )


def _about_the_cell(fitted: list[Trial]) -> list[str]:
    try:
        return cell_warnings(channel.runnable() for channel in fitted)
    except InputError as error:  # a fitted spacing may put too many ions in the cell
        return [f"The fit is finished, but cannot be checked by simulation. {error}"]
