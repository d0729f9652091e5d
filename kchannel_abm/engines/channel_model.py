"""What the three engines share: keywords, stepping, results and recording."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..channel import seeds
from ..channel.keywords import (
    AGENT_KEYWORDS,
    KEYWORDS,
    MAX_SWEEPS,
    RUN,
    SEED_KEYWORDS,
    is_argument,
    needs_scheme,
    unknown_keyword,
)
from ..channel.length import Length
from ..pores.parameters import channel_of
from ..pores.rules import Affinity, Species
from ..result import Result
from ..support import checks
from ..support.errors import InputError, RunWarning
from . import recorder
from .caveats import Caveat, caveats
from .mesa_model import MesaModel
from .pacing import Pacer, interrupt_deferred
from .precision import Goal
from .tally import Tally


class ChannelModel(MesaModel):
    """Potassium and sodium ions in a cell with one pore. Use one of its three engines.

    Args:
        rng: A seed or a NumPy Generator. A result's `seed` replays its run.
        base_seed, replicate: In place of `rng`, an independent stream for each run of a study.
        model_reporters: Further columns, as for Mesa's `DataCollector`.
        rule_NAME, scheme_NAME: One argument of the rule, or one parameter of the scheme.
    """

    __doc__ = (__doc__ or "").rstrip() + "".join(
        f"\n        {row.name}: {row.described}" for row in KEYWORDS.values()
    )
    engine: ClassVar[str]
    has_theory = True  # False if agents of the user's own decide what the ions or the pore do

    def __init__(
        self,
        *,
        rng: Any = None,
        base_seed: int | None = None,
        replicate: int = 0,
        model_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,  # SolaraViz insists on this name
    ) -> None:
        # On Reset, Mesa 3.5's SolaraViz adds a scenario, which may hold the rng.
        kwargs |= dict(kwargs.pop("scenario", None) or {})
        scenario_rng = kwargs.pop("rng", None)
        for name in kwargs:
            if name not in KEYWORDS and not is_argument(name):
                raise _misplaced(name)
        self.parameters = channel = channel_of(kwargs)
        self._given = {name: value for name, value in kwargs.items() if np.isscalar(value)}
        length = Length.of(channel.dt, **kwargs)
        self._sweeps, self.burn_in = length.sweeps, length.burn_in
        self.sweeps_per_step = length.sweeps_per_step
        self._goal = Goal(length.precision, length.precision_of)
        rng = scenario_rng if rng is None else rng
        seed = seeds.choose_seed(channel.identity(), rng, base_seed, replicate)
        self._table: Any = None if channel.scheme else channel.rule_table()

        super().__init__(seed, model_reporters)
        self._tally = Tally()
        self._burnt = 0
        self._unmeasured = 0  # sweeps before the tally's first
        self._settling = 0  # of those, the ones at the present voltage
        self._mid_sweep = False
        self._result: Result | None = None
        self._listener: recorder.Listener | None = None
        self._pacer = Pacer(self._seconds_per_sweep())
        self._start()
        self._started = True

    @property
    def sweeps(self) -> int | None:
        """The measured sweeps after which the model stops. None runs on."""
        return self._sweeps

    @sweeps.setter
    def sweeps(self, sweeps: float | None) -> None:
        self._sweeps = None if sweeps is None else RUN["sweeps"].checked(sweeps)
        if self._started:
            self._result, self.running = None, self._allowed(1) > 0

    @property
    def sweep(self) -> int:
        """Sweeps measured so far."""
        return self._tally.sweep if self._burnt >= self.burn_in else 0

    @property
    def clock(self) -> int:
        """Sweeps done so far, the unmeasured ones included."""
        return self._unmeasured + self._tally.sweep

    @property
    def affinity(self) -> Affinity:
        """A rule's affinity in the latest sweep."""
        if self.parameters.scheme:
            raise InputError("A scheme has no affinity. Read model.scheme_state in its place.")
        return Affinity(self._state())

    @property
    def bound(self) -> tuple[Species, ...]:
        """The ions in the pore: with a rule the longest-bound first, with a scheme potassium."""
        return self._bound()

    @property
    def scheme_state(self) -> Any:
        """A scheme's states of `pore` and `gate` now, whether it is `open`, and what is `held`."""
        if not self.parameters.scheme:
            return vars(self).get("scheme_state")
        return self.parameters.kinetics.states[self._state()]

    @scheme_state.setter
    def scheme_state(self, value: Any) -> None:
        if self._started and self.parameters.scheme:
            raise InputError("A scheme's state cannot be set. Name it first, to start there.")
        self.__dict__["scheme_state"] = value  # beside a rule, the name is free for a subclass

    def positions(self, species: Species) -> np.ndarray:
        """The sites of the free ions of one species: a row of `dim` numbers for each."""
        raise NotImplementedError

    def step(self) -> None:
        """Advance by `sweeps_per_step`, then collect one row."""
        hopeful = not self._goal.given_up
        self.advance(self.sweeps_per_step)
        self._collect()
        if hopeful and self._goal.given_up:
            warnings.warn(self._goal.given_up, RunWarning, stacklevel=2)

    def advance(self, sweeps: float, *, seconds: float = math.inf) -> None:
        """Do more sweeps, never past the model's `sweeps`. Return early after about `seconds`."""
        self._advance(self._allowed(sweeps), perf_counter() + seconds)

    def run(self) -> Result:
        """Step on to `sweeps`."""
        if self.sweeps is None:
            raise InputError("run() would never end: give the model sweeps=..., or use advance().")
        MesaModel.run_model(self)
        return self.result()

    def set_voltage(self, voltage: float | str) -> None:
        """Step to another voltage. The ions and the state stay, and the tallies start afresh."""
        if not self.parameters.scheme:
            raise needs_scheme("voltage")
        keywords = self.parameters.keywords() | {"voltage": KEYWORDS["voltage"].checked(voltage)}
        channel = channel_of(keywords)
        with self._whole_sweeps():
            self.__dict__["parameters"] = channel
            self._restart_tally()
            self._settling, self.running = 0, True
            self._goal = Goal(self._goal.precision, self._goal.field)
            self._pacer = Pacer(self._seconds_per_sweep())
            self._set_rates()

    def result(self) -> Result:
        """What has been measured so far."""
        if self._result is None or self._result.sweep != self.sweep:
            short = self.sweeps is not None and self.sweep < self.sweeps
            self._result = Result(
                **self._tally.estimates(self.parameters),
                partial=short and not self._goal.reached,
                engine=self.engine,
                seed=self.seed,
            )
        return self._result

    def caveats(self) -> list[str]:
        """Reasons not to trust the numbers so far, each with its cure."""
        return self._goal.remarks(self.result()) + [caveat.text for caveat in self._caveats()]

    def record(
        self, sweeps: float, *, max_rows: int = recorder.DEFAULT_ROWS, seconds: float = math.inf
    ) -> pd.DataFrame:
        """Advance, and return a row for each sweep with an exit or a change in the pore.

        The first row is the state before the window and the last is its final sweep. If `max_rows`
        is reached the window closes there, with a warning, and the model goes on unrecorded.
        """
        max_rows = checks.whole("max_rows", max_rows, 2, recorder.MAX_ROWS)
        sweeps, deadline = self._allowed(sweeps), perf_counter() + seconds
        self._advance(0, math.inf)  # the burn-in is not recorded
        window = (
            recorder.SchemeRecorder(self._row(), max_rows, self.parameters.kinetics)
            if self.parameters.scheme
            else recorder.Recorder(self._row(), max_rows)
        )

        def listen(events: np.ndarray) -> None:
            window.listen(events)
            if window.full:
                self._listener = None

        with self.listening(listen):
            self._advance(sweeps, deadline)
        trace = window.close(self._row())
        if window.full:
            message = (
                f"The recording filled its {max_rows:,} rows at sweep {trace['sweep'].iloc[-1]:,} "
                "and ends there. Raise max_rows, or record a shorter window."
            )
            warnings.warn(message, RunWarning, stacklevel=2)
        return trace

    @contextmanager
    def listening(self, listener: recorder.Listener) -> Iterator[None]:
        """Meanwhile, hand all that happens at the pore to `listener`. That changes no run."""
        self._listener = listener
        try:
            yield
        finally:
            self._listener = None

    def _allowed(self, sweeps: float) -> int:
        left = 0 if self._goal.settled else (self.sweeps or MAX_SWEEPS) - self.sweep
        return min(checks.whole("sweeps", sweeps, 0, MAX_SWEEPS), left)

    def _advance(self, sweeps: int, deadline: float) -> None:
        for length in self._pacer.slices(self.burn_in - self._burnt, deadline, self._idle):
            with self._whole_sweeps():
                self._simulate(length)
                self._burnt, self._settling = self._burnt + length, self._settling + length
                self._restart_tally()
        end = self.sweep + sweeps
        while self._burnt >= self.burn_in and self.sweep < end and not self._goal.settled:
            test = self._goal.next_test(self.sweep, self.sweeps or MAX_SWEEPS)
            for length in self._pacer.slices(min(end, test) - self.sweep, deadline, self._idle):
                with self._whole_sweeps():
                    for stretch in self._tally.stretches(length):
                        self._simulate(stretch)
                    if self.sweep == test:
                        self._test()
            if perf_counter() >= deadline:
                return

    def _test(self) -> None:
        """Stop the run if it is over."""
        if self._goal.precision:
            self._goal.judge(self.result(), self._caveats(), self.sweeps or MAX_SWEEPS)
            self._result = None
        if not self._allowed(1):
            self.running = False

    def _caveats(self) -> list[Caveat]:
        return caveats(self.parameters, self.result(), self._settling)

    def _restart_tally(self) -> None:
        self._unmeasured, self._result = self.clock, None
        self._tally.restart()

    @contextmanager
    def _whole_sweeps(self) -> Iterator[None]:
        """Ctrl-C waits for these sweeps. If anything else cuts one short, the model is spent."""
        if self._mid_sweep:
            raise InputError("An error stopped this model in the middle of a sweep. Start afresh.")
        with interrupt_deferred():
            self._mid_sweep = True
            yield
            self._mid_sweep = False

    def _row(self) -> recorder.Row:
        tally = self._tally
        if self.parameters.scheme:
            return tally.sweep, self._state(), *tally.exits, *tally.entries
        return tally.sweep, self._state(), len(self.bound), *tally.exits

    # An engine supplies the methods below, with `positions` and `_redraw`.

    def _start(self) -> None:
        """Scatter the ions uniformly and draw the gate."""
        raise NotImplementedError

    def _simulate(self, sweeps: int) -> None:
        """Do exactly this many sweeps, count them in the tally, and tell any listener."""
        raise NotImplementedError

    def _set_rates(self) -> None:
        """Take up a scheme's rates from `parameters`."""
        raise NotImplementedError

    def _state(self) -> int:
        """A rule's affinity, or the number of a scheme's state."""
        raise NotImplementedError

    def _bound(self) -> tuple[Species, ...]:
        raise NotImplementedError

    def _idle(self) -> int:
        """Sweeps from now that are sure to cost nothing."""
        return 0

    def _seconds_per_sweep(self) -> float:
        """A rough guess, to size the first slice."""
        raise InputError("ChannelModel has no engine: use EventModel, NumpyModel or AgentModel.")


def _misplaced(name: str) -> InputError:
    if name in AGENT_KEYWORDS:
        return InputError(f"Only AgentModel (engine='agents') can honour {name}.", name)
    if name == "seed":
        return InputError("The model has no keyword 'seed': give the seed as rng=...", name)
    return unknown_keyword(name, (*KEYWORDS, *SEED_KEYWORDS))
