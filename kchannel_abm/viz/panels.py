"""Which controls the page shows. Titles, units and help come from the table of keywords."""

from ..channel.keywords import KEYWORDS, is_argument
from ..pores.schemes.scheme_file import MAX_MB
from ..support.wording import compact, number
from .controls import Control, button, field, options, slider, words
from .curve import VOLTAGES
from .session import SPEEDS, Session
from .settings import choice_of, engines, kind_of
from .wording import lasting, title

_TENTHS = 1, 1.25, 1.6, 2, 2.5, 3, 4, 5, 6, 8  # of a decade, as round numbers
P_STEPS = [0, *(n * 10.0**power for power in (-3, -2, -1) for n in _TENTHS), 1]
VOLTAGE_STEPS = range(VOLTAGES[0], VOLTAGES[-1] + 1, 5)
_ENGINES = {"auto": "by speed", "numpy": "NumPy", "agents": "agents", "events": "events"}
_BLANKS = {"low_dwell": "as the paper", "burn_in": "automatic", "seed": "random"}
_GROUPS = {
    "The cell": ("n_k", "n_na", "k_in", "k_out", "na_in", "na_out", "size", "dim"),
    "The run": ("engine", "seed", "burn_in", "temperature", "spacing", "diffusion"),
}
_TIME_SCALES = {1e-9: "single steps", 1e-6: "ions crossing", 1e-4: "flickers", 1e9: "gating"}


def transport(session: Session) -> list[Control]:
    controls = [
        button("play", "Pause" if session.playing else "Play", main=True),
        button("step", "Step"),
        button("reset", "Reset"),
        button("pin", "Pin run"),
        _speed(session),
        _main_slider(session),
    ]
    if session.notice:
        controls.append(words(session.notice, "alert"))
    if session.errors:
        first = next(iter(session.errors.values()))
        controls.append(words(f"{first} The run shown has the last valid settings.", "alert"))
    return controls


def settings_panel(session: Session) -> list[Control]:
    typed, menu, kind = session.typed, session.menu, kind_of(session.typed)
    groups = []
    for group, heading in (
        ("rule", "Rules, in the paper's units"),
        ("scheme", "Schemes, in real units"),
    ):
        titles = {f"{group}:{name}": choice.title for name, choice in menu.pores[group].items()}
        groups += options(titles, heading) if titles else []
    error = session.errors.get(kind, "")
    controls = [field("pore", "Pore", f"{kind}:{typed[kind]}", error, options=groups, wide=True)]
    if choice := choice_of(typed, menu):
        description = choice.description
        if own := menu.agent_texts.get("pore_class"):
            own = own.rpartition(":")[2]
            description = f"Your {own} is the pore. It follows this rule where it changes nothing."
        controls.append(words(description))
        for name in filter(is_argument, typed):
            label, error = name.partition("_")[2], session.errors.get(name, "")
            controls.append(field(name, label, typed[name], error, note=choice.notes.get(label)))
    controls += [
        _setting(session, name) for name in ("low_dwell", "released_moves") if name in typed
    ]
    for heading, names in _GROUPS.items():
        controls.append(words(heading, "heading"))
        controls += [_setting(session, name) for name in names if name in typed]
    if menu.pores["scheme"]:
        upload: Control = {"kind": "file", "most": MAX_MB * 10**6, "wide": True}
        controls.append(field("upload", "Upload a scheme", "", **upload))
    return controls


def lesson_panel(session: Session) -> list[Control]:
    titles = {name: lesson.title for name, lesson in session.lessons.items()}
    titles[""] = "Explore freely"
    controls = [field("lesson", "Lesson", session.lesson_name, options=options(titles))]
    if not (lesson := session.lesson):
        hint = "Change any setting, and pin a run to compare it with the next."
        return [*controls, words(hint, "prose")]
    step, count = lesson.steps[session.step], len(lesson.steps)
    controls += [
        words(lesson.question, "heading"),
        words(f"{session.step + 1} of {count}. {step.text}", "prose"),
        button("back", "Back", idle=session.step == 0),
        button("next", "Next", idle=session.step == count - 1),
    ]
    return controls + [button("try", "Do it for me")] * bool(step.changes or step.speed)


def _setting(session: Session, name: str) -> Control:
    row, channel = KEYWORDS.get(name), session.player.model.parameters
    more: Control = {}
    if name == "engine":
        more = {"options": options({key: _ENGINES[key] for key in engines(session.menu)})}
    elif name == "dim":
        more = {"options": options({axes: axes for axes in "123"})}
    elif row and row.kind is bool:
        more = {"kind": "checkbox", "wide": True}
    elif name in _BLANKS:
        more = {"blank": _BLANKS[name], "wide": name == "low_dwell"}
    elif row and row.unit:  # which may be left blank for the value in force
        in_force = getattr(channel, name)
        more = {"blank": compact(row.default if in_force is None else in_force)}
    more["help"] = row.help if row else None
    return field(name, title(name), session.typed[name], session.errors.get(name, ""), **more)


def _main_slider(session: Session) -> Control:
    """p or the voltage, with a field beside it for any value between the steps."""
    name, steps = ("voltage", VOLTAGE_STEPS) if "voltage" in session.typed else ("p_low", P_STEPS)
    setting = _setting(session, name)
    value = getattr(session.player.model.parameters, name) or 0
    if not isinstance(typed := number(setting["value"]), str) and abs(typed) <= 1000:
        value = typed
    label = setting["label"] + ", p" * (name == "p_low")
    reading = f"{value:g} {KEYWORDS[name].unit}".strip()
    return setting | slider(name, label, steps, value, reading=reading, live=name == "voltage")


def _speed(session: Session) -> Control:
    speed, dt = session.speed, session.player.model.parameters.dt
    reading = f"up to {speed:,.0f} sweeps a frame"
    if dt:
        seconds = max(1, speed) * dt
        scale = next(name for most, name in _TIME_SCALES.items() if seconds < most)
        reading = f"{'up to ' * (speed > 1)}{lasting(seconds, 2)} a frame: {scale}"
    elif speed <= 1:
        reading = "1 sweep a frame"
    reading = "slow motion" if speed < 1 else reading
    return slider("speed", "Speed", SPEEDS, speed, reading=reading, live=True)
