"""One tab: its settings, run, lesson and pins, and what each control does to them."""

import base64
import math
from collections.abc import Callable
from typing import Any

from ..support import checks
from ..support.errors import InputError
from ..support.wording import number
from . import export, link
from .lessons import LESSONS, Lesson
from .menu import UPLOADED, Menu, uploaded
from .pins import NAMES, Pin
from .player import Player
from .scene import VIEWS, WALKERS
from .settings import (
    Settings,
    choice_of,
    errors_of,
    kind_of,
    model_of,
    start,
    with_dimensions,
    with_pore,
)
from .wording import reworded

SLOW_MOTION = 0.2
SPEEDS = [SLOW_MOTION, *(n * 10**power for power in range(9) for n in (1, 3)), 10**9]  # a frame
FASTEST_WITH_POSITIONS = 3000  # beyond it, "auto" is the event engine


class Session:
    """`typed` is what the fields hold. The run is that of `settings`, the last that were valid."""

    def __init__(self, menu: Menu, query: str = "") -> None:
        self.menu, self.playing, self.notice = menu, False, ""
        self.speed: float = 1
        self.view, self.lesson_name, self.step = WALKERS, "", 0
        self.pins: tuple[Pin, ...] = ()
        self.settings: Settings = {}
        self._apply(start(menu, *menu.first))
        if self.errors:
            raise InputError(" ".join(self.errors.values()))
        if query:
            self._guarded(lambda: self._follow(query))
        elif menu.plain:
            self._open_lesson(next(iter(LESSONS)))

    @property
    def lesson(self) -> Lesson | None:
        return LESSONS.get(self.lesson_name)

    @property
    def lessons(self) -> dict[str, Lesson]:
        """What they say is not true of agents of the user's own."""
        return {} if self.menu.agents else LESSONS

    @property
    def ghosts(self) -> tuple[Pin, ...]:
        """The runs of another lesson would only confuse this one's plots."""
        return tuple(pin for pin in self.pins if self.lesson_name in ("", pin.lesson))

    @property
    def query(self) -> str:
        display = {"speed": f"{self.speed:.0f}" if self.speed >= 1 else str(self.speed)}
        usual = self.lesson.view if self.lesson else WALKERS
        display["view"] = "" if self.view == usual else self.view
        if self.lesson:
            display |= {"lesson": self.lesson_name, "step": str(self.step + 1)}
        return link.write(self.settings | {"seed": str(self.player.model.seed)}, display)

    def act(self, name: str, value: Any = "") -> None:
        """A control was used. Whatever has no action of its own is a setting."""
        actions: dict[str, Callable[[], None]] = {
            "play": lambda: setattr(self, "playing", not self.playing),
            "step": lambda: self.player.step(math.ceil(self.speed)),
            "reset": lambda: self._play(self.settings, self._choice, {}),
            "speed": lambda: self._set_speed(value),
            "view": lambda: self._set_view(value),
            "pin": self._pin,
            "unpin": lambda: setattr(self, "pins", self.pins[:-1]),
            "clear": lambda: setattr(self, "pins", ()),
            "lesson": lambda: self._open_lesson(value),
            "back": lambda: self._turn(-1),
            "next": lambda: self._turn(1),
            "try": self._try_step,
            "pore": lambda: self._apply(with_pore(self.typed, self.menu, *value.split(":", 1))),
            "upload": lambda: self._upload(*value),
            "dim": lambda: self._apply(with_dimensions(self.typed, value)),
        }
        self.notice = ""
        self._guarded(actions.get(name, lambda: self._change({name: value})))
        self.player.seen.playing = False  # so that every picture is redrawn

    def frame(self) -> None:
        self._guarded(lambda: self.player.frame(math.ceil(self.speed)))

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self._stop(str(error))
        except Exception as error:  # an agent is the user's own code
            if not self.menu.agents:
                raise
            self._stop(f"Your agent raised {type(error).__name__}: {error}")

    def _stop(self, notice: str) -> None:
        self.notice, self.playing, self.player.seen.playing = notice, False, False

    # The run

    def _change(self, changes: Settings) -> None:
        if changes.keys() <= self.typed.keys() and self.typed | changes != self.typed:
            self._apply(self.typed | changes, live=changes.keys() == {"voltage"})

    def _apply(self, typed: Settings, live: bool = False) -> None:
        self.typed, self.errors = typed, errors_of(typed, self.menu, self.settings)
        if self.errors:
            return
        live = live and typed == self.settings | {"voltage": typed["voltage"]}
        if live and self.player.model.clock > self.player.model.burn_in:
            if typed != self.settings:
                for player in self._players.values():
                    player.set_voltage(typed["voltage"])
            self.settings = typed
        else:
            self._play(typed, choice_of(typed, self.menu), {})

    def _play(self, settings: Settings, choice: Any, players: dict[str, Player]) -> None:
        """No engine both follows ions and reaches milliseconds, so "auto" keeps a run on each.

        If the model cannot be made, the run that was showing stays.
        """
        engine = settings["engine"]
        if engine == "auto":
            engine = "numpy" if self.speed <= FASTEST_WITH_POSITIONS else "events"
        if engine not in players:
            players[engine] = Player(model_of(settings, choice, self.menu.agents, engine))
        self.settings, self._choice, self._players = settings, choice, players
        self.player = players[engine]

    def _set_speed(self, speed: Any) -> None:
        speed = number(speed) if isinstance(speed, str) else speed
        if speed not in SPEEDS:
            raise checks.refuse("speed", speed, "give 0.2, 1, 3, 10, 30 and so on, up to 1e9")
        self.speed = speed
        self._play(self.settings, self._choice, self._players)

    def _set_view(self, view: str) -> None:
        if view not in VIEWS:
            raise checks.refuse("view", view, f"choose from {', '.join(VIEWS)}")
        self.view = view

    def _upload(self, name: str, contents: str) -> None:
        self.menu.pores["scheme"][UPLOADED] = uploaded(name, base64.b64decode(contents))
        self._apply(with_pore(self.typed, self.menu, "scheme", UPLOADED))

    # Taking it away

    @property
    def texts(self) -> dict[str, str]:
        """The pore and any agents, as a command would name them."""
        kind = kind_of(self.settings)
        pore = getattr(self.player.model.parameters, kind)
        return {kind: self._choice.text(pore)} | self.menu.agent_texts

    def _pin(self) -> None:
        seen = self.player.seen
        if not seen.latest.sweep:
            raise InputError("There is nothing to pin yet. Press Play first.")
        if len(self.pins) == len(NAMES):
            raise InputError(f"The table holds {len(NAMES)} runs. Download it, and unpin some.")
        settings = export.columns_of(self.player.model, self.texts)
        dwells = seen.dwells.counts.copy() if seen.dwells else None
        run = seen.channel, settings, seen.history, seen.curve, dwells, seen.caveats
        self.pins += (Pin(NAMES[len(self.pins)], self.lesson_name, *run),)

    def _follow(self, query: str) -> None:
        given, display = link.read(query)
        self._open_lesson(display.get("lesson", ""))
        remarks = []
        for key, use in ("step", self._join), ("speed", self._set_speed), ("view", self._set_view):
            try:
                if key in display:
                    use(display[key])
            except InputError as error:
                remarks.append(f"In the link, {reworded(str(error), display[key])}")
        typed, left_out = link.applied(given, self.settings, self.menu)
        if typed != self.typed:
            self._apply(typed)
        self.notice = " ".join(left_out + remarks)

    # Lessons

    def _open_lesson(self, name: str) -> None:
        if name and name not in self.lessons:
            raise checks.refuse("lesson", name, "choose one from the list")
        self.lesson_name, self.step = name, 0
        if lesson := self.lesson:
            self.speed, self.view = lesson.speed, lesson.view
            self._apply(self._settings_of(lesson.settings))

    def _join(self, step: str) -> None:
        """Go to a step, with what the earlier ones asked for done, since its text counts on it."""
        if not (lesson := self.lesson):
            raise checks.refuse("step", number(step), "name a lesson too")
        self.step = checks.whole("step", number(step), 1, len(lesson.steps)) - 1
        for earlier in lesson.steps[: self.step]:
            self.speed = earlier.speed or self.speed
        self._apply(self._settings_of(lesson.settings_after(self.step)))

    def _turn(self, steps: int) -> None:
        if self.lesson:
            self.step = min(max(0, self.step + steps), len(self.lesson.steps) - 1)

    def _try_step(self) -> None:
        """Do what the step asks, from the lesson's settings, keeping the run so far as a ghost."""
        if not self.lesson:
            return
        typed = self._settings_of(self.lesson.settings_after(self.step + 1))
        typed["seed"] = self.settings["seed"]
        step = self.lesson.steps[self.step]
        live = step.changes.keys() == {"voltage"}
        pinned = bool(self.pins) and self.pins[-1].latest is self.player.seen.latest
        if typed != self.settings and self.player.seen.latest.sweep and not (live or pinned):
            self._pin()
        self.speed, self.playing = step.speed or self.speed, True
        if typed != self.typed:
            self._apply(typed, live)
        self._set_speed(self.speed)

    def _settings_of(self, changes: Settings) -> Settings:
        kind = kind_of(changes)
        return start(self.menu, kind, changes[kind]) | changes
