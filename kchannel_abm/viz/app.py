"""The page."""

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import solara
from reacton.core import get_render_context

from ..engines.channel_model import ChannelModel
from ..pores.rules import PoreRule
from ..pores.schemes.scheme import Scheme
from . import components, export, panels, pins
from .controls import Controls, button
from .frames import force_update, update_counter
from .lessons import CELL, PATCH
from .menu import Menu
from .session import SLOW_MOTION, Session
from .svg import element
from .versions import require_vue_2

_FRAME_MILLISECONDS = 30
_ABOUT = Path(__file__).with_name("about.html").read_text(encoding="utf-8")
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
    """The whole page: lessons, settings, the cell, the plots, and runs to compare and take away.

    With no argument it opens the first lesson. With a class of your own it has no lessons and
    shows no theory, since neither describes that class. A class may be given as text, such as
    "my_pore.py:MyPore", which lets the page write a command that replays the run.

    Args:
        rule: A rule to start with, such as "capacity(4)" or "my_rule.py:MyRule(2)".
        scheme: In place of a rule, a scheme to start with, such as "bk" or "my_pore.toml".
        pore_class: A subclass of `Pore`. It starts on the agent engine, and runs on any.
        ion_class: A subclass of `Ion`, for the agent engine.
        scheduler_class: A subclass of `SweepScheduler`, for the agent engine.

    Raises:
        InputError: When the page is first drawn, if an argument is not valid, or if a scheme is
            given with a rule, a `pore_class` or a `scheduler_class`.

    Example:
        >>> page = App(rule="capacity(4)")  # in Jupyter, end the cell with `page`
    """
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
            redraw(controls=not session.playing)  # if the rule or a class failed

    model, focus = session.player.model, session.focus
    looks = ["kc-app"]
    if focus:
        looks += ["kc-focus", "kc-cell-first" if focus.step.pictures[0] == CELL else "kc-cell-last"]
    with solara.Div(classes=looks):
        solara.Title("Potassium channel")
        interval = _FRAME_MILLISECONDS / (SLOW_MOTION if session.speed < 1 else 1)
        _Clock(session.playing, interval, next_frame)
        if router.routes:  # a notebook has none, and its address is not ours to change
            _Address(query=session.query)
        with solara.Div(classes=["kc-header"]):
            solara.HTML("h1", "How a potassium channel chooses")
            solara.HTML("details", _ABOUT, classes=["kc-about"])
        Controls(panels.lesson_panel(session), act, "kc-lesson")
        with solara.Div(classes=["kc-stage"]):
            Controls(panels.transport(session), act, "kc-card kc-transport")
            components.Cell(model, session.view, None if focus else partial(act, "view"))
        with solara.Div(classes=["kc-plots"]):
            components.Results(model, focus.measures if focus else (), session.run_before)
            for name in pictures_of(session):
                if name == PATCH:
                    components.PatchClamp(model).key(name)
                else:
                    components.PlotCard(model, name, session.ghosts).key(name)
        if not focus:
            Controls(panels.settings_panel(session), act, "kc-card kc-settings", "Settings")
            with solara.Div(classes=["kc-keep"]):
                if session.pins:
                    first = session.guide.measures[0] if session.guide else ""
                    _Comparison(session.pins, first, act)
                note = _REPLAY_NOTE if session.player.seen.voltage_was_changed else ""
                _Takeaway(model, session.texts, session.playing, note)


def pictures_of(session: Session) -> list[str]:
    """Those beside the cell. Any that a lesson's step points at come first, or alone."""
    names = [PATCH, *session.player.seen.cards]
    if not session.guide:
        return names
    wanted = [name for name in session.guide.step.pictures if name in names]
    return wanted if session.focus else list(dict.fromkeys([PATCH, *wanted, *names]))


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
def _Takeaway(model: ChannelModel, texts: dict[str, str], playing: bool, note: str) -> None:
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
