"""Fitting a scheme's parameters to measured currents, and saying how far to trust the result."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...channel import seeds
from ...channel.keywords import MAX_SWEEPS, arguments_for
from ...channel.length import Length
from ...engines.choice import check_engine, make_model
from ...pores.parameters import SchemeChannel
from ...pores.schemes import Scheme
from ...pores.schemes.scheme import as_scheme
from ...support import checks
from ...support.errors import InputError
from ...support.progress import progress_bar
from ...support.wording import listed, with_error
from ..fit_report import free_parameters, reported, search_warnings
from ..request import cell_doubts, changed, leave_out, scheme_channel, take_run, take_seed, warn
from ..search import Optimum, SumOfSquares, search
from .fit_result import Fit
from .measurements import read_measurements
from .open_channel import fast_gate_doubts, gate_share, held_open, run_length
from .trial_currents import TrialCurrents

MOST_MISS = 0.25  # of the currents, root mean square


def fit(
    data: Any,
    scheme: Scheme | str | None = None,
    free: Sequence[str] | str | None = None,
    *,
    current: str | None = None,
    check: bool = True,
    progress: bool = True,
    **keywords: Any,
) -> Fit:
    """Fit a scheme's parameters to measured currents, by least squares on the closure.

    Args:
        data: A DataFrame, CSV file or workbook with `voltage` and `current`. It may add
            `current_err` and concentrations, under headers such as `I (pA)` or `[K]in (mM)`.
        scheme: The search starts from its parameters.
        free: The parameters to fit; by default all that bear on these currents.
        current: "open" for the open channel's currents, or "mean" for means with the gate free.
            The default is "open", but a scheme with a gate needs a choice for a column of means.
        check: Whether to simulate the best fit at a few points. Ctrl-C skips the rest of that.
        progress: Whether a long fit shows its progress.
        keywords: The model's, for what the data leave out, and for the check's runs and `seed`.
    """
    if not (isinstance(current, str | None) and current in (None, "open", "mean")):
        raise checks.refuse("current", current, "give 'open' or 'mean'")
    check, seed = checks.flag("check", check), seeds.seed_from(take_seed(keywords))
    run = take_run(keywords)
    own = arguments_for("scheme", keywords)
    start = as_scheme(scheme, **own) if scheme else None
    points, places, gaps, called_mean = read_measurements(
        data, current == "mean", start.parameters if start else ()
    )
    conditions = points.drop(columns=["current", "current_err"], errors="ignore")
    leave_out(keywords, conditions, "the data have a column for it")
    keywords = {name: value for name, value in keywords.items() if not name.startswith("scheme_")}
    keywords["scheme"] = start
    channels = _channels(conditions, places, keywords)
    if called_mean and not current and channels[0].scheme.gate:
        raise InputError(
            f"{start} has a gate, so {called_mean!r} could be either of two things. Give "
            "current='mean' (--current mean) if it is averaged over open and shut times, or "
            "current='open' if it is the mean of the open channel's currents.",
            "current",
        )
    current = current or "open"
    check_engine(run.get("engine", "auto"))
    Length.of(channels[0].dt, **run_length(channels[0], run))  # refuse a bad run before the search
    if isinstance(free, list | tuple) and not free:
        raise checks.refuse("free", free, "give a list of parameters")
    start = channels[0].scheme
    reactions = start.pore + start.gate if current == "mean" else start.pore
    fix = "To fit a gate, give mean currents and current='mean'." if current == "open" else ""
    names = free_parameters(
        free, start, reactions, list(conditions), f"The {current} current does", fix
    )
    weighted = "current_err" in points
    measured = points["current"].to_numpy()
    errors = points["current_err"].to_numpy() if weighted else None
    fitted = channels if current == "mean" else list(map(held_open, channels))
    trials = TrialCurrents(fitted)
    best = search(
        SumOfSquares(trials.currents, measured, errors, trials.loads),
        {name: start.parameters[name] for name in names},
        progress=progress,
    )
    _check_enough(best, len(points), weighted)
    spare = len(points) - best.fixed
    doubts = search_warnings(best, asked=free is not None)
    doubts += _about_the_limit(best, channels[0])
    doubts += _about_the_misses(best.cost, spare, None if weighted else measured @ measured)

    def at_best(channel: SchemeChannel) -> SchemeChannel:
        return changed(channel, scheme=channel.scheme.with_parameters(**best.values))

    points = points.assign(fitted=trials.currents(best.values))
    fitted, checked = list(map(at_best, fitted)), None
    if check and not best.interrupted:
        checked, remarks = _simulated(points, fitted, run | {"base_seed": seed}, progress)
        doubts += remarks
    doubts = list(dict.fromkeys(gaps + doubts + cell_doubts(channels)))
    warn(doubts)
    report = reported(best, keywords["scheme"], free is not None, channels[0].spacing)
    report["interrupted"] |= check and checked is None
    return Fit(
        **report,
        warnings=doubts,
        current=current,
        table=points,
        chi_squared=best.cost if weighted else math.nan,
        degrees_of_freedom=spare,
        at_limit=best.at_limit,
        check=checked,
        seed=seed,
        _channels=fitted,
    )


def _check_enough(best: Optimum, currents: int, weighted: bool) -> None:
    """Without errors, one current more is needed for the scatter."""
    sought = len(best.values) - len(best.ignored)
    if not sought:
        fix = "Free others, or measure where it matters"
        raise InputError(f"These currents do not depend on {listed(best.values)}. {fix}.", "free")
    if sought > (currents if weighted else currents - 1) and not best.interrupted:
        few = f"{currents} currents are too few for {sought} parameters"
        raise InputError(f"{few}. Free fewer.", "free")


def _channels(
    conditions: pd.DataFrame, places: list[str], keywords: dict[str, Any]
) -> list[SchemeChannel]:
    channels = []
    for row, place in zip(conditions.to_dict("records"), places, strict=True):
        try:
            channels.append(scheme_channel(keywords | row))
        except InputError as error:
            if error.keyword not in row:
                raise
            raise InputError(f"{place}: {error}", error.keyword) from None
    return channels


def _about_the_limit(best: Optimum, channel: SchemeChannel) -> Iterator[str]:
    if best.at_limit:
        yield (
            f"The fit ends with {listed(best.at_limit)} at the limit that diffusion sets, k_max = "
            f"{channel.conditions.k_max:.4g} /(M s), where an error is only a rough guide. For a "
            "wider mouth, try a larger spacing."
        )


def _about_the_misses(squares: float, spare: int, signal: float | None) -> Iterator[str]:
    """Without errors there is no χ², and the misses are held against the currents' own squares."""
    if signal is None and spare and stats.chi2.sf(squares, spare) < 1e-3:
        sign = f"χ² is {squares:.4g} for {spare} degrees of freedom"
    elif signal and squares > MOST_MISS**2 * signal:
        sign = f"it misses by {math.sqrt(squares / signal):.0%} of the currents"
    else:
        return
    yield (
        f"The fit is poor: {sign}, so its errors mean little. Check that outward currents are "
        "positive and the concentrations right. Then try other starting values, or another scheme."
    )


