"""Advancing a model by one frame, in bounded time.

Time is this thread's on the processor. The clock on the wall would also count the waits for other
tabs, which would make every tab's frames shrink just when it has fewest.
"""

import math
from collections import deque
from time import perf_counter, thread_time

from ..engines.channel_model import ChannelModel
from .watch import watch

FRAME_SECONDS = 0.006
STEP_SECONDS = 0.2
_MEMORY = 0.8  # the weight that earlier frames keep in the cost of a sweep
_LATE_SECONDS, _MOST_MADE_UP = 0.15, 5  # a frame that is n times this late does n frames' work
_PACE_SECONDS = 2  # over which the speed achieved is averaged


class Player:
    def __init__(self, model: ChannelModel) -> None:
        self.model, self.seen = model, watch(model)
        self.seen.driven = True
        self._sweeps, self._seconds = 1.0, 1e-4  # lately done, and spent in the engine alone
        self._frames: deque[tuple[float, int]] = deque()  # when each ended, and the model's clock
        self.step(0, STEP_SECONDS / 2)  # most burn-ins are over before the first picture

    def frame(self, speed: int) -> None:
        """As many of these sweeps as fit in a frame."""
        affordable = FRAME_SECONDS * self._sweeps / max(self._seconds, 1e-9)
        self._sweeps, self._seconds = _MEMORY * self._sweeps, _MEMORY * self._seconds
        frames = self._lateness() if speed > 1 else 1  # single sweeps are for watching
        self._play(max(1, int(frames * min(speed, affordable))), speed, 2 * frames * FRAME_SECONDS)
        self.seen.pace, self.seen.playing = self._pace(), True

    def step(self, sweeps: int, seconds: float = STEP_SECONDS) -> None:
        self._play(sweeps, sweeps, seconds)

    def rest(self) -> None:
        """No frame is sure to follow, so every picture is redrawn."""
        self.seen.pace, self.seen.playing = math.nan, False
        self._frames.clear()

    def set_voltage(self, voltage: str) -> None:
        self.model.set_voltage(voltage)
        self.seen.observe(self.model)

    def _play(self, sweeps: int, speed: int, seconds: float) -> None:
        model, self._deadline = self.model, thread_time() + seconds
        while model.clock < model.burn_in and (left := self._deadline - thread_time()) > 0:
            model.advance(0, seconds=left)
        if sweeps and model.clock >= model.burn_in:
            self.seen.drive(model, sweeps, speed, self._advance)
        self.seen.observe(model)

    def _advance(self, sweeps: int) -> bool:
        """It does a slice of them even past the deadline, and says whether time is left."""
        model, started = self.model, thread_time()
        now, end = started, model.sweep + sweeps
        while (before := model.sweep) < end:
            model.advance(end - before, seconds=self._deadline - now)
            self._sweeps, now = self._sweeps + model.sweep - before, thread_time()
            if now > self._deadline or model.sweep == before:
                break
        self._seconds += now - started
        return now <= self._deadline

    def _lateness(self) -> float:
        """In a large class some tabs get fewer frames than others, and so they catch up."""
        waited = perf_counter() - self._frames[-1][0] if self._frames else 0
        return min(max(1, waited / _LATE_SECONDS), _MOST_MADE_UP)

    def _pace(self) -> float:
        now, frames = perf_counter(), self._frames
        frames.append((now, self.model.clock))
        while len(frames) > 2 and frames[1][0] < now - _PACE_SECONDS:
            frames.popleft()
        then, clock = frames[0]
        return (self.model.clock - clock) / (now - then) if now > then else math.nan
