"""One tab: its settings, run, lesson and pins, and what each control does to them."""

import base64
import math
from collections.abc import Callable
from typing import Any

from ..support import checks
from ..support.errors import InputError
from ..support.wording import number
from . import export, link
from .guide import Guide, alike
from .lessons import LESSONS, Lesson
from .menu import UPLOADED, Menu, uploaded
from .pins import BEFORE, NAMES, Pin
from .player import Player
from .scene import WALKERS, views_of
from .settings import (
    Settings,
    choice_of,
    errors_of,
    model_of,
    start,
    with_dimensions,
    with_pore,
)
from .wording import reworded

SLOW_MOTION = 0.2
SPEEDS = [SLOW_MOTION, *(n * 10**power for power in range(9) for n in (1, 3)), 10**9]  # a frame
FASTEST_WITH_POSITIONS = 3000  # beyond it, "auto" is the event engine
_FRAMES_TO_RELAX = 3  # for a gate, at the speed that it starts with
_OTHER_VOLTAGES = 0, -50, 100, -100, 150, -150  # to start at, if a rate fails at the usual one


class Session:
    """`typed` is what the fields hold. The run is that of `settings`, the last that were valid."""

    def __init__(self, menu: Menu, query: str = "") -> None:
        self.menu, self.playing, self.notice = menu, False, ""
        self.speed: float = 1
        self._gating_speed: float = 0  # the last that was set to suit a gate
        self.view, self.shows_all = WALKERS, False
        self.guide: Guide | None = None
        self.pins: tuple[Pin, ...] = ()
        self.settings: Settings = {}
        self._begin(start(menu, *menu.first))
        self._suit_speed()
        if query:
            self._guarded(lambda: self._follow(query))
        elif menu.plain:
            self._open_lesson(next(iter(LESSONS)))
        self._rest()

    @property
    def focus(self) -> Guide | None:
        """The lesson, if the page is to show only what its step needs."""
        return None if self.shows_all else self.guide

    @property
    def lessons(self) -> dict[str, Lesson]:
        """What they say is not true of classes of the user's own."""
        return {} if self.menu.classes else LESSONS

    @property
    def run_before(self) -> Pin | None:
        return self.guide.run_before(self.settings) if self.guide else None

    @property
    def ghosts(self) -> tuple[Pin, ...]:
        """The runs to draw faintly. Those of another lesson would only confuse this one's plots."""
        if not self.guide:
            return self.pins
        pinned = [] if self.focus else [pin for pin in self.pins if pin.lesson == self.guide.name]
        before = self.run_before
        if not before or any(pin.latest is before.latest for pin in pinned):
            return tuple(pinned)
        return (before, *pinned)

    @property
    def query(self) -> str:
        display = {"speed": f"{self.speed:.0f}" if self.speed >= 1 else str(self.speed)}
        usual = self.guide.lesson.view if self.guide else WALKERS
        display["view"] = "" if self.view == usual else self.view
        if self.guide:
            display |= {"lesson": self.guide.name, "step": str(self.guide.number + 1)}
            display["show"] = "all" if self.shows_all else ""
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
            "restore": lambda: self._turn(0),
            "try": self._try_step,
            "show": lambda: setattr(self, "shows_all", not self.shows_all),
            "pore": lambda: self._choose_pore(*value.split(":", 1)),
            "upload": lambda: self._upload(*value),
            "dim": lambda: self._apply(with_dimensions(self.typed, value)),
        }
        self.notice = ""
        if self.guide and self.player.seen.latest.sweep:
            self.guide.keep(self.settings, self._as_pin(BEFORE))
        self._guarded(actions.get(name, lambda: self._change({name: value})))
        self._rest()

    def frame(self) -> None:
        self._guarded(lambda: self.player.frame(math.ceil(self.speed)))

    def _rest(self) -> None:
        self.player.rest()
        self.player.seen.speed_limit = self.speed if self.speed < SPEEDS[-1] else math.inf
        self.player.seen.theory_is_hidden = bool(self.focus and not self.focus.is_last)

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self._stop(str(error))
        except Exception as error:  # a class is the user's own code
            if not self.menu.classes:
                raise
            self._stop(f"Your class raised {type(error).__name__}: {error}")

    def _stop(self, notice: str) -> None:
        self.notice, self.playing = notice, False
        self.player.rest()

    # The run

    def _begin(self, settings: Settings) -> None:
        """Nobody asked for the first voltage, so a rate that fails there must not end the app."""
        self._apply(settings)
        problem = " ".join(self.errors.values())
        for voltage in _OTHER_VOLTAGES:
            if self.errors and "voltage" in settings:
                self.notice = f"{problem} So this run is at {voltage} mV."
                self._apply(settings | {"voltage": str(voltage)})
        if self.errors:
            raise InputError(problem)

    def _change(self, changes: Settings) -> None:
        if changes.keys() <= self.typed.keys() and self.typed | changes != self.typed:
            self._apply(self.typed | changes)

    def _apply(self, typed: Settings) -> None:
        """A change of voltage alone does not start a new run."""
        self.typed, self.errors = typed, errors_of(typed, self.menu, self.settings)
        if self.errors:
            return
        choice = choice_of(typed, self.menu)
        live = "voltage" in typed and typed == self.settings | {"voltage": typed["voltage"]}
        if live and choice is self._choice and self._has_begun():
            if typed != self.settings:
                for player in self._players.values():
                    player.set_voltage(typed["voltage"])
                self._share_voltages()
            self.settings = typed
        else:
            self._play(typed, choice, {})

    def _has_begun(self) -> bool:
        return any(player.model.clock > player.model.burn_in for player in self._players.values())

    def _share_voltages(self) -> None:
        """The I–V curve keeps its points when the speed changes the engine. The longer run wins."""
        watches = [player.seen for player in self._players.values()]
        points = [point for seen in watches for point in seen.earlier.items()]
        for seen in watches:
            seen.earlier = dict(sorted(points, key=lambda point: point[1].sweep))

    def _play(self, settings: Settings, choice: Any, players: dict[str, Player]) -> None:
        """No engine both follows ions and reaches milliseconds, so "auto" keeps a run on each.

        If the model cannot be made, the run that was showing stays.
        """
        engine = settings["engine"]
        if engine == "auto":
            engine = "numpy" if self.speed <= FASTEST_WITH_POSITIONS else "events"
        if engine not in players:
            players[engine] = Player(model_of(settings, choice, self.menu.classes, engine))
        self.settings, self._players = settings, players
        self._choice: Any = choice
        self.player: Player = players[engine]
        self._share_voltages()
        if self.view not in views_of(self.player.seen.channel):
            self.view = WALKERS

    def _choose_pore(self, kind: str, name: str) -> None:
        self._apply(with_pore(self.typed, self.menu, kind, name))
        self._suit_speed()

    def _suit_speed(self) -> None:
        """A gate needs millions of sweeps to move. That speed is not left to a pore without one."""
        gating_time = self.player.seen.gating_time
        if gating_time and self.settings["engine"] in ("auto", "events"):
            enough = (speed for speed in SPEEDS if speed >= max(1, gating_time / _FRAMES_TO_RELAX))
            self._gating_speed = next(enough, SPEEDS[-1])
            self._set_speed(self._gating_speed)
        elif self.speed == self._gating_speed:
            self._gating_speed = 0
            self._set_speed(1)

    def _set_speed(self, speed: Any) -> None:
        speed = number(speed) if isinstance(speed, str) else speed
        if speed not in SPEEDS:
            raise checks.refuse("speed", speed, "give 0.2, 1, 3, 10, 30 and so on, up to 1e9")
        self.speed = speed
        self._play(self.settings, self._choice, self._players)

    def _set_view(self, view: str) -> None:
        if view not in (views := views_of(self.player.seen.channel)):
            raise checks.refuse("view", view, f"choose from {', '.join(views)}")
        self.view = view

    def _set_showing(self, show: str) -> None:
        if show != "all":
            raise checks.refuse("show", show, "give 'all', or leave it out")
        self.shows_all = True

    def _upload(self, name: str, contents: str) -> None:
        self.menu.pores["scheme"][UPLOADED] = uploaded(name, base64.b64decode(contents))
        self._choose_pore("scheme", UPLOADED)

    # Taking it away

    @property
    def texts(self) -> dict[str, str]:
        """The pore and any classes, as a command would name them."""
        channel = self.player.seen.channel
        pore = self._choice.text(channel.keywords()[channel.kind])
        return {channel.kind: pore} | self.menu.class_texts

    def _pin(self) -> None:
        if not self.player.seen.latest.sweep:
            raise InputError("There is nothing to pin yet. Press Play first.")
        if len(self.pins) == len(NAMES):
            raise InputError(f"The table holds {len(NAMES)} runs. Download it, and unpin some.")
        self.pins += (self._as_pin(NAMES[len(self.pins)]),)

    def _as_pin(self, name: str) -> Pin:
        settings = export.columns_of(self.player.model, self.texts)
        return Pin.of(self.player.seen, name, self.guide.name if self.guide else "", settings)

    def _follow(self, query: str) -> None:
        given, display = link.read(query)
        self._open_lesson(display.get("lesson", ""))
        remarks = []

        def use(key: str, action: Callable[[str], None]) -> None:
            try:
                if key in display:
                    action(display[key])
            except InputError as error:
                remarks.append(f"In the link, {reworded(str(error), display[key])}")

        use("step", self._join)
        use("speed", self._set_speed)
        typed, left_out = link.applied(given, self.settings, self.menu)
        pore = self._choice
        if typed != self.typed:
            self.notice = ""  # which was about the first run
            self._apply(typed)
        if "speed" not in display and not (self.guide and self._choice is pore):
            self._suit_speed()
        use("view", self._set_view)
        use("show", self._set_showing)
        self.notice = " ".join([self.notice, *left_out, *remarks]).strip()

    # Lessons

    def _open_lesson(self, name: str) -> None:
        if name and name not in self.lessons:
            raise checks.refuse("lesson", name, "choose one from the list")
        self.guide, self.shows_all = Guide(name) if name else None, False
        if self.guide:
            self.playing, self.notice = False, ""
            self._join("1")

    def _join(self, step: str) -> None:
        """Open a step afresh, with what the earlier ones asked for done."""
        if not (guide := self.guide):
            raise checks.refuse("step", number(step), "name a lesson too")
        guide.number = checks.whole("step", number(step), 1, len(guide.lesson.steps)) - 1
        self.speed, self.view = guide.lesson.speed_after(guide.number), guide.lesson.view
        self.settings = {}  # so that no run goes on
        self._apply(guide.settings_after(guide.number))

    def _turn(self, steps: int) -> None:
        """A step's text counts on the earlier changes, so any that are missing are made."""
        if guide := self.guide:
            guide.number = min(max(0, guide.number + steps), len(guide.lesson.steps) - 1)
            self._reach(guide, guide.number, keep_speed=steps > 0)
            self.playing = self.playing or steps > 0

    def _try_step(self) -> None:
        if guide := self.guide:
            self._reach(guide, guide.number + 1, keep_speed=True)
            self.playing = True

    def _reach(self, guide: Guide, steps: int, keep_speed: bool) -> None:
        """Run what the lesson has after so many steps. A run that is already that goes on."""
        wanted, speed = guide.settings_after(steps), guide.lesson.speed_after(steps)
        if alike(self.settings, wanted):
            self.typed, self.errors = self.settings, {}
            self._set_speed(max(speed, self.speed) if keep_speed else speed)
        else:
            self.speed = speed
            self._apply(wanted | {"seed": self.settings["seed"]})
            self._set_speed(speed)
        self.view = guide.lesson.view
