"""The run in numbers: a tile for each result, and the warnings."""

import math
from collections.abc import Sequence
from html import escape

from ..engines.caveats import caveats
from ..result import Result
from .pins import Pin
from .svg import element
from .watch import Watch
from .wording import measured, plain, result_title, reworded

_UNSETTLED = "Play on: the numbers are still settling."
_PATIENCE = 2000  # frames, or about a minute


def readout(seen: Watch, only: Sequence[str] = (), before: Pin | None = None) -> str:
    """A lesson shows `only` some results, and puts the warnings about the run in plain words."""
    tiles = []
    names = [name for name in only if name in seen.measures] or seen.measures
    for name in names:
        remarks = _theory(seen, name)
        if before and name in before.measures:
            earlier = f"before: {_measured(before.latest, name)}"
            remarks.insert(0, element("small", earlier, class_="kc-before"))
        title = result_title(name, seen.channel)
        tiles.append(_tile(name, title, _measured(seen.latest, name), remarks))
    tiles.append(_tile("sweeps", "Sweeps", f"{seen.latest.sweep:,}", _progress(seen, bool(only))))
    lines = "".join(_plain_warnings(seen, names) if only else _warnings(seen))
    results = element("div", "".join(tiles), class_="kc-readout")
    return results + element("div", lines, class_="kc-warnings")


def _measured(result: Result, name: str) -> str:
    return measured(getattr(result, name), getattr(result, f"{name}_err"))


def _theory(seen: Watch, name: str) -> list[str]:
    if not seen.has_theory:
        return [element("small", "no theory for your own class")]
    if seen.theory_is_hidden:
        return []
    expected = getattr(seen.theory, name)
    words = f"{'exact' if expected.kind == 'exact' else 'approx.'} theory: {plain(expected.value)}"
    if math.isnan(expected.value):
        words = f"no formula: {expected.method}"
    return [element("small", escape(words), title=escape(expected.method))]


def _progress(seen: Watch, brief: bool) -> list[str]:
    """How far the run has come, and how fast it is going."""
    now, pace = seen.latest, ""
    if math.isfinite(seen.pace):
        pace = f"{plain(float(f'{seen.pace:.2g}'))} a second"
    remarks = [element("small", pace or "&#160;", class_="kc-pace")]
    if seen.channel.dt:
        return [element("small", seen.span(now.sweep)), *remarks]
    if brief:
        return remarks
    return [element("small", f"{now.exits_k:,} K and {now.exits_na:,} Na exits"), *remarks]


def _warnings(seen: Watch) -> list[str]:
    remarks = [note for note in seen.channel.notes() if note not in " ".join(seen.caveats)]
    if seen.clock < seen.burn_in:
        remarks.append(f"Burn-in: {seen.clock:,} of {seen.burn_in:,} unmeasured sweeps are done.")
    elif not seen.caveats:
        remarks.append("No warnings." if seen.latest.sweep else "Nothing has been measured yet.")
    return _paragraphs(seen.caveats, remarks, seen.latest.sweep + _PATIENCE * seen.speed_limit)


def _plain_warnings(seen: Watch, names: Sequence[str]) -> list[str]:
    """One line stands for all those that playing on will remove from these results."""
    on_these = (
        c for c in caveats(seen.channel, seen.latest, seen.burn_in) if {*c.fields} & {*names}
    )
    unsettled = seen.latest.sweep and any(c.text not in seen.cell_caveats for c in on_these)
    return _paragraphs(seen.cell_caveats, [_UNSETTLED] if unsettled else [])


def _paragraphs(
    warnings: Sequence[str], remarks: Sequence[str], reach: float = math.inf
) -> list[str]:
    texts = (reworded(text, reach=reach) for text in warnings)
    lines = [element("p", escape(f"⚠ {text}"), class_="kc-warned") for text in texts]
    return lines + [element("p", escape(text)) for text in remarks]


def _tile(name: str, title: str, value: str, remarks: Sequence[str]) -> str:
    content = element("span", title) + element("strong", value) + "".join(remarks)
    return element("div", content, class_=f"kc-card kc-tile-{name}")
