"""The page."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import solara
from reacton.core import get_render_context

from ..pores.rules import PoreRule
from ..pores.schemes.scheme import Scheme
from . import components, export, panels, pins
from .controls import Controls, button
from .frames import force_update, update_counter
from .menu import Menu
from .session import SLOW_MOTION, Session
from .svg import element
from .versions import require_vue_2

_FRAME_MILLISECONDS = 30
_ABOUT = Path(__file__).with_name("about.html").read_text(encoding="utf-8")
_SLOW_DOWN = "Slow down for a run that shows its ions."
_REPLAY_NOTE = "The voltage was changed during this run. This gives a new run at the present one."


@solara.component
def App(
    rule: PoreRule | str | None = None,
    *,
    scheme: Scheme | str | None = None,
    pore_class: type | str | None = None,
    ion_class: type | str | None = None,
    scheduler_class: type | str | None = None,
) -> None:
    """The whole page. It starts with the rule, the scheme or the agents that you give it."""
    router = solara.use_router()

    def begin() -> Session:
        require_vue_2()
        menu = Menu(
            rule,
            scheme,
            pore_class=pore_class,
            ion_class=ion_class,
            scheduler_class=scheduler_class,
        )
        return Session(menu, router.search or "")

    session = solara.use_memo(begin, [rule, scheme, pore_class, ion_class, scheduler_class])
    _, count_change = solara.use_state(0)
    one_pass = get_render_context()  # or else the page is gone through once for each picture

    def redraw(controls: bool) -> None:
        with one_pass:
            if controls:
                count_change(lambda changes: changes + 1)
            force_update()

    def act(name: str, value: Any = "") -> None:
        session.act(name, value)
        redraw(controls=True)

    def next_frame(shown: int) -> None:
        if session.playing and shown == update_counter.value:
            session.frame()
            redraw(controls=not session.playing)  # if the rule or the agents failed

    model = session.player.model
    with solara.Div(classes=["kc-app"]):
        solara.Title("Potassium channel")
        interval = _FRAME_MILLISECONDS / (SLOW_MOTION if session.speed < 1 else 1)
        _Clock(session.playing, interval, next_frame)
        if router.routes:  # a notebook has none, and its address is not ours to change
            _Address(query=session.query)
        with solara.Div(classes=["kc-header"]):
            solara.HTML("h1", "How a potassium channel chooses")
            solara.HTML("details", _ABOUT, classes=["kc-about"])
        Controls(panels.lesson_panel(session), act, "kc-lesson")
        Controls(panels.settings_panel(session), act, "kc-card kc-settings", "Settings")
        with solara.Div(classes=["kc-stage"]):
            Controls(panels.transport(session), act, "kc-card kc-transport")
            hint = _SLOW_DOWN * (session.settings["engine"] == "auto")
            components.Cell(model, session.view, lambda view: act("view", view), hint)
        with solara.Div(classes=["kc-plots"]):
            components.PatchClamp(model)
            components.Readout(model)
            for name in cards_of(session):
                components.PlotCard(model, name, session.ghosts).key(name)
        with solara.Div(classes=["kc-keep"]):
            if session.pins:
                _Comparison(session.pins, session.lesson.compared if session.lesson else "", act)
            changed = session.player.seen.voltage_was_changed
            _Takeaway(model, session.texts, session.playing, _REPLAY_NOTE * changed)


def cards_of(session: Session) -> list[str]:
    """Those that the lesson points at come first."""
    names = ["selectivity", "curve", "flux", "exits"]
    if scheme := session.player.model.parameters.scheme:
        names = ["iv", "diagram", *["dwells"] * scheme.can_shut, "mean"]
        names += ["sum"] * bool(scheme.gate)
    first = session.lesson.cards if session.lesson else ()
    return sorted(names, key=lambda name: name not in first)


@solara.component_vue("metronome.vue")
def _Metronome(
    playing: bool, frame: int, interval: float, event_tick: Callable[[int], None]
) -> None:
    pass


@solara.component_vue("address.vue")
def _Address(query: str) -> None:
    pass


@solara.component
def _Clock(playing: bool, interval: float, on_tick: Callable[[int], None]) -> None:
    """A component of its own, so that a frame does not redraw the controls."""
    _Metronome(playing=playing, frame=update_counter.value, interval=interval, event_tick=on_tick)


@solara.component
def _Comparison(pinned: tuple[pins.Pin, ...], first: str, act: Callable[[str, Any], None]) -> None:
    with solara.Div(classes=["kc-card", "kc-titled", "kc-compare"]):
        solara.HTML("h3", "Pinned runs")
        _download("Download table", "kchannel-runs.csv", lambda: pins.as_csv(pinned))
        scrolling = {"tabindex": "0", "role": "region", "aria-label": "Pinned runs"}
        solara.HTML("div", pins.table(pinned, first), attributes=scrolling, classes=["kc-table"])
        Controls([button("unpin", "Unpin the last"), button("clear", "Unpin all")], act, "kc-row")


@solara.component
def _Takeaway(model: Any, texts: dict[str, str], playing: bool, note: str) -> None:
    if not playing:  # text that changes with every frame could not be selected
        update_counter.get()
    with solara.Div(classes=["kc-card", "kc-titled"]):
        solara.HTML("h3", "Take this run with you <small>or share this page's address</small>")
        _download("Download CSV", "kchannel-run.csv", lambda: export.run_csv(model, texts))
        words = (element("span", escape(word)) for word in export.command_words(model, texts))
        solara.HTML("div", " ".join(words), classes=["kc-code", "kc-command"])
        solara.HTML("p", note, classes=["kc-aside"])
        with solara.v.Html(tag="details"):
            solara.v.Html(tag="summary", children=["The same in Python"])
            solara.Text(export.python_text(model, texts), classes=["kc-code", "kc-python"])


def _download(label: str, name: str, contents: Callable[[], str]) -> None:
    with solara.FileDownload(contents, name):
        solara.HTML("button", label, attributes={"type": "button"})
