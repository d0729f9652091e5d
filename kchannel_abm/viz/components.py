"""Views of one model. Each redraws when Mesa's `force_update()` is called."""

import math
import threading
from collections.abc import Iterator
from pathlib import Path

import solara
from mesa.visualization.utils import update_counter

from ..engines.base import ChannelModel
from ..rules.label import label
from ..wording import with_error
from . import plots
from .curve import CurvePoint, curve
from .scene import VIEWS, WALKERS, scene
from .svg import element
from .watch import Watch, watch

_STYLE = Path(__file__).with_name("style.css").read_text()
_K, _NA = '<b class="kc-K">K</b>', '<b class="kc-Na">Na</b>'


@solara.component
def LatticeView(model: ChannelModel, view: str | solara.Reactive[str] = WALKERS) -> None:
    """The cell and its pore. `view` is "walkers", "K density" or "Na density"."""
    chosen = solara.use_reactive(view)
    with solara.Div(classes=["kc-card", "kc-lattice"]):
        solara.Style(_STYLE)
        with solara.Div(classes=["kc-lattice-bar"]):
            solara.HTML("span", '<b class="kc-K">● potassium</b> <b class="kc-Na">● sodium</b>')
            if model.engine != "events":
                solara.ToggleButtonsSingle(chosen, list(VIEWS), dense=True)
        _Scene(model, chosen.value)


@solara.component
def _Scene(model: ChannelModel, view: str) -> None:
    address, drawing = scene(model, _seen(model), view)
    with solara.Div(classes=["kc-scene"]):
        solara.HTML("img", attributes={"src": address, "alt": ""})  # its own element never flickers
        solara.HTML("div", drawing)


@solara.component
def Readout(model: ChannelModel) -> None:
    """The sweep count, both fluxes and the selectivity, beside theory."""
    seen = _seen(model)
    now = seen.latest
    tiles = [
        _tile(
            "sweeps", "Sweeps", f"{now.sweep:,}", f"{now.exits_k:,} K and {now.exits_na:,} Na exits"
        )
    ]
    for name, title in (
        ("flux_k", f"{_K} flux"),
        ("flux_na", f"{_NA} flux"),
        ("selectivity", "Selectivity"),
    ):
        value, expected = getattr(now, name), getattr(seen.theory, name)
        shown = "–" if math.isnan(value) else with_error(value, getattr(now, f"{name}_err"))
        theory = f"{expected.kind} theory: {expected.value:.3g}"
        tiles.append(
            _tile(name, title, shown, "no formula" if math.isnan(expected.value) else theory)
        )
    with solara.Div(classes=["kc-wide"]):
        solara.Style(_STYLE)
        solara.HTML("div", "".join(tiles), classes=["kc-readout"])


@solara.component
def ExitsPlot(model: ChannelModel) -> None:
    """Cumulative exits of both species."""
    _Card("Exits so far", f"{_K} and {_NA}", plots.exits_plot(_seen(model)))


@solara.component
def FluxPlot(model: ChannelModel) -> None:
    """Both running fluxes with their errors, against theory."""
    _Card("Exits per sweep", "± one error; dashed: theory", plots.flux_plot(_seen(model)))


@solara.component
def SelectivityPlot(model: ChannelModel) -> None:
    """The running selectivity with its error, against theory."""
    _Card(
        "Selectivity", f"{_K} flux over {_NA} flux, per ion", plots.selectivity_plot(_seen(model))
    )


@solara.component
def PatchClamp(model: ChannelModel) -> None:
    """The gate, the occupancy and the exits over the latest sweeps."""
    _Card("Patch clamp", "the gate, the pore and the exits", plots.patch_clamp(_seen(model)))


@solara.component
def SelectivityCurve(model: ChannelModel) -> None:
    """Selectivity against p for the model's rule, from the event engine, with the model's point."""
    channel = model.parameters

    def measure(cancel: threading.Event) -> Iterator[list[CurvePoint]]:
        points: list[CurvePoint] = []
        yield points
        for point in curve(channel):
            if cancel.is_set():
                return
            points = [*points, point]
            yield points

    settings = channel.keywords() | {"p_low": None, "rule": label(channel.rule)}
    measured = solara.use_thread(measure, [settings], intrusive_cancel=False)
    drawing = plots.curve_plot(measured.value or [], channel.p_low, _seen(model).latest)
    _Card("Selectivity against p", '<b class="kc-now">● this run</b>; dashed: theory', drawing)


@solara.component
def _Card(title: str, remark: str, drawing: str) -> None:
    with solara.Div(classes=["kc-card"]):
        solara.Style(_STYLE)
        solara.HTML("div", element("h3", f"{title} {element('small', remark)}") + drawing)


def _tile(name: str, title: str, value: str, remark: str) -> str:
    content = element("span", title) + element("strong", value) + element("small", remark)
    return element("div", content, class_=f"kc-card kc-{name}")


def _seen(model: ChannelModel) -> Watch:
    update_counter.get()  # subscribes the component that is being rendered
    return watch(model)
