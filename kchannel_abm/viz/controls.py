"""The browser's own buttons and fields, which every keyboard and screen reader can work.

A control is a dict that controls.vue draws. All its text stays text.
"""

import json
from collections.abc import Callable, Sequence
from typing import Any

import solara

Control = dict[str, Any]


def button(name: str, label: str, **looks: Any) -> Control:
    """`looks` are `main`, `pressed` and `idle`. An idle button keeps the focus and does nothing."""
    return {"kind": "button", "name": name, "label": label} | looks


def field(name: str, label: str, value: str, error: str = "", **more: Any) -> Control:
    """Text, unless `more` has `options` or another `kind`."""
    kind = "select" if "options" in more else "text"
    return {"kind": kind, "name": name, "label": label, "value": value, "error": error} | more


def options(titles: dict[str, str], group: str = "") -> list[Control]:
    return [{"group": group, "choices": list(titles.items())}]


def slider(name: str, label: str, steps: Sequence[float], value: float, **more: Any) -> Control:
    """Its steps are evenly spaced, and it rests at the one nearest to `value`."""
    nearest = min(range(len(steps)), key=lambda index: abs(steps[index] - value))
    texts = [f"{step:g}" for step in steps]
    return {"kind": "slider", "name": name, "label": label, "steps": texts, "index": nearest} | more


def words(label: str, kind: str = "aside") -> Control:
    """`kind` is "aside", "heading", "prose" or "alert"."""
    return {"kind": kind, "name": kind, "label": label}


@solara.component
def Controls(
    items: list[Control], act: Callable[[str, Any], None], classes: str, summary: str = ""
) -> None:
    """`act` gets a control's name and its new value. With a `summary` they can be folded away."""
    described = json.dumps(items)  # Solara would search a list for elements in every frame
    _Controls(
        described=described, classes=classes, summary=summary, event_act=lambda pair: act(*pair)
    )


@solara.component_vue("controls.vue")
def _Controls(
    described: str, classes: str, summary: str, event_act: Callable[[list], None]
) -> None:
    pass
