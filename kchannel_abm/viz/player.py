"""Advancing a model by one frame, in bounded time."""

from time import perf_counter

from ..engines.base import ChannelModel
from .watch import watch

FRAME_SECONDS = 0.01
STEP_SECONDS = 0.2
_DENSITY_SAMPLES = 4000  # ion positions a frame that are worth extra stops


class Player:
    def __init__(self, model: ChannelModel) -> None:
        self.model = model
        self._rate = 1e4  # sweeps a second, as lately seen

    def frame(self, sweeps: int) -> None:
        """As many of these sweeps as fit in a frame."""
        started, before = perf_counter(), self.model.sweep
        self.step(max(1, min(sweeps, int(self._rate * FRAME_SECONDS))))
        watch(self.model).playing = True
        rate = (self.model.sweep - before) / (perf_counter() - started)
        self._rate = 0.7 * self._rate + 0.3 * rate

    def pause(self) -> None:
        watch(self.model).playing = False

    def step(self, sweeps: int) -> None:
        """Only the sweeps that the patch clamp will show are recorded."""
        model, seen = self.model, watch(self.model)
        deadline, unrecorded = perf_counter() + STEP_SECONDS, max(0, sweeps - seen.window)
        stops = (
            min(16, 1 + _DENSITY_SAMPLES // (model.parameters.ions + 1))
            if seen.has_positions
            else 1
        )
        for stop in range(stops if unrecorded else 0):
            if perf_counter() < deadline:
                model.advance((unrecorded + stop) // stops, seconds=deadline - perf_counter())
                seen.sample_density(model)
        seen.add_recording(model.record(sweeps - unrecorded, seconds=deadline - perf_counter()))
        seen.observe(model)
