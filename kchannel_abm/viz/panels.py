"""Which controls the page shows. Titles, units and help come from the table of keywords."""

from collections.abc import Sequence

from ..channel.keywords import is_argument, keyword_row
from ..pores.schemes.scheme_file import MAX_MB, PUBLISHED
from ..support.wording import compact, number
from .controls import Control, button, field, options, slider, words
from .curve import VOLTAGES
from .menu import Menu
from .session import SPEEDS, Session
from .settings import choice_of, engines, kind_of
from .wording import lasting, title

_TENTHS = 1, 1.25, 1.6, 2, 2.5, 3, 4, 5, 6, 8  # of a decade, as round numbers
P_STEPS = [0, *(n * 10.0**power for power in (-3, -2, -1) for n in _TENTHS), 1]
VOLTAGE_STEPS = range(VOLTAGES[0], VOLTAGES[-1] + 1, 5)
_SLIDERS: dict[str, Sequence[float]] = {"p_low": P_STEPS, "voltage": VOLTAGE_STEPS}
_ENGINES = {"auto": "by speed", "numpy": "NumPy", "agents": "agents", "events": "events"}
_BLANKS = {"low_dwell": "as the paper", "burn_in": "automatic", "seed": "random"}
_OUTSIDES = {"": "default", "stirred": "stirred", "diffusing": "diffusing"}
_PORE_HEADINGS = {
    "rule": "Rules, in the paper's units",
    "published": "Published gates, in real units",
    "scheme": "Other schemes, in real units",
}
_RUN = ("engine", "seed", "burn_in")
_PHYSICS = ("temperature", "spacing", "diffusion")
_OFF_COURSE = "These are not the lesson's settings, so what it says may not hold."
_TIME_SCALES = {1e-9: "single steps", 1e-6: "ions crossing", 1e-4: "flickers", 1e9: "gating"}


def transport(session: Session) -> list[Control]:
    """Play, with the controls that a lesson's step needs, or else the usual ones."""
    controls = [button("play", "Pause" if session.playing else "Play", main=True)]
    if session.focus:
        names = [name for name in session.focus.step.controls if name in (*session.typed, "speed")]
    else:
        controls += [button("step", "Step"), button("reset", "Reset"), button("pin", "Pin run")]
        names = ["speed", *(name for name in _SLIDERS if name in session.typed)]
    controls += [_control(session, name) for name in dict.fromkeys(names)]
    if session.notice:
        controls.append(words(session.notice, "alert"))
    if session.errors:
        first = next(iter(session.errors.values()))
        controls.append(words(f"{first} The run shown has the last valid settings.", "alert"))
    return controls


def settings_panel(session: Session) -> list[Control]:
    typed, menu, kind = session.typed, session.menu, kind_of(session.typed)
    groups = _pores(menu)
    error = session.errors.get(kind, "")
    controls = [field("pore", "Pore", f"{kind}:{typed[kind]}", error, options=groups, wide=True)]
    if choice := choice_of(typed, menu):
        description = choice.description
        if own := menu.class_texts.get("pore_class"):
            own = own.rpartition(":")[2]
            description = f"Your {own} is the pore. It follows this rule where it changes nothing."
        controls.append(words(description))
    own_names = [*filter(is_argument, typed), "low_dwell", "released_moves", "conductance"]
    cell = ["n_k", "n_na"]
    ions = [name.removesuffix("_out") for name in typed if name.endswith("_out")]
    cell += [f"{ion}_{side}" for ion in ions if not is_argument(ion) for side in ("in", "out")]
    mobilities = [name for name in typed if name.endswith("_mobility") and not is_argument(name)]
    for heading, names in (
        ("", own_names),
        ("The cell", [*cell, "size", "dim", "outside", *_PHYSICS, *mobilities]),
        ("The run", _RUN),
    ):
        if heading:
            controls.append(words(heading, "heading"))
        controls += [_control(session, name) for name in names if name in typed]
    if menu.pores["scheme"]:
        upload: Control = {"kind": "file", "most": MAX_MB * 10**6, "wide": True}
        controls.append(field("upload", "Upload a scheme", "", **upload))
    return controls


