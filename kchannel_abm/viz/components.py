"""Views of one model. Each redraws when Mesa's `force_update()` is called."""

import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import solara

from ..engines.channel_model import ChannelModel
from . import plots, scheme_plots
from .controls import Controls, button
from .diagram import diagram
from .frames import update_counter
from .pins import BEFORE, Pin
from .readout import readout
from .scene import WALKERS, scene, views_of
from .svg import element
from .watch import RuleWatch, SchemeWatch, Watch, watch

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
_TURNS, _FRAMES_A_TURN = 5, 2
_STALE_SECONDS = 1  # a plot does not wait longer than this for its turn
_K, _NA = '<b class="kc-K">K</b>', '<b class="kc-Na">Na</b>'
_NOW, _THEORY = '<b class="kc-now">● this run</b>', "<b>- -</b> theory"
_LONGER, _FAINT = "● longer runs", "faint: pinned"
_GATES = '1, <b class="kc-open">10</b> and <b class="kc-now">1,000</b> channels'
_OPEN = '<b class="kc-open">open</b>'
_EDGE = f"green edge: {_OPEN}"


class Card(NamedTuple):
    title: str
    legend: list[str]
    draw: Callable[[Any, Sequence[Pin]], str]  # from the kind of watch that lists it
    turn: int | None  # of the frames in which it is redrawn during play; None is all


CARDS = {
    "selectivity": Card(
        "Selectivity", [f"{_K} over {_NA}, per ion", _THEORY, _FAINT], plots.selectivity_plot, 1
    ),
    "curve": Card("Selectivity against p", [_NOW, _LONGER, _THEORY], plots.curve_plot, 2),
    "flux": Card("Exits per sweep", [_K, _NA, _THEORY, _FAINT], plots.flux_plot, 3),
    "exits": Card("Exits so far", [_K, _NA, _FAINT], plots.exits_plot, 4),
    "iv": Card("I–V curve", [_NOW, "● earlier voltages", _THEORY, _FAINT], scheme_plots.iv_plot, 1),
    "diagram": Card("The scheme", ["filled: now", _EDGE], diagram, None),
    "dwells": Card(
        "Dwell times", [_OPEN, "<b>shut</b>", _THEORY, _FAINT], scheme_plots.dwell_plot, 2
    ),
    "mean": Card(
        "Mean current", ["at this voltage", _THEORY, _FAINT], scheme_plots.current_plot, 3
    ),
    "sum": Card("Openings add up", [_GATES, _THEORY], scheme_plots.sum_plot, 4),
}
_PATCHES: dict[type[Watch], tuple[str, Callable[[Any], str]]] = {
    RuleWatch: ("the gate, the pore and the exits", plots.pore_trace),
    SchemeWatch: ("the current, with outward up", scheme_plots.current_trace),
}


@solara.component
def LatticeView(model: ChannelModel, view: str | solara.Reactive[str] = WALKERS) -> None:
    """The ions on each side of the membrane, the membrane's charge, and the pore.

    A well-stirred solution and the event engine have no positions, so their ions are stand-ins,
    and the caption says so.

    Args:
        model: Of any engine, with a rule or a scheme.
        view: "walkers" for the ions, or a density such as "K density" or "Rb density". The
            buttons above the picture set it, if it is a `solara.Reactive`.

    Example:
        >>> from kchannel_abm import NumpyModel
        >>> view = LatticeView(NumpyModel(size=11, n_k=30), view="K density")
    """
    chosen = solara.use_reactive(view)
    Cell(model, chosen.value, chosen.set)


@solara.component
def Readout(model: ChannelModel) -> None:
    """The main results with their standard errors, beside theory; the sweeps; and any warnings.

    Args:
        model: Of any engine. No theory is shown if it has a class of your own.
    """
    Results(model)


@solara.component
def ExitsPlot(model: ChannelModel) -> None:
    """The potassium and sodium ions that have left the cell so far, against the sweep.

    Args:
        model: Of any engine. Each redraw adds a point.
    """
    PlotCard(model, "exits")


@solara.component
def FluxPlot(model: ChannelModel) -> None:
    """The running fluxes of potassium and sodium, with their standard errors, against theory.

    Args:
        model: Of any engine. Each redraw adds a point.
    """
    PlotCard(model, "flux")


@solara.component
def SelectivityPlot(model: ChannelModel) -> None:
    """The running selectivity, with its standard error, against theory.

    Args:
        model: Of any engine, with ions of both kinds. Each redraw adds a point.
    """
    PlotCard(model, "selectivity")


@solara.component
def SelectivityCurve(model: ChannelModel) -> None:
    """The model's own result on a curve, which is worked out in the background.

    Args:
        model: With a rule, the curve is selectivity against `p_low`, from theory and from longer
            runs. With a scheme, it is theory's mean current against the voltage.
    """
    PlotCard(model, watch(model).curve_card)


