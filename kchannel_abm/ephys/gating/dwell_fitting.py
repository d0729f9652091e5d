"""Fitting a gate's parameters to dwells by maximum likelihood, with missed events allowed for."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from os import PathLike
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import stats

from ...files.entries import is_empty
from ...pores.schemes import Scheme, balance
from ...signatures import ConditionKeywords, shows_keywords
from ...support import checks
from ...support.errors import InputError
from ..fit_report import free_parameters, reported, search_warnings
from ..records.dead_time import as_typed
from ..request import need_gate, scheme_channel, warn
from ..search import LogLikelihood, Values, search
from .apparent_dwells import ApparentDwells
from .dwell_fit_result import DwellFit
from .dwell_laws import SettledGate
from .histograms import Histogram, histograms
from .record_list import ListedRecord, listed_records, with_keywords
from .trial_gates import FittedRecord, log_likelihoods, with_gradient

MOST_MISPLACED = 0.1  # of a histogram's dwells, before a misfit that is no chance matters
MOST_GAPS = 0.01  # of the shuttings, before leaving them out biases a fit


@shows_keywords
def fit_dwells(
    records: pd.DataFrame | str | PathLike[str],
    scheme: Scheme | str | PathLike[str] | None = None,
    free: Sequence[str] | str | None = None,
    dead_time: float | str | None = None,
    critical_gap: float | str | None = None,
    bursts: bool = False,
    *,
    voltage: float | str | None = None,
    starts: int | None = None,
    progress: bool = True,
    **keywords: Unpack[ConditionKeywords],
) -> DwellFit:
    """Find the parameters of a gate that make a sequence of dwells most likely.

    The search tries several starts. After Ctrl-C it returns the best values so far.

    Args:
        records: A file or a table of dwells. Or a table, or a CSV file or workbook, with a row for
            each record: its `file`, and conditions such as `voltage`, `scheme_c`, `dead_time`,
            `critical_gap` and `bursts`. Files are sought beside the table.
        scheme: It needs a gate, and the search starts from its parameters.
        free: The parameters to fit. By default, all that affect the dwells and that neither a
            column nor a keyword such as `scheme_c` gives. With `[]` the scheme is only evaluated.
        dead_time: In s, or text with a unit. Each briefer dwell is added to the one under way, and
            the likelihood allows for that. A table from `idealise` brings its own.
        critical_gap: In s. A longer shutting is left out, and ends a group of openings, since the
            next opening may be another channel's.
        bursts: Whether those long shuttings are dwells of this scheme too. The likelihood then uses
            that each group lies between two of them.
        voltage: In mV, or text with a unit. It also chooses among those of a table of dwells.
        starts: How many starts to try, however long they take. By default there are up to three,
            and one more for every two parameters, but fewer if they prove slow.
        progress: Whether a long fit shows its progress.
        keywords: The model's, for what a table of records leaves out.

    Returns:
        The `values`, `errors`, `log_likelihood` and `aic`, with `plot()` and `save(path)`.

    Raises:
        InputError: If a record cannot be read or has no whole opening, or if the likelihood cannot
            be calculated anywhere, as for a gate that is far from detailed balance.

    Example:
        >>> from kchannel_abm import Scheme
        >>> from kchannel_abm.ephys import clamp, fit_dwells
        >>> gate = {"C <-> O": [200, "shutting"]}
        >>> scheme = Scheme({"P + K_in -> P + K_out": 1e8}, gate, ["O"], {"shutting": 500})
        >>> dwells = clamp([(0, 20)], sample_rate=1, ions=False, scheme=scheme, seed=1).dwells
        >>> best = fit_dwells(dwells, scheme.with_parameters(shutting=10), dead_time="0.2 ms")
        >>> abs(best.values["shutting"] - 500) < 3 * best.errors["shutting"]
        True
    """
    starts = None if is_empty(starts) else checks.whole("starts", starts, 1, 1000)
    channel = scheme_channel({"scheme": scheme, "voltage": voltage, **keywords})
    need_gate(channel, "A fit to dwells", "Add one, with its rates under [parameters]")
    start = channel.scheme
    listed = listed_records(records, start.parameters)
    given = {name for record in listed for name in record.conditions}
    if free is None:  # one that is named in `free` only starts from its keyword
        given |= {name for name, value in keywords.items() if not is_empty(value)}
    names = free_parameters(free, start, start.gate, given, "The dwells do")
    in_bursts = not is_empty(bursts) and checks.flag("bursts", bursts)
    common = {"dead_time": dead_time, "critical_gap": critical_gap, "bursts": in_bursts or None}
    listed = with_keywords(listed, {**common, "voltage": voltage, **keywords})
    fitted = [_prepared(record, start) for record in listed]
    objective = LogLikelihood(
        lambda values: sum(log_likelihoods(fitted, values)), partial(with_gradient, fitted)
    )
    budget = math.inf if starts else 1000 + 100 * len(names)  # evaluations of the likelihood
    first = {name: start.parameters[name] for name in names}
    best = search(objective, first, starts=starts, budget=budget, progress=progress)

    warnings = search_warnings(best, asked=free is not None)
    rows, drawn = [], []
    for record in fitted:
        both, remarks = histograms(record.dwells, record.channel_at(best.values))
        remarks += _about_the_record(record, best.values, both)
        warnings += [f"{record.name}: {text}" if len(fitted) > 1 else text for text in remarks]
        rows.append(_summary(record, best.values, both[0]))
        drawn.append(both)
    warn(warnings)
    return DwellFit(
        **reported(best, start, free is not None, channel.spacing),
        warnings=warnings,
        log_likelihood=-best.cost / 2,
        aic=best.cost + 2 * (len(names) - len(best.ignored)),
        table=pd.DataFrame(rows),
        _histograms=drawn,
    )


def _prepared(record: ListedRecord, scheme: Scheme) -> FittedRecord:
    keywords = dict(record.conditions)
    dead_time, gap = keywords.pop("dead_time", None), keywords.pop("critical_gap", None)
    bursts = bool(keywords.pop("bursts", False))
    try:
        dwells = ApparentDwells.of(record.dwells, dead_time, gap, keywords.get("voltage"))
        if dwells.voltage is not None:
            keywords["voltage"] = dwells.voltage
        return FittedRecord(
            record.name, dwells, scheme_channel(keywords | {"scheme": scheme}), bursts
        )
    except InputError as error:
        if not record.place:
            raise
        raise InputError(f"{record.place}: {error}", error.keyword) from None


def _summary(record: FittedRecord, values: Values, openings: Histogram) -> dict[str, object]:
    assert openings.law
    return {
        "file": record.name,
        "voltage": record.channel.voltage,
        "dead_time": record.dwells.dead_time,
        "critical_gap": record.dwells.critical_gap or math.nan,
        "bursts": record.bursts,
        "dwells": len(record.dwells.groups.rows),
        "groups": len(record.dwells.groups.ends),
        "log_likelihood": log_likelihoods([record], values)[0],
        "mean_open": openings.durations.mean(),
        "predicted_open": openings.law.mean,
    }


def _about_the_record(record: FittedRecord, values: Values, both: list[Histogram]) -> Iterator[str]:
    if not record.dwells.dead_time_is_known:
        yield (
            "No dead time is given, so the fit assumes that even the briefest events were seen. If "
            "they were not, the rates come out too slow. Give dead_time, or 0 if none was missed."
        )
    else:
        yield from _about_the_dead_time(record.dwells, both)
    if record.dwells.critical_gap and not record.bursts:
        yield from _about_the_gaps(record.dwells, both[1])
    if _is_balanced(record, {}) and not _is_balanced(record, values):
        yield (
            "The fitted rates break detailed balance, so the gate would need a source of energy. "
            "To keep it, write one rate of each loop in terms of the others, under [formulas]."
        )
    for histogram in both:
        bins = histogram.table().dropna()
        misses = bins["count"] - bins["predicted"]
        full = bins["predicted"] >= 5
        squares = (misses[full] ** 2 / bins["predicted"][full]).sum()
        misplaced = misses.abs().sum() / 2 / max(bins["count"].sum(), 1)
        if misplaced > MOST_MISPLACED and stats.chi2.sf(squares, max(full.sum(), 1)) < 1e-6:
            yield (
                f"The scheme does not describe the {histogram.state} times: {misplaced:.0%} are "
                "in other bins than it predicts. Check the dead time, or try more states."
            )


def _about_the_dead_time(dwells: ApparentDwells, both: list[Histogram]) -> Iterator[str]:
    briefest = min(one.durations.min(initial=math.inf) for one in both)
    span = np.array([[dwells.dead_time], [briefest - (dwells.sample_interval or 0) / 2]])
    lacking = sum(one.expected(one.law, *span)[0] for one in both if one.law)
    if lacking > 10:  # by chance, that happens to one record in 20,000
        yield (
            f"No dwell is briefer than {as_typed(briefest)}, though the scheme predicts "
            f"{lacking:,.0f} at this dead time. If the record missed them, the rates are biased. "
            f"Give a dead time of {as_typed(briefest)} or more."
        )


def _about_the_gaps(dwells: ApparentDwells, shut: Histogram) -> Iterator[str]:
    """Without bursts, the shuttings within groups are taken for a sample of all the scheme's."""
    assert shut.law
    share = dwells.gaps / max(1, dwells.gaps + len(shut.compared))
    # Fewer matter too, if the scheme's own tail is cut by enough to show beside the errors.
    predicted = shut.total(shut.law) - len(shut.compared)
    if dwells.gaps > 5 and (share > MOST_GAPS or predicted > math.sqrt(len(shut.compared)) / 4):
        yield (
            f"{dwells.gaps:,} shuttings ({100 * share:.2g}%) are longer than the critical gap, and "
            "are left out. If they are dwells of this scheme, the rates are biased: give "
            "bursts=True (--bursts), or a longer gap."
        )


def _is_balanced(record: FittedRecord, values: Values) -> bool:
    try:
        gate = SettledGate.of(record.channel_at(values))
    except InputError:  # a start need not be one that can be calculated
        return False
    fluxes = gate.rates * gate.law[:, None]
    return np.allclose(fluxes, fluxes.T, rtol=balance.TOLERANCE, atol=0)
