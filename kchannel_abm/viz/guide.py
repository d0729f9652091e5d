"""A reader's place in a lesson, and the settings that its text counts on."""

from .lessons import LESSONS, LessonStep
from .menu import Menu
from .pins import Pin
from .settings import Settings, differences, kind_of, start

_ANY_WILL_DO = {"seed", "engine", "burn_in"}


class Guide:
    """A stage is the settings after so many of the lesson's changes. It keeps a run of each."""

    def __init__(self, name: str) -> None:
        self.name, self.lesson, self.number = name, LESSONS[name], 0
        kind = kind_of(self.lesson.settings)
        # With the built-in's own numbers, even if the app was started with others.
        self._start = start(Menu(), kind, self.lesson.settings[kind])
        changing = [number + 1 for number, step in enumerate(self.lesson.steps) if step.changes]
        self._stages = [self.settings_after(steps) for steps in (0, *changing)]
        self._runs: dict[int, Pin] = {}

    @property
    def step(self) -> LessonStep:
        return self.lesson.steps[self.number]

    @property
    def measures(self) -> tuple[str, ...]:
        return self.step.measures or self.lesson.measures

    @property
    def is_last(self) -> bool:
        return self.number == len(self.lesson.steps) - 1

    def settings_after(self, steps: int) -> Settings:
        return self._start | self.lesson.settings_after(steps)

    def holds_for(self, settings: Settings) -> bool:
        """Whether the step's text is true of a run with these settings."""
        return alike(settings, self.settings_after(self.number), *self.step.controls)

    def keep(self, settings: Settings, run: Pin) -> None:
        if (stage := self._stage_of(settings)) is not None:
            self._runs[stage] = run

    def run_before(self, settings: Settings) -> Pin | None:
        """The run from before the latest change, if the reader played it."""
        stage = self._stage_of(settings)
        if stage is None:
            return self._runs.get(self._stages.index(self.settings_after(self.number)))
        return self._runs.get(stage - 1)

    def _stage_of(self, settings: Settings) -> int | None:
        return next((n for n, stage in enumerate(self._stages) if alike(settings, stage)), None)


def alike(settings: Settings, others: Settings, *apart_from: str) -> bool:
    """Whether they give the same channel."""
    return differences(settings, others) <= _ANY_WILL_DO | {*apart_from}
