"""Fitting a scheme's parameters to measured currents, and saying how far to trust the result."""

import math
import tomllib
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
from ...pores.schemes import Scheme, expressions
from ...pores.schemes.scheme import as_scheme
from ...support import checks
from ...support.errors import InputError
from ...support.progress import progress_bar
from ...support.wording import listed, with_error
from ..request import cell_doubts, changed, leave_out, scheme_channel, take_run, take_seed, warn
from ..search import FLAT, Optimum, Search, felt
from .fit_result import Fit
from .measurements import read_measurements
from .open_channel import fast_gate_doubts, gate_share, held_open, run_length

MOST_CORRELATION = 0.99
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
    names = _free(free, channels[0].scheme, current, list(conditions))
    weighted = "current_err" in points
    measured = points["current"].to_numpy()
    sigma = points["current_err"].to_numpy() if weighted else np.ones(len(points))
    fitted = channels if current == "mean" else list(map(held_open, channels))
    best = _search(fitted, names, measured, sigma, len(points) - (not weighted), progress)
    kept = {name: fitted[0].scheme.parameters[name] for name in names if name not in best.values}
    spare = len(points) - int(np.linalg.matrix_rank(best.slopes, _flat(measured / sigma)))
    chi_squared = float(np.sum(((best.currents - measured) / sigma) ** 2))
    errors, doubts = _errors(best, 1 if weighted else chi_squared / spare, measured / sigma)
    asked = {} if free is None else kept
    if asked:
        doubts.append(
            f"These currents do not depend on {listed(asked)}. Start from other values, or "
            "measure where it matters."
        )
    doubts += _about_the_search(best, channels[0])
    doubts += _about_the_misses(chi_squared, spare, None if weighted else measured @ measured)

    def at_best(channel: SchemeChannel) -> SchemeChannel:
        return changed(channel, scheme=channel.scheme.with_parameters(**best.values))

    points = points.assign(fitted=best.currents)
    fitted, checked = list(map(at_best, fitted)), None
    if check:
        checked, remarks = _simulated(points, fitted, run | {"base_seed": seed}, progress)
        doubts += remarks
    doubts = list(dict.fromkeys(gaps + doubts + cell_doubts(channels)))
    warn(doubts)
    return Fit(
        values=best.values | asked,
        errors=errors | dict.fromkeys(asked, math.inf),
        current=current,
        scheme=_at_spacing(keywords["scheme"].with_parameters(**best.values), channels[0]),
        table=points,
        chi_squared=chi_squared if weighted else math.nan,
        degrees_of_freedom=spare,
        at_limit=best.at_limit,
        check=checked,
        interrupted=check and checked is None,
        warnings=doubts,
        seed=seed,
        _channels=fitted,
        _kept=list(kept),
    )


def _search(
    channels: list[SchemeChannel],
    names: list[str],
    measured: np.ndarray,
    sigma: np.ndarray,
    most: int,
    progress: bool,
) -> Optimum:
    """A parameter joins the search only if the currents feel it, at the start or at a best fit."""
    joining = felt(channels, names, {})
    if not joining:
        cure = "Free others, start from other values, or measure where it matters"
        raise InputError(f"These currents do not depend on {listed(names)}. {cure}.", "free")
    sought: list[str] = []
    with progress_bar(None, "trials", progress) as bar:
        while joining:
            sought = [name for name in names if name in sought + joining]
            if len(sought) > most:
                few = f"{len(measured)} currents are too few for {len(sought)} parameters"
                raise InputError(f"{few}. Free fewer.", "free")
            best = Search(channels, sought, measured, sigma).run(bar.update)
            joining = felt(channels, [name for name in names if name not in sought], best.values)
    return best


def _flat(signal: np.ndarray) -> float:
    return FLAT * float(np.linalg.norm(signal))


def _at_spacing(scheme: Scheme, channel: SchemeChannel) -> Scheme:
    """On-rates mean little without the spacing that they were fitted at, so it goes with them."""
    definition = tomllib.loads(scheme.to_toml())
    del definition["format"]
    definition["spacing"] = channel.spacing
    definition["description"] = f"Fitted from {scheme.name}. {scheme.description}"
    return Scheme(**definition)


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


def _free(free: Any, scheme: Scheme, current: str, columns: list[str]) -> list[str]:
    reactions = scheme.pore + (scheme.gate if current == "mean" else ())
    used = {name for reaction in reactions for name in expressions.names_in(reaction.rate)}
    usable = [n for n in scheme.parameters if n in used and f"scheme_{n}" not in columns]
    if free is None and not usable:
        raise InputError(f"{scheme} has nothing to fit. Name its rates under [parameters].", "free")
    names = usable if free is None else [free] if isinstance(free, str) else free
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        raise checks.refuse("free", free, f"give a list of parameters, such as {usable[:2]}")
    for name in names:
        if name not in scheme.parameters:
            hint = checks.suggestion(name, scheme.parameters)
            raise InputError(f"{scheme} has no parameter {name!r}. {hint}", "free")
        if f"scheme_{name}" in columns:
            raise InputError(f"The data give {name}, so it cannot be free.", "free")
        if name not in used:
            cure = " To fit a gate, give mean currents and current='mean'." * (current == "open")
            raise InputError(f"The {current} current does not depend on {name}.{cure}", "free")
    return list(dict.fromkeys(names))


def _errors(
    best: Optimum, variance: float, signal: np.ndarray
) -> tuple[dict[str, float], list[str]]:
    """Standard errors from the curvature at the best fit, and what the data leave open."""
    names = np.array(list(best.values))
    _, strengths, directions = np.linalg.svd(best.slopes, full_matrices=False)
    flat = strengths <= _flat(signal)
    unseen = abs(directions[flat]).max(axis=0, initial=0) > 0.01
    spread = directions[~flat].T / strengths[~flat]
    lengths = np.linalg.norm(spread, axis=1)
    errors = np.where(unseen, np.inf, math.sqrt(variance) * lengths * best.scales)

    doubts = []
    if unseen.any():
        doubts.append(
            f"The data cannot tell {listed(names[unseen])} apart. Fix one, or measure at other "
            "concentrations."
            if unseen.sum() > flat.sum()
            else f"Near the best fit, the currents do not depend on {listed(names[unseen])}. "
            "Start from other values, or measure where it matters."
        )
    for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
        if not (unseen[i] or unseen[j]):
            correlation = spread[i] @ spread[j] / (lengths[i] * lengths[j])
            if abs(correlation) > MOST_CORRELATION:
                doubts.append(
                    f"The data can hardly tell {names[i]} and {names[j]} apart: their correlation "
                    f"is {correlation:.4f}. Fix one, or measure at other concentrations."
                )
    if (loose := ~unseen & (errors > best.scales / 2)).any():
        doubts.append(
            f"The data hardly fix {listed(names[loose])}, and so large an error is a rough guide."
        )
    return dict(zip(best.values, errors.tolist(), strict=True)), doubts


def _about_the_search(best: Optimum, channel: SchemeChannel) -> Iterator[str]:
    if best.at_limit:
        yield (
            f"The fit ends with {listed(best.at_limit)} at the limit that diffusion sets, k_max = "
            f"{channel.conditions.k_max:.4g} /(M s), where an error is only a rough guide. For a "
            "wider mouth, try a larger spacing."
        )
    if not best.converged:
        yield "The search gave up before it settled. Start from other values, or free fewer."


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
