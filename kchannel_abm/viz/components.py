"""Views of one model. Each redraws when Mesa's `force_update()` is called."""

import math
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

import solara

from ..engines.base import ChannelModel
from ..rules.label import label
from ..support.wording import with_error
from . import plots
from .curve import CurvePoint, curve
from .frames import update_counter
from .scene import VIEWS, WALKERS, scene
from .svg import element
from .watch import Watch, watch

_STYLE = Path(__file__).with_name("style.css").read_text()
_TURNS = 5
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
    tiles = use_drawing(model, _tiles, turn=0)
    with solara.Div(classes=["kc-wide"]):
        solara.Style(_STYLE)
        solara.HTML("div", tiles, classes=["kc-readout"])


@solara.component
def ExitsPlot(model: ChannelModel) -> None:
    """Cumulative exits of both species."""
    _Card("Exits so far", f"{_K} and {_NA}", use_drawing(model, plots.exits_plot, turn=1))


@solara.component
def FluxPlot(model: ChannelModel) -> None:
    """Both running fluxes with their errors, against theory."""
    _Card(
        "Exits per sweep",
        "dashed: theory",
        use_drawing(model, plots.flux_plot, turn=2),
    )


@solara.component
def SelectivityPlot(model: ChannelModel) -> None:
    """The running selectivity with its error, against theory."""
    _Card(
        "Selectivity",
        f"{_K} flux over {_NA} flux, per ion",
        use_drawing(model, plots.selectivity_plot, turn=3),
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
    so_far = cast(list[CurvePoint], measured.value or [])
    drawing = use_drawing(
        model, lambda seen: plots.curve_plot(so_far, channel.p_low, seen.latest), turn=4
    )
    _Card("Selectivity against p", '<b class="kc-now">● this run</b>', drawing)


@solara.component
def _Card(title: str, remark: str, drawing: str) -> None:
    with solara.Div(classes=["kc-card"]):
        solara.Style(_STYLE)
        solara.HTML("div", element("h3", f"{title} {element('small', remark)}") + drawing)


def _tiles(seen: Watch) -> str:
    now, tiles = seen.latest, []
    titles = {"flux_k": f"{_K} flux", "flux_na": f"{_NA} flux", "selectivity": "Selectivity"}
    for name, title in titles.items():
        value, expected = getattr(now, name), getattr(seen.theory, name)
        shown = "–" if math.isnan(value) else with_error(value, getattr(now, f"{name}_err"))
        theory = f"{expected.kind} theory: {expected.value:.3g}"
        tiles.append(
            _tile(name, title, shown, "no formula" if math.isnan(expected.value) else theory)
        )
    exits = f"{now.exits_k:,} K and {now.exits_na:,} Na exits"
    return "".join([*tiles, _tile("sweeps", "Sweeps", f"{now.sweep:,}", exits)])


def _tile(name: str, title: str, value: str, remark: str) -> str:
    content = element("span", title) + element("strong", value) + element("small", remark)
    return element("div", content, class_=f"kc-card kc-{name}")


def use_drawing(model: ChannelModel, draw: Callable[[Watch], str], turn: int) -> str:
    """While the app plays, the slower views take turns, which leaves more frames for the ions."""
    seen, latest = _seen(model), solara.use_ref("")
    if not (seen.playing and latest.current) or update_counter.value % _TURNS == turn:
        latest.current = draw(seen)
    return latest.current


def _seen(model: ChannelModel) -> Watch:
    update_counter.get()  # subscribes the component that is being rendered
    return watch(model)
