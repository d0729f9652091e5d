"""The report: one HTML file that needs no other. What matters most comes first."""

import base64
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .. import __version__
from ..support.wording import listed, with_error
from . import published, self_check, verdicts
from .campaign import QUICK_DIVISOR, Campaign
from .conclusions import conclusions
from .fits import LINEAR_UP_TO, POWER_LAW_FROM, Fits
from .measures import at, kept
from .notes import notes
from .numbers import TABLE_ONE, Number, calculated_numbers, fitted_numbers, table_one
from .published import CROWDED, PHYSIOLOGICAL
from .verdicts import AGREES, CLOSE, DIFFERS, HOLDS, UNDECIDED, Finding, tempered

_TONES = {HOLDS: "good", AGREES: "good", CLOSE: "good", DIFFERS: "bad", UNDECIDED: "open"}
_PLURALS = {HOLDS: "hold", AGREES: "agree", DIFFERS: "differ"}

_QUICK = f"""<p class=notice>This is a quick run, with 1/{QUICK_DIVISOR} of the sweeps. Many of its
runs are too short to trust their own error bars, so whatever it cannot confirm is left undecided.
That says nothing against the paper. Leave out <code>--quick</code> for the full test.</p>"""


class Picture(NamedTuple):
    title: str
    caption: str
    png: bytes
    wide: bool


def report(data: Campaign, fits: Fits, pictures: Mapping[str, Picture]) -> str:
    main, minor = (
        [one._replace(verdict=tempered(one.verdict, data.quick)) for one in findings(data)]
        for findings in (conclusions, notes)
    )
    numbers = fitted_numbers(fits) + calculated_numbers()
    exact = self_check.exact_points(data)
    strays = self_check.strays(exact)
    ratio = at(data.basic, "selectivity", PHYSIOLOGICAL, 0.01).value
    sparse, crowded = (kept(data.basic, n, 0.01).value for n in (PHYSIOLOGICAL, CROWDED))
    roomy = kept(data.unlimited, CROWDED, 0.01).value
    page = f"""<!doctype html>
<html lang=en><meta charset=utf-8><meta name=viewport content="width=device-width, initial-scale=1">
<title>The potassium channel paper, reproduced</title>
<style>{Path(__file__).with_name("report.css").read_text(encoding="utf-8")}</style>
<h1>The potassium channel paper, reproduced</h1>
<p class=source>{escape(published.CITATION)}. Run again by kchannel-abm {__version__}, with seed
{data.seed}.</p>
{_QUICK if data.quick else ""}
<p>How can a channel let potassium out of a cell and keep sodium in? In the paper's model, ions
wander at random and sometimes knock on a pore. For a share <i>p</i> of the time the pore has low
affinity, and lets both kinds through. Otherwise it turns sodium away, but holds on to one potassium
ion, which may leave later.</p>
<p>We ran the paper's simulations again. At a cell's real density and p = 0.01, the pore passes
about {ratio:.0f} potassium ions for each sodium ion, and keeps {sparse:.0%} of its potassium flux.
In a cell {CROWDED // PHYSIOLOGICAL} times as crowded it keeps only {crowded:.0%}, but a pore with
room for many ions keeps {roomy:.0%}.</p>
<p><b>{_tally([one.verdict for one in main], "main conclusions of the paper")}</b>
{_tally([number.verdict(data.quick) for number in numbers], "numbers that it prints")}
The <a href=#notes>notes</a> at the end take up its side remarks.</p>
{_figure("overview", pictures)}
<nav><a href=#model>The model</a><a href=#conclusions>Conclusions</a><a href=#numbers>Numbers</a>
<a href=#method>Method</a><a href=#notes>Notes</a></nav>
<h2 id=model>The model</h2>
<p>The cell is a square of {published.SIZE} by {published.SIZE} sites, with <i>N</i> ions of each
kind. The paper takes N = {PHYSIOLOGICAL} as the nearest to a real cell. A <i>sweep</i> is one step
of time. <i>Flux</i> is the number of ions that exit in a sweep, and <i>selectivity</i> is the
potassium flux over the sodium flux. To <i>keep</i> 90% of a flux is to have 90% of what passes at
p = 1, where the pore does not select. The <i>basic</i> pore has one place for an ion, and the
<i>unlimited</i> pore has any number.</p>
{_figure("sketch", pictures)}
<h2 id=conclusions>The paper's main conclusions</h2>
<p>The paper's statements are in our words, and the figures are ours, numbered as in the paper. Each
± and each error bar is one standard error; most bars are smaller than their markers.</p>
{"".join(_finding(f"{n}. ", one, pictures, strays) for n, one in enumerate(main, 1))}
<h2 id=numbers>The printed numbers</h2>
{_numbers(numbers, table_one(fits), data.quick)}
<h2 id=method>Method</h2>
<p>{escape(verdicts.METHOD)}</p>
{_runs(data)}
<h3>A check on our own runs</h3>
<p>{escape(self_check.summary(exact))}</p>
{"".join(_notice(remark) for _, remark in strays)}
<h2 id=notes>Notes</h2>
<div class=small>
<p>No main conclusion rests on these.
{_tally([one.verdict for one in minor], "remarks that we tested")}</p>
{"".join(_finding("", one, pictures, strays) for one in minor)}
<h3>Ballistic ions</h3>
<p>The paper suggests (sections I and III) that its diffusing ions lose less flux than the ballistic
ions of VanDongen's model. That is a comparison with another paper, and is not judged here. The
study in kchannel-abm's manual, docs/study.md, tests a lattice analogue.</p>
</div>
</html>
"""
    return re.sub(" ([=±≥≤]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", page)


