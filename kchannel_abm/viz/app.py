"""The page."""

import math
from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any

import solara

from ..engines.base import ChannelModel
from ..rules import PoreRule
from ..support.errors import InputError
from . import components, export
from .controls import SLOW_MOTION, SPEEDS, SettingsPanel, StepSlider, speed_text
from .frames import force_update, update_counter
from .player import Player
from .presets import PRESETS
from .scene import WALKERS
from .settings import Settings, rule_menu
from .svg import element

_FRAME_MILLISECONDS = 30
_INTRODUCTION = (
    "Each <i>sweep</i>, every ion takes a random step. In high "
    'affinity the pore grips <b class="kc-K">potassium</b> and turns <b class="kc-Na">sodium</b> '
    'away. Now and then it flips to <b class="kc-low">low affinity</b> and lets go.'
)


@solara.component
def App(rule: PoreRule | str | None = None) -> None:
    """The whole page. `rule` puts a rule of your own on the menu, and starts with it."""
    menu, first_rule = solara.use_memo(lambda: rule_menu(rule), [rule])
    preset = solara.use_reactive(next(iter(PRESETS)))
    typed = solara.use_reactive(Settings(rule=first_rule))
    valid = solara.use_reactive(typed.value)
    errors: solara.Reactive[dict[str, str]] = solara.use_reactive({})
    player = solara.use_reactive(solara.use_memo(lambda: Player(typed.value.model(menu)), []))
    view = solara.use_reactive(WALKERS)
    playing, speed = solara.use_reactive(False), solara.use_reactive(1.0)

    def apply(settings: Settings) -> None:
        typed.value, errors.value = settings, settings.errors(menu)
        if not errors.value:  # otherwise the run that was there stays
            valid.value = settings
            reset()

    def change(**changes: Any) -> None:
        if (settings := replace(typed.value, **changes)) != typed.value:
            preset.value = ""
            apply(settings)

    def choose(name: str) -> None:
        preset.value, speed.value, view.value = name, PRESETS[name].speed, PRESETS[name].view
        apply(PRESETS[name].settings)

    def reset() -> None:
        player.value, errors.value = Player(valid.value.model(menu)), typed.value.errors(menu)

    def advance(how: Callable[[int], None]) -> None:
        try:
            how(math.ceil(speed.value))
        except InputError as error:  # a rule that fails only once the pore has filled
            errors.value = {"rule": str(error)} | errors.value
            pause()
        force_update()

    def pause() -> None:
        playing.value = False
        player.value.pause()
        force_update()

    def next_frame(shown: int) -> None:
        if playing.value and shown == update_counter.value:
            advance(player.value.frame)

    model = player.value.model
    with solara.Div(classes=["kc-app"]):
        solara.Title("Potassium channel")
        interval = _FRAME_MILLISECONDS / (SLOW_MOTION if speed.value < 1 else 1)
        _Clock(playing.value, interval, next_frame)
        with solara.Div(classes=["kc-header"]):
            solara.HTML("h1", "How a potassium channel chooses")
            solara.HTML("p", _INTRODUCTION)
        with solara.Div(classes=["kc-presets"]):
            for name in PRESETS:
                colour = "primary" if name == preset.value else None
                solara.Button(
                    name, lambda name=name: choose(name), text=True, color=colour, small=True
                )
            hint = PRESETS[preset.value].hint if preset.value else "Your own settings."
            solara.Text(hint, classes=["kc-hint"])
        with solara.Div(classes=["kc-stage"]):
            with solara.Div(classes=["kc-card", "kc-transport"]):
                solara.Button(
                    "Play", lambda: playing.set(True), color="primary", disabled=playing.value
                )
                solara.Button("Pause", pause, disabled=not playing.value)
                solara.Button("Step", lambda: advance(player.value.step))
                solara.Button("Reset", reset)
                StepSlider(speed_text(speed.value), SPEEDS, speed.value, speed.set, "kc-speed")
            components.LatticeView(model, view)
            components.PatchClamp(model)
        with solara.Div(classes=["kc-plots"]):
            components.Readout(model)
            components.ExitsPlot(model)
            components.FluxPlot(model)
            components.SelectivityPlot(model)
            components.SelectivityCurve(model)
            _Takeaway(model, menu[valid.value.rule].text(model.parameters.rule), playing.value)
        SettingsPanel(typed.value, menu, errors.value, change)


@solara.component_vue("metronome.vue")
def _Metronome(
    playing: bool, frame: int, interval: float, event_tick: Callable[[int], None]
) -> None:
    pass


@solara.component
def _Clock(playing: bool, interval: float, on_tick: Callable[[int], None]) -> None:
    """A component of its own, so that a frame does not redraw the controls."""
    _Metronome(playing=playing, frame=update_counter.value, interval=interval, event_tick=on_tick)


@solara.component
def _Takeaway(model: ChannelModel, rule: str, playing: bool) -> None:
    if not playing:  # text that changes with every frame could not be selected
        update_counter.get()
    with solara.Div(classes=["kc-card", "kc-wide", "kc-takeaway"]):
        solara.HTML("h3", "Take this run with you")
        solara.FileDownload(lambda: export.run_csv(model, rule), "kchannel-run.csv", "Download CSV")
        words = (element("span", escape(word)) for word in export.command_words(model, rule))
        solara.HTML("div", " ".join(words), classes=["kc-code", "kc-command"])
        with solara.Details("The same in Python"):
            solara.Text(export.python_text(model, rule), classes=["kc-code", "kc-python"])
