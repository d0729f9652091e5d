"""Advancing a model by one frame, in bounded time."""

from contextlib import nullcontext
from time import perf_counter

from ..engines.channel_model import ChannelModel
from .watch import watch

FRAME_SECONDS = 0.006
STEP_SECONDS = 0.2
_DENSITY_SAMPLES = 1000  # ion positions a frame that are worth extra stops
_SAMPLES_A_FRAME = 3  # of a scheme's current
_ENOUGH_FOR_A_SAMPLE = {"agents": 30, "numpy": 300, "events": 10**5}  # sweeps


class Player:
    def __init__(self, model: ChannelModel) -> None:
        self.model, self.seen = model, watch(model)
        self.seen.driven = True
        self._cost = 1e-4  # seconds a sweep, as lately seen
        self._speed = 0
        self.step(0, STEP_SECONDS / 2)  # most burn-ins are over before the first picture

    def frame(self, sweeps: int) -> None:
        """As many of these sweeps as fit in a frame."""
        started, before = perf_counter(), self.model.sweep
        affordable = max(1, int(FRAME_SECONDS / self._cost))
        self._set_speed(sweeps)
        self._advance(min(sweeps, affordable), started + 2 * FRAME_SECONDS)
        if done := self.model.sweep - before:
            self._cost = max((perf_counter() - started) / done, self._cost / 3)
        self.seen.observe(self.model)
        self.seen.playing = True

    def step(self, sweeps: int, seconds: float = STEP_SECONDS) -> None:
        self._set_speed(sweeps)
        self._advance(sweeps, perf_counter() + seconds)
        self.seen.observe(self.model)

    def set_voltage(self, voltage: str) -> None:
        self.model.set_voltage(voltage)
        self.seen.observe(self.model)

    def _set_speed(self, sweeps: int) -> None:
        """Samples of the current are as long as the speed makes them, so another starts afresh."""
        if self.model.parameters.scheme and sweeps != self._speed:
            self._speed, enough = sweeps, _ENOUGH_FOR_A_SAMPLE[self.model.engine]
            self.seen.trace.shortest = max(1, min(sweeps // _SAMPLES_A_FRAME, enough))
            self.seen.trace.samples.clear()

    def _advance(self, sweeps: int, deadline: float) -> None:
        model, seen = self.model, self.seen
        model.advance(0, seconds=deadline - perf_counter())  # the burn-in, at full speed
        if model.clock < model.burn_in or not sweeps:
            return
        if model.parameters.scheme:
            gated = model.parameters.scheme.can_shut
            with model.listening(seen.dwells.listen) if gated else nullcontext():
                self._walk(sweeps, _SAMPLES_A_FRAME, deadline)
            return
        shown = min(sweeps, seen.trace.window)  # listening to the rest would only slow it
        stops = min(4, 1 + _DENSITY_SAMPLES // (model.parameters.ions + 1))
        self._walk(sweeps - shown, stops, deadline)
        with seen.trace.following(model):
            self._walk(shown, 1, max(deadline, perf_counter() + FRAME_SECONDS))

    def _walk(self, sweeps: int, stops: int, deadline: float) -> None:
        """The density is sampled in pairs of sweeps, since an ion's site changes parity in each.

        At an even stride the average would be a comb.
        """
        model, seen, scheme = self.model, self.seen, self.model.parameters.scheme
        for stop in range(stops):
            length = (sweeps + stop) // stops
            sampled = seen.has_positions and length > 0 and (stop == stops - 1 or not scheme)
            if sampled and length > 1:
                model.advance(length - 1, seconds=deadline - perf_counter())
                seen.add_to_density(seen.positions(model))
                length = 1
            model.advance(length, seconds=deadline - perf_counter())
            if sampled:
                seen.add_to_density(seen.positions(model))
            if scheme:
                seen.trace.observe(model)
            if length and perf_counter() > deadline:
                return
