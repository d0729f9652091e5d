"""Views of one model. Each redraws when Mesa's `force_update()` is called."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import solara

from ..engines.channel_model import ChannelModel
from . import plots, scheme_plots
from .controls import Controls, button
from .curve import current_curve, selectivity_curve
from .diagram import diagram
from .frames import update_counter
from .pins import Pin
from .scene import VIEWS, WALKERS, scene
from .svg import element
from .watch import Watch, watch
from .wording import lasting, measured, plain, reworded

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
_TURNS, _FRAMES_A_TURN = 5, 2
_K, _NA = '<b class="kc-K">K</b>', '<b class="kc-Na">Na</b>'
_NOW, _THEORY = '<b class="kc-now">● this run</b>', "<b>- -</b> theory"
_LONGER, _PINS = "● longer runs", "faint: pinned"
_GATES = '1, <b class="kc-open">10</b> and <b class="kc-now">1,000</b> channels'
_OPEN = '<b class="kc-open">open</b>'
_EDGE = f"green edge: {_OPEN}"
_TILES = {
    "rule": {"flux_k": f"{_K} flux", "flux_na": f"{_NA} flux", "selectivity": "Selectivity"},
    "scheme": {
        "current": "Current (pA)",
        "open_probability": "Share of time open",
        "mean_occupancy": "Ions in the pore",
    },
}


class Card(NamedTuple):
    title: str
    legend: list[str]
    draw: Callable[[Watch, Sequence[Pin]], str]
    turn: int | None  # of the frames in which it is redrawn during play; None is all


CARDS = {
    "selectivity": Card(
        "Selectivity", [f"{_K} over {_NA}, per ion", _THEORY, _PINS], plots.selectivity_plot, 1
    ),
    "curve": Card("Selectivity against p", [_NOW, _LONGER, _THEORY], plots.curve_plot, 2),
    "flux": Card("Exits per sweep", [_K, _NA, _THEORY, _PINS], plots.flux_plot, 3),
    "exits": Card("Exits so far", [_K, _NA, _PINS], plots.exits_plot, 4),
    "iv": Card("I–V curve", [_NOW, "● earlier voltages", _THEORY], scheme_plots.iv_plot, 1),
    "diagram": Card("The scheme", ["filled: now", _EDGE], diagram, None),
    "dwells": Card(
        "Dwell times", [_OPEN, "<b>shut</b>", _THEORY, _PINS], scheme_plots.dwell_plot, 2
    ),
    "mean": Card("Mean current", ["at this voltage", _THEORY, _PINS], scheme_plots.current_plot, 3),
    "sum": Card("Openings add up", [_GATES, _THEORY], scheme_plots.sum_plot, 4),
}


@solara.component
def LatticeView(model: ChannelModel, view: str | solara.Reactive[str] = WALKERS) -> None:
    """The cell and its pore. `view` is "walkers", "K density" or "Na density"."""
    chosen = solara.use_reactive(view)
    Cell(model, chosen.value, chosen.set)


@solara.component
def Readout(model: ChannelModel) -> None:
    """The main results beside theory, the length of the run, and its warnings."""
    _show(model, use_drawing(model, _readout, turn=0), "kc-wide")


@solara.component
def ExitsPlot(model: ChannelModel) -> None:
    """Cumulative exits of both species."""
    PlotCard(model, "exits")


@solara.component
def FluxPlot(model: ChannelModel) -> None:
    """Both running fluxes with their errors, against theory."""
    PlotCard(model, "flux")


@solara.component
def SelectivityPlot(model: ChannelModel) -> None:
    """The running selectivity with its error, against theory."""
    PlotCard(model, "selectivity")


@solara.component
def SelectivityCurve(model: ChannelModel) -> None:
    """Selectivity against p for the model's rule, or a scheme's I–V curve, with its own point."""
    PlotCard(model, "iv" if model.parameters.scheme else "curve")


@solara.component
def PatchClamp(model: ChannelModel) -> None:
    """The latest stretch: a rule's gate, occupancy and exits, or a scheme's current."""
    seen = _seen(model)
    if seen.channel.scheme:
        legend = "the current, with outward up"
        drawing = scheme_plots.current_trace(seen)
    else:
        legend = "the gate, the pore and the exits" + ", as seen at each redraw" * (not seen.driven)
        drawing = plots.pore_trace(seen)
    _show(model, _heading("Patch clamp", legend) + drawing, "kc-card kc-wide kc-patch")


@solara.component
def Cell(model: ChannelModel, view: str, on_view: Callable[[str], None], hint: str = "") -> None:
    """`hint` stands in for the choice of views, on the engine that has none."""
    with solara.Div(classes=["kc-card", "kc-lattice"]):
        solara.Style(_STYLE)
        with solara.Div(classes=["kc-lattice-bar"]):
            solara.HTML("span", '<b class="kc-K">● potassium</b> <b class="kc-Na">● sodium</b>')
            if model.engine != "events":
                buttons = [button(name, name, pressed=name == view) for name in VIEWS]
                Controls(buttons, lambda name, _: on_view(name), "kc-views")
            else:
                solara.Text(hint, classes=["kc-aside"])
        _Scene(model, view)


@solara.component
def PlotCard(model: ChannelModel, name: str, pins: Sequence[Pin] = ()) -> None:
    card, has_curve = CARDS[name], name in ("curve", "iv") and model.has_theory
    use_curve(model, has_curve)
    alike = [pin for pin in pins if bool(pin.channel.scheme) == bool(model.parameters.scheme)]
    drawing = use_drawing(model, lambda seen: card.draw(seen, alike), card.turn)
    absent = [_PINS] * (not alike) + [_THEORY, _LONGER] * (not model.has_theory)
    absent += [_EDGE] * (not _can_shut(watch(model)))
    legend = " ".join(element("span", item) for item in card.legend if item not in absent)
    _show(model, _heading(card.title, legend) + drawing, f"kc-card kc-plot-{name}")


def use_curve(model: ChannelModel, wanted: bool) -> None:
    """Work out the watch's curve in the background."""
    seen, channel = watch(model), model.parameters

    def work(cancel: threading.Event) -> Iterator[int]:
        if wanted:
            seen.curve = []
            for point in (current_curve if channel.scheme else selectivity_curve)(channel):
                if cancel.is_set():
                    return
                seen.curve = [*seen.curve, point]
                if not channel.scheme:  # whose points come too quickly to redraw for each
                    yield len(seen.curve)
        yield 0

    solara.use_thread(work, [seen, wanted], intrusive_cancel=False)