def lesson_panel(session: Session) -> list[Control]:
    titles = {name: lesson.title for name, lesson in session.lessons.items()}
    titles[""] = "Explore freely"
    guide = session.guide
    controls = [field("lesson", "Lesson", guide.name if guide else "", options=options(titles))]
    if not guide:
        hint = "Change any setting, and pin a run to compare it with the next."
        return [*controls, words(hint, "prose")]
    controls += [
        words(guide.lesson.question, "heading"),
        words(f"{guide.number + 1} of {len(guide.lesson.steps)}. {guide.step.text}", "prose"),
        button("back", "Back", idle=guide.number == 0),
        button("next", "Next", idle=guide.is_last),
    ]
    if not guide.holds_for(session.settings):
        controls += [words(_OFF_COURSE, "alert"), button("restore", "Restore them")]
    elif guide.step.changes or guide.step.speed:
        controls.append(button("try", "Do it for me"))
    return [*controls, button("show", "Show less" if session.shows_all else "Show all")]


def _pores(menu: Menu) -> list[Control]:
    groups: dict[str, dict[str, str]] = {}
    for kind, choices in menu.pores.items():
        for name, choice in choices.items():
            heading = _PORE_HEADINGS["published" if name in PUBLISHED else kind]
            groups.setdefault(heading, {})[f"{kind}:{name}"] = choice.title
    return [group for heading, titles in groups.items() for group in options(titles, heading)]


def _control(session: Session, name: str) -> Control:
    if name == "speed":
        return _speed(session)
    if is_argument(name):
        choice, label = choice_of(session.typed, session.menu), name.partition("_")[2]
        note = choice.notes.get(label) if choice else None
        return field(name, label, session.typed[name], session.errors.get(name, ""), note=note)
    return _slider(session, name) if name in _SLIDERS else _setting(session, name)


def _setting(session: Session, name: str) -> Control:
    row, channel = keyword_row(name), session.player.seen.channel
    more: Control = {}
    if name == "engine":
        more = {"options": options({key: _ENGINES[key] for key in engines(session.menu)})}
    elif name == "dim":
        more = {"options": options({axes: axes for axes in "123"})}
    elif name == "outside":
        more = {"options": options(_OUTSIDES)}
    elif row and row.kind is bool:
        more = {"kind": "checkbox", "wide": True}
    elif name in _BLANKS:
        more = {"blank": _BLANKS[name], "wide": name == "low_dwell"}
    elif (in_force := getattr(channel, name, None)) is not None:
        more = {"blank": compact(in_force)}
    elif name == "conductance":
        more = {"blank": "the scheme's own pore", "wide": True}
    more["help"] = row.help if row else None
    return field(name, title(name), session.typed[name], session.errors.get(name, ""), **more)


def _slider(session: Session, name: str) -> Control:
    """p or the voltage, with a field beside it for any value between the steps."""
    setting, value = _setting(session, name), getattr(session.player.seen.channel, name) or 0
    if not isinstance(typed := number(setting["value"]), str) and abs(typed) <= 1000:
        value = typed
    label, reading = f"{setting['label']}, p", f"{value:g}"
    if name == "voltage":
        label, reading = setting["label"], f"{value:g} mV"
    live = name == "voltage"
    return setting | slider(name, label, _SLIDERS[name], value, reading=reading, live=live)


def _speed(session: Session) -> Control:
    speed, dt = session.speed, session.player.seen.channel.dt
    reading = f"up to {speed:,.0f} sweeps a frame"
    if dt:
        seconds = max(1, speed) * dt
        scale = next(name for most, name in _TIME_SCALES.items() if seconds < most)
        reading = f"{'up to ' if speed > 1 else ''}{lasting(seconds, 2)} a frame: {scale}"
    elif speed <= 1:
        reading = "1 sweep a frame"
    reading = "slow motion" if speed < 1 else reading
    return slider("speed", "Speed", SPEEDS, speed, reading=reading, live=True)