def _simulated(
    points: pd.DataFrame, channels: list[SchemeChannel], run: dict[str, Any], progress: bool
) -> tuple[pd.DataFrame | None, list[str]]:
    """The closure errs most where the current is large: take both extremes, and one between."""
    order = np.argsort(points["fitted"].to_numpy(), kind="stable")
    between = order[3 * len(order) // 4]
    chosen = list(dict.fromkeys([order[0], between, order[-1]]))
    rows: list[tuple[float, float]] = []
    doubts: list[str] = []
    for count, number in enumerate(chosen, 1):
        channel, theory = channels[number], points["fitted"][number]
        try:
            title = f"Check {count} of {len(chosen)} (Ctrl-C skips it)"
            value, error, caveats = _run(channel, run, progress, title)
        except KeyboardInterrupt:
            return None, [*doubts, "Interrupted: the fit is finished, but unchecked by simulation."]
        rows.append((value, error))
        if abs(value - theory) > 4 * error + 0.01 * abs(theory):
            doubts.append(
                f"At {channel.voltage:g} mV the fitted scheme simulates to "
                f"{with_error(value, error)} pA, and the theory behind the fit gave "
                f"{theory:.4g}. The fitted values are off by about as much."
            )
        own = [text for text in caveats if text not in cell_doubts([channel])]
        doubts += [f"The check at {channel.voltage:g} mV: {text}" for text in own]
    simulated = pd.DataFrame(rows, chosen, ["simulated", "simulated_err"])
    return points.loc[chosen].join(simulated), doubts


def _run(
    channel: SchemeChannel, run: dict[str, Any], progress: bool, title: str
) -> tuple[float, float, list[str]]:
    """The mean current, its error, and the run's caveats."""
    # A slow gate would need seconds of record, and its open probability is exact anyway.
    whole = bool(fast_gate_doubts([channel], ""))
    part, share = (channel, 1.0) if whole else (held_open(channel), gate_share(channel))
    model = make_model(**part.keywords(), **run_length(part, run))
    total = None if "precision" in run else model.burn_in + (model.sweeps or 0)
    with progress_bar(total, "sweeps", progress) as bar:
        bar.set_description(title, refresh=False)
        while model.running:
            model.advance(MAX_SWEEPS, seconds=0.1)
            bar.update(model.clock - bar.n)
    return share * model.result().current, share * model.result().current_err, model.caveats()
