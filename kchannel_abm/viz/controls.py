"""The settings panel. Each error appears beside the control that caused it."""

from collections.abc import Callable
from typing import Any

import solara

from .settings import MAX_IONS, RuleChoice, Settings

P_STEPS = [0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]
SLOW_MOTION = 0.2
SPEEDS = [SLOW_MOTION, 1, 3, 10, 30, 100, 300, 1000, 10_000, 100_000, 1_000_000]


@solara.component
def SettingsPanel(
    settings: Settings,
    menu: dict[str, RuleChoice],
    errors: dict[str, str],
    change: Callable[..., None],
) -> None:
    def setter(name: str) -> Callable[[Any], None]:
        return lambda value: change(**{name: value})

    def text(name: str, title: str, hint: str = "") -> None:
        typed, error = getattr(settings, name), errors.get(name, "")
        _TextField(
            label=title,
            text=typed,
            placeholder=hint,
            error=error,
            classes=f"kc-{name}",
            event_commit=setter(name),
        )

    def number_setter(name: str) -> Callable[[str], None]:
        return lambda typed: change(rule_numbers=settings.rule_numbers | {name: typed})

    with solara.Div(classes=["kc-card", "kc-settings"]):
        solara.HTML("h3", "The cell")
        text("size", "Size")
        solara.Select("Dimensions", [1, 2], settings.dim, setter("dim"), classes=["kc-dim"])
        text("n_k", "Potassium ions")
        text("n_na", "Sodium ions")

        solara.HTML("h3", "The pore")
        title = f"Time in low affinity, p_low = {settings.p_low:g}"
        StepSlider(title, P_STEPS, settings.p_low, setter("p_low"), "kc-p_low")
        solara.Select(
            "Rule",
            list(menu),
            settings.rule,
            lambda name: change(rule=name, rule_numbers={}),
            classes=["kc-rule"],
        )
        text("low_dwell", "low_dwell", hint="as the paper")
        choice = menu.get(settings.rule, menu["basic"])
        for name, typed in (choice.numbers() | settings.rule_numbers).items():
            error = errors.get("rule", "")
            _TextField(label=name, text=typed, error=error, event_commit=number_setter(name)).key(
                name
            )
        if "rule" in errors and not choice.numbers():
            solara.Text(errors["rule"], classes=["kc-wide", "kc-error"])
        solara.Text(
            (choice.kind.__doc__ or "").partition("\n")[0].replace("`", ""),
            classes=["kc-wide", "kc-aside"],
        )
        with solara.Div(classes=["kc-wide"]):
            solara.Checkbox(
                label="Released ions move at once",
                value=settings.released_moves,
                on_value=setter("released_moves"),
            )

        solara.HTML("h3", "The run")
        solara.Select(
            "Engine", list(MAX_IONS), settings.engine, setter("engine"), classes=["kc-engine"]
        )
        text("seed", "Seed", hint="random")


@solara.component_vue("text_field.vue")
def _TextField(
    label: str,
    text: str,
    error: str,
    event_commit: Callable[[str], None],
    placeholder: str = "",
    classes: str = "kc-wide",
) -> None:
    pass


@solara.component
def StepSlider(
    title: str, steps: list[Any], value: float, on_value: Callable[[Any], None], name: str
) -> None:
    """A slider over evenly spaced steps, which makes these scales logarithmic."""
    with solara.Div(classes=["kc-wide", "kc-slider", name]):
        solara.Text(title)
        solara.SliderInt(
            "",
            steps.index(value),
            0,
            len(steps) - 1,
            on_value=lambda i: on_value(steps[i]),
            thumb_label=False,
        )


def speed_text(speed: float) -> str:
    if speed <= 1:
        return "Speed: slow motion" if speed < 1 else "Speed: 1 sweep a frame"
    return f"Speed: up to {speed:,} sweeps a frame"