def _tally(found: list[str], things: str) -> str:
    """Such as: Of the 8 main conclusions, 7 hold and 1 is undecided."""

    def verb(verdict: str, count: int) -> str:
        if verdict in _PLURALS:
            return verdict if count == 1 else _PLURALS[verdict]
        return f"{'is' if count == 1 else 'are'} {verdict}"

    counts = Counter(found)
    if len(counts) == 1:
        return f"All {len(found)} {things} {verb(found[0], len(found))}."
    parts = (f"{counts[v]} {verb(v, counts[v])}" for v in _TONES if counts[v])
    return f"Of the {len(found)} {things}, {listed(parts)}."


def _finding(
    number: str, finding: Finding, pictures: Mapping[str, Picture], strays: list[tuple[str, str]]
) -> str:
    return f"""<section><h3>{number}{escape(finding.title)} {_cell(finding.verdict)}</h3>
<p><b>The paper</b> ({escape(finding.source)}): {escape(finding.said)}</p>
<p><b>We find:</b> {escape(finding.found)}</p>
{"".join(_notice(remark) for figure, remark in strays if figure in finding.figures)}
<div class=figures>{"".join(_figure(name, pictures) for name in finding.figures)}</div></section>
"""


def _notice(text: str) -> str:
    return f"<p class=notice>{escape(text)}</p>"


def _figure(name: str, pictures: Mapping[str, Picture]) -> str:
    title, caption, png, wide = pictures[name]
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return (
        f'<figure{" class=wide" if wide else ""}><img alt="{escape(title)}" src="{source}">'
        f"<figcaption><b>{escape(title)}.</b> {escape(caption)}</figcaption></figure>\n"
    )


def _numbers(numbers: list[Number], table: pd.DataFrame, quick: bool) -> str:
    def cells(number: Number) -> tuple[str, ...]:
        return number.printed, with_error(*number.ours[:2]), number.verdict(quick)

    others = [(one.name, one.source, *cells(one)) for one in numbers if one.source != TABLE_ONE]
    pairs = [cells(one) for one in numbers if one.source == TABLE_ONE]
    rows = [
        (f"{p:g}", *a2, *b2, f"{exact:.6f}")
        for p, exact, a2, b2 in zip(
            table["p_low"], table["b2_exact"], pairs[::2], pairs[1::2], strict=True
        )
    ]
    header = "p", "Printed a2", "Ours", "Verdict", "Printed b2", "Ours", "Verdict", "Exact b2"
    return f"""<p>Selectivity is fitted as a1·p<sup>−b1</sup> for p ≥ {POWER_LAW_FROM}, and sodium
flux as a2 + b2·density. The slope b2 is fitted as a3 + b3·p for p ≤ {LINEAR_UP_TO}, and as
p / (a3' + b3'·p). The paper prints a3 as 0, which we read to the three decimals of b3.</p>
{_table(("Number", "Where", "Printed", "Ours", "Verdict"), others)}
<h3>Table I: sodium flux against density</h3>
{_table(header, rows)}"""


def _runs(data: Campaign) -> str:
    def span(column: pd.Series) -> str:
        return " to ".join(dict.fromkeys(f"{value:,}" for value in (column.min(), column.max())))

    tables = {
        "Basic pore": data.basic,
        "Unlimited pore": data.unlimited,
        "Unlimited pore, long runs": data.long_runs,
        "Three places": data.three_places,
    } | {f"A line of {size}": data.line(size) for size in published.COUNTS_1D}
    rows = [
        (name, str(len(t)), span(t["sweeps"]), span(t["burn_in"]), str(t["doubtful"].sum()))
        for name, t in tables.items()
    ]
    return f"""<p>The paper's runs last 10⁷ sweeps (section II B). Ours are longer where there are
few ions, since the fits need the sodium exits. On a line we discard a <i>burn-in</i>, the first
sweeps, while the density settles. Sodium does not notice what the pore holds, so its runs with the
basic pore serve for the unlimited one too. A released ion rests for the remainder of its sweep, as
the paper's equations imply. Every run is in runs.csv, with a seed that replays it.</p>
{_table(("", "Runs", "Measured sweeps", "Burn-in before them", "Runs with a warning"), rows)}"""


def _cell(text: str) -> str:
    return f"<span class={_TONES[text]}>{text}</span>" if text in _TONES else escape(text)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{escape(title)}</th>" for title in header)
    body = "".join(
        f"<tr>{''.join(f'<td>{_cell(text)}</td>' for text in row)}</tr>\n" for row in rows
    )
    return f"<div class=scroll><table><tr>{head}</tr>\n{body}</table></div>"