@solara.component
def PatchClamp(model: ChannelModel) -> None:
    """The latest stretch of the run. Outside `App`, it sees the model only at each redraw.

    Args:
        model: With a rule, it shows the affinity, the ions held and the exits. With a scheme, it
            shows the current.
    """
    seen = _seen(model)
    legend, draw = _PATCHES[type(seen)]
    if not seen.driven:
        legend += ", as seen at each redraw"
    _show(model, _heading("Patch clamp", legend) + draw(seen), "kc-card kc-wide kc-patch")


@solara.component
def Results(model: ChannelModel, only: Sequence[str] = (), before: Pin | None = None) -> None:
    """For a lesson: `only` these results, beside those of the run `before`."""
    html = use_drawing(model, lambda seen: readout(seen, only, before), turn=0)
    _show(model, html, "kc-wide kc-results")


@solara.component
def Cell(model: ChannelModel, view: str, on_view: Callable[[str], None] | None = None) -> None:
    """Without `on_view` it offers no choice of views."""
    seen = watch(model)
    with solara.Div(classes=["kc-card", "kc-lattice"]):
        solara.Style(_STYLE)
        if on_view and seen.has_positions:
            present = {None, *(pool.species for pool in seen.channel.pools if pool.count)}
            views = [name for name, species in views_of(seen.channel).items() if species in present]
            buttons = [button(name, name, pressed=name == view) for name in views]
            Controls(buttons, lambda name, _: on_view(name), "kc-views")
        _Scene(model, view)


@solara.component
def PlotCard(model: ChannelModel, name: str, pins: Sequence[Pin] = ()) -> None:
    card, seen = CARDS[name], watch(model)
    failure = use_curve(seen, name == seen.curve_card and seen.shows_theory)
    alike = [pin for pin in pins if pin.channel.kind == seen.channel.kind]
    drawing = use_drawing(model, lambda seen: card.draw(seen, alike), card.turn)
    if failure:
        drawing += plots.note(f"The curve failed: {failure}")
    wanted = {_THEORY: seen.shows_theory, _LONGER: seen.shows_theory, _FAINT: bool(alike)}
    wanted[_EDGE] = seen.channel.can_shut
    legend = " ".join(element("span", item) for item in card.legend if wanted.get(item, True))
    if any(pin.name == BEFORE for pin in alike):
        legend = legend.replace(_FAINT, "faint: before")
    _show(model, _heading(card.title, legend) + drawing, f"kc-card kc-plot-{name}")


def use_curve(seen: Watch, wanted: bool) -> Exception | None:
    """Work out the watch's curve in the background. It returns what stopped that, if anything."""

    def work(cancel: threading.Event) -> Iterator[int]:
        if wanted:
            seen.curve, shown = [], perf_counter()
            for point in seen.curve_points():
                if cancel.is_set():
                    return
                seen.curve = [*seen.curve, point]
                if perf_counter() > shown + 0.2:
                    shown = perf_counter()
                    yield len(seen.curve)
        yield 0

    return solara.use_thread(work, [seen, wanted], intrusive_cancel=False).error


def use_drawing(model: ChannelModel, draw: Callable[[Watch], str], turn: int | None) -> str:
    """While the app plays, the slower views take turns, which leaves more frames for the ions."""
    seen, now = _seen(model), perf_counter()
    latest: Any = solara.use_ref((None, 0.0, ""))
    drawn_for, when, _ = latest.current
    can_wait = seen.playing and drawn_for is seen and now < when + _STALE_SECONDS
    if not can_wait or turn in (None, _turn()):
        latest.current = seen, now, draw(seen)
    return latest.current[2]


@solara.component
def _Scene(model: ChannelModel, view: str) -> None:
    seen = _seen(model)
    rasters, drawing, caption = scene(seen, view)
    with solara.Div(classes=["kc-scene", f"kc-sides-{len(rasters)}"]):
        for address in rasters:  # an element of its own never flickers
            solara.HTML("img", attributes={"src": address, "alt": ""})
        solara.HTML("div", drawing + caption)


def _show(model: ChannelModel, html: str, classes: str) -> None:
    solara.HTML("div", html, classes=classes.split())
    if not watch(model).driven:  # the app has the style once, since every element costs a frame
        solara.Style(_STYLE)


def _heading(title: str, legend: str) -> str:
    return element("h3", f"{title} {element('small', legend)}")


def _turn() -> float:
    return update_counter.value / _FRAMES_A_TURN % _TURNS


def _seen(model: ChannelModel) -> Watch:
    update_counter.get()  # subscribes the component that is being rendered
    return watch(model)
