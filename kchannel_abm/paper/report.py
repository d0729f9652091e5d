"""The report: one HTML file that needs no other."""

import base64
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import pandas as pd

from .. import __version__
from . import published, verdicts
from .campaign import QUICK_DIVISOR, Campaign
from .claims import claims
from .fits import LINEAR_UP_TO, POWER_LAW_FROM, Fits
from .numbers import calculated_numbers, fitted_numbers, table_one
from .verdicts import Finding, compare

_TONES = dict.fromkeys((verdicts.AGREES, verdicts.HOLDS, verdicts.WITHIN_NOISE), "good")
_TONES |= {verdicts.DIFFERS: "bad", verdicts.FAILS: "bad", verdicts.UNDECIDED: "open"}


def report(data: Campaign, fits: Fits, figures: Iterable[tuple[str, str, bytes]]) -> str:
    """`figures` has the title, the caption and the PNG of each."""
    said = claims(data, fits)
    numbers = [compare(*row) for row in fitted_numbers(fits)] + calculated_numbers()
    in_table_one = [finding for finding in numbers if finding.subject.startswith(("a2", "b2"))]
    others = [finding for finding in numbers if finding not in in_table_one]
    notice = (
        f"<p class=notice>This is a quick run, with 1/{QUICK_DIVISOR} of the sweeps. Its errors "
        "are large, and verdicts that depend on the length of a run do not apply to the paper.</p>"
    )
    return f"""<!doctype html>
<html lang=en><meta charset=utf-8><meta name=viewport content="width=device-width, initial-scale=1">
<title>The potassium channel paper, reproduced</title>
<style>{Path(__file__).with_name("report.css").read_text()}</style>
<h1>The potassium channel paper, reproduced</h1>
<p>{escape(published.CITATION)}, run again by kchannel-abm {__version__} with seed {data.seed}.</p>
{notice if data.quick else ""}
<p>Of {len(numbers)} printed numbers: {_tally(numbers)}</p>
<p>Of {len(said)} claims: {_tally(said)}</p>
<p>The claims include every place where we know that the paper needs care, so they are no random
sample of it.</p>
<nav><a href=#claims>Claims</a><a href=#numbers>Numbers</a><a href=#table>Table I</a>
<a href=#figures>Figures</a><a href=#method>Method</a></nav>
<h2 id=claims>Claims</h2>
{_table(("Subject", "The paper, in our words", "What we find", "Verdict"), said)}
<h2 id=numbers>Numbers</h2>
<p>Selectivity is fitted as a1·p<sup>−b1</sup> for p ≥ {POWER_LAW_FROM}, and sodium flux as
a2 + b2·density. The slope b2 is fitted as a3 + b3·p for p ≤ {LINEAR_UP_TO}, and as
p / (a3' + b3'·p).</p>
{_table(("Number", "Published", "Ours", "Verdict"), others)}
<h2 id=table>Table I: sodium flux against density</h2>
{_table_one(table_one(fits), in_table_one)}
<h2 id=figures>Figures</h2>
<p>They are numbered as in the paper. Error bars are one standard error, and are often smaller
than the markers.</p>
{"".join(_figure(*figure) for figure in figures)}
<h2 id=method>Method</h2>
<p>Each ± is one standard error. {escape(verdicts.METHOD)}</p>
{_method(data)}
</html>
"""


def _tally(findings: list[Finding]) -> str:
    counts = Counter(finding.verdict for finding in findings).most_common()
    return " ".join(f"<span class={_TONES[name]}>{n} × {escape(name)}</span>" for name, n in counts)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        return (
            f"<span class={_TONES[text]}>{escape(text)}</span>" if text in _TONES else escape(text)
        )

    head = "".join(f"<th>{escape(title)}</th>" for title in header)
    body = "".join(
        f"<tr>{''.join(f'<td>{cell(text)}</td>' for text in row)}</tr>\n" for row in rows
    )
    return f"<div class=scroll><table><tr>{head}</tr>\n{body}</table></div>"


def _table_one(table: pd.DataFrame, findings: list[Finding]) -> str:
    rows = [
        (f"{p:g}", a2.ours, a2.verdict, b2.published, b2.ours, f"{exact:.6f}", b2.verdict)
        for p, exact, a2, b2 in zip(
            table["p_low"], table["b2_exact"], findings[::2], findings[1::2], strict=True
        )
    ]
    header = (
        "p",
        "Our a2 (published: 0)",
        "Verdict",
        "Published b2",
        "Our b2",
        "Exact b2",
        "Verdict",
    )
    return _table(header, rows)


def _figure(title: str, caption: str, png: bytes) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return (
        f'<figure><img alt="{escape(title)}" src="{source}">'
        f"<figcaption><b>{escape(title)}.</b> {escape(caption)}</figcaption></figure>\n"
    )


def _method(data: Campaign) -> str:
    def span(column: pd.Series) -> str:
        return " to ".join(dict.fromkeys(f"{value:,}" for value in (column.min(), column.max())))

    tables = {"Basic pore, L = 101": data.basic, "Unlimited pore, L = 101": data.unlimited}
    tables |= {f"One dimension, L = {size}": table for size, table in data.line.items()}
    rows = [
        (name, str(len(t)), span(t["sweeps"]), span(t["burn_in"])) for name, t in tables.items()
    ]
    return f"""<p>The paper runs 10⁷ sweeps a point from the uniform start. We run longer where
there are few ions, since the fits need the sodium exits. In one dimension we first burn in, and at
L = 100, which is dense in knocks, our runs are shorter. At L = 1000 they are longer, so that they
outlast the slow correlations. A released ion rests for the remainder of its sweep.
Every run is in runs.csv, with a seed that replays it.</p>
{_table(("Runs", "Points", "Sweeps", "Burn-in"), rows)}"""