def use_drawing(model: ChannelModel, draw: Callable[[Watch], str], turn: int | None) -> str:
    """While the app plays, the slower views take turns, which leaves more frames for the ions."""
    seen = _seen(model)
    latest: Any = solara.use_ref((None, ""))
    if not (seen.playing and latest.current[0] is seen) or turn in (None, _turn()):
        latest.current = seen, draw(seen)
    return latest.current[1]


@solara.component
def _Scene(model: ChannelModel, view: str) -> None:
    address, drawing = scene(_seen(model), view)
    with solara.Div(classes=["kc-scene"]):
        solara.HTML("img", attributes={"src": address, "alt": ""})  # its own element never flickers
        solara.HTML("div", drawing)


def _show(model: ChannelModel, html: str, classes: str) -> None:
    solara.HTML("div", html, classes=classes.split())
    if not watch(model).driven:  # the app has the style once, since every element costs a frame
        solara.Style(_STYLE)


def _heading(title: str, legend: str) -> str:
    return element("h3", f"{title} {element('small', legend)}")


def _readout(seen: Watch) -> str:
    now, dt, tiles = seen.latest, seen.channel.dt, []
    for name, title in _TILES["scheme" if dt else "rule"].items():
        if name == "open_probability" and not _can_shut(seen):
            continue
        value = measured(getattr(now, name), getattr(now, f"{name}_err"))
        expected = getattr(seen.theory, name)
        theory = (
            f"{'exact' if expected.kind == 'exact' else 'approx.'} theory: {plain(expected.value)}"
        )
        if math.isnan(expected.value):
            theory = "no formula" if seen.has_theory else "your own agents"
        tiles.append(_tile(name, title, value, theory))
    remark = lasting(now.sweep * dt) if dt else f"{now.exits_k:,} K and {now.exits_na:,} Na exits"
    tiles.append(_tile("sweeps", "Sweeps", f"{now.sweep:,}", remark))

    lines = [f"⚠ {reworded(caveat)}" for caveat in seen.caveats]
    if seen.clock < seen.burn_in:
        lines = [f"Burn-in: {seen.clock:,} of {seen.burn_in:,} unmeasured sweeps are done."]
    elif not lines:
        lines = ["No warnings." if now.sweep else "Nothing has been measured yet."]
    warnings = "".join(element("p", escape(line)) for line in lines)
    kind = "kc-warnings" + " kc-warned" * bool(seen.caveats)
    return element("div", "".join(tiles), class_="kc-readout") + element(
        "div", warnings, class_=kind
    )


def _can_shut(seen: Watch) -> bool:
    return bool(seen.channel.scheme and seen.channel.scheme.can_shut)


def _tile(name: str, title: str, value: str, remark: str) -> str:
    content = element("span", title) + element("strong", value) + element("small", remark)
    return element("div", content, class_=f"kc-card kc-tile-{name}")


def _turn() -> float:
    return update_counter.value / _FRAMES_A_TURN % _TURNS


def _seen(model: ChannelModel) -> Watch:
    update_counter.get()  # subscribes the component that is being rendered
    return watch(model)
