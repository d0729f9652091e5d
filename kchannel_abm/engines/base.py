"""What the three engines share: keywords, stepping, results and recording."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from random import Random
from time import perf_counter
from typing import Any, ClassVar

import mesa
import numpy as np
import pandas as pd

from .. import checks, seeds
from ..errors import InputError, RunWarning
from ..parameters import CHANNEL_KEYWORDS, MAX_SWEEPS, RUN_KEYWORDS, Parameters, unknown_keyword
from ..result import RESULT_FIELDS, Result
from ..rules import Affinity, PoreRule, Species
from . import recorder
from .caveats import caveats
from .pacing import Pacer, interrupt_deferred
from .tally import Tally


class ChannelModel(mesa.Model):
    """Potassium and sodium ions in a cell with one pore. Use one of its three engines.

    Args:
        size, dim: The lattice has `size ** dim` sites. `size` is odd when `dim` is 2.
        n_k, n_na: Ions of each kind. `n_na` is `n_k` unless given.
        p_low: The fraction of sweeps that the pore spends in low affinity.
        low_dwell: Mean sweeps in low affinity at a time. None draws the gate afresh each sweep.
        rule: A `PoreRule`, or text such as `"capacity(4)"` or `"my_rule.py:MyRule(2)"`.
        released_moves: Whether an ion also moves in the sweep that releases it.
        sweeps: Measured sweeps, after which the model stops. None runs on.
        burn_in: Unmeasured sweeps before those.
        sweeps_per_step: Sweeps in one `step()`: 1, or a hundredth of `sweeps` if that is given.
        rng: A seed or a NumPy Generator. A result's `seed` replays its run.
        base_seed, replicate: In place of `rng`, an independent stream for each run of a study.
    """

    engine: ClassVar[str]

    def __init__(
        self,
        *,
        size: int = Parameters.size,
        dim: int = Parameters.dim,
        n_k: int = Parameters.n_k,
        n_na: int | None = None,
        p_low: float = Parameters.p_low,
        low_dwell: float | None = None,
        rule: PoreRule | str = "basic",
        released_moves: bool = False,
        sweeps: float | None = None,
        burn_in: float = 0,
        sweeps_per_step: float | None = None,
        rng: Any = None,
        base_seed: int | None = None,
        replicate: int = 0,
        **kwargs: Any,  # SolaraViz insists on this name
    ) -> None:
        # On Reset, Mesa 3.5's SolaraViz adds a scenario, which may hold the rng.
        kwargs |= dict(kwargs.pop("scenario", None) or {})
        scenario_rng = kwargs.pop("rng", None)
        for name in kwargs:
            raise _misplaced(name)
        self.parameters = Parameters.of(
            size=size,
            dim=dim,
            n_k=n_k,
            n_na=n_na,
            p_low=p_low,
            low_dwell=low_dwell,
            rule=rule,
            released_moves=released_moves,
        )
        self.sweeps = None if sweeps is None else checks.whole("sweeps", sweeps, 1, MAX_SWEEPS)
        self.burn_in = checks.whole("burn_in", burn_in, 0, MAX_SWEEPS)
        if sweeps_per_step is None:
            sweeps_per_step = math.ceil((self.sweeps or 1) / 100)
        self.sweeps_per_step = checks.whole("sweeps_per_step", sweeps_per_step, 1, MAX_SWEEPS)
        rng = scenario_rng if rng is None else rng
        self.seed = seeds.choose_seed(self.parameters, rng, base_seed, replicate)
        self._table = self.parameters.rule_table()

        super().__init__(rng=np.random.default_rng(self.seed))
        self.random: Random
        self.random.seed(self.seed)  # Mesa would seed it with 31 bits
        self.datacollector = mesa.DataCollector(
            {name: partial(_report, name) for name in RESULT_FIELDS}
        )
        self._tally = Tally()
        self._burnt = 0
        self._mid_sweep = False
        self._result: Result | None = None
        self._rows: Any = None  # while recording, the sweeps that the engine visited
        self._pacer = Pacer(self._seconds_per_sweep())
        self._start()

    @property
    def sweep(self) -> int:
        """Sweeps measured so far."""
        return self._tally.sweep if self._burnt == self.burn_in else 0

    @property
    def clock(self) -> int:
        """Sweeps done so far, the burn-in included."""
        return self._burnt + self._tally.sweep

    @property
    def affinity(self) -> Affinity:
        """The affinity in the latest sweep."""
        raise NotImplementedError

    @property
    def bound(self) -> tuple[Species, ...]:
        """The ions in the pore, the longest-bound first."""
        raise NotImplementedError

    def positions(self, species: Species) -> np.ndarray:
        """The sites of the free ions of one species: a row of `dim` numbers for each."""
        raise NotImplementedError

    def step(self) -> None:
        """Advance by `sweeps_per_step`, then collect one row."""
        self.advance(self.sweeps_per_step)
        self.datacollector.collect(self)

    def advance(self, sweeps: float, *, seconds: float = math.inf) -> None:
        """Do more sweeps, never past the model's `sweeps`. Return early after about `seconds`."""
        self._advance(self._allowed(sweeps), perf_counter() + seconds)

    def run(self) -> Result:
        """Step on to `sweeps`."""
        if self.sweeps is None:
            raise InputError("run() would never end: give the model sweeps=..., or use advance().")
        while self.running:
            before = self.clock
            self.step()
            if self.clock == before:  # Mesa 3.5 ignores step() once it has been interrupted
                type(self).step(self)
        return self.result()

    def result(self) -> Result:
        """What has been measured so far."""
        if self._result is None or self._result.sweep != self.sweep:
            self._result = Result(
                **self._tally.estimates(self.parameters.n_k, self.parameters.n_na),
                partial=self.sweeps is not None and self.sweep < self.sweeps,
                engine=self.engine,
                seed=self.seed,
            )
        return self._result

    def caveats(self) -> list[str]:
        """Reasons not to trust the error bars so far, each with its cure."""
        return caveats(self.parameters, self.result(), self.burn_in)

    def record(
        self, sweeps: float, *, max_rows: int = recorder.DEFAULT_ROWS, seconds: float = math.inf
    ) -> pd.DataFrame:
        """Advance, and return a row for each sweep with an exit or a change in the pore.

        The columns are `sweep`, `low`, `occupancy`, `exits_k` and `exits_na`. The first row is the
        state before the window and the last is its final sweep. If `max_rows` is reached the
        window closes there, with a warning, and the model goes on unrecorded.
        """
        max_rows = checks.whole("max_rows", max_rows, 2, recorder.MAX_ROWS)
        end, deadline = self.sweep + self._allowed(sweeps), perf_counter() + seconds
        self._advance(0, math.inf)  # the burn-in is not recorded
        window = recorder.Recorder(self._row(), max_rows)
        try:
            while self.sweep < end and not window.full:
                self._rows = []
                self._advance(min(end - self.sweep, recorder.LONGEST_SLICE), deadline)
                window.add(self._rows, self._row())
                if perf_counter() >= deadline:
                    break
        finally:
            self._rows = None
        trace = window.frame()
        if window.full:
            self._advance(end - self.sweep, deadline)
            message = (
                f"The recording filled its {max_rows:,} rows at sweep {trace['sweep'].iloc[-1]:,} "
                "and ends there. Raise max_rows, or record a shorter window."
            )
            warnings.warn(message, RunWarning, stacklevel=2)
        return trace

    def _allowed(self, sweeps: float) -> int:
        left = (self.sweeps or MAX_SWEEPS) - self.sweep
        return min(checks.whole("sweeps", sweeps, 0, MAX_SWEEPS), left)

    def _advance(self, sweeps: int, deadline: float) -> None:
        for length in self._pacer.slices(self.burn_in - self._burnt, deadline):
            with self._whole_sweeps():
                self._simulate(length)
                self._burnt, self._tally = self._burnt + length, Tally()
        if self._burnt < self.burn_in:
            return
        for length in self._pacer.slices(sweeps, deadline):
            with self._whole_sweeps():
                for stretch in self._tally.stretches(length):
                    self._simulate(stretch)
                if self.sweep == (self.sweeps or MAX_SWEEPS):
                    self.running = False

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
        return self._tally.sweep, self.affinity is Affinity.LOW, len(self.bound), *self._tally.exits

    def _end_sweep(self, held: int) -> None:
        """Keep the books for one sweep that an engine has just done."""
        self._tally.elapse(1, held)
        if self._rows is not None:
            self._rows.append(self._row())

    # An engine supplies these three methods, and `affinity`, `bound` and `positions`.

    def _start(self) -> None:
        """Scatter the ions uniformly and draw the gate."""
        raise NotImplementedError

    def _simulate(self, sweeps: int) -> None:
        """Do exactly this many sweeps, and count them in the tally."""
        raise NotImplementedError

    def _seconds_per_sweep(self) -> float:
        """A rough guess, to size the first slice."""
        raise InputError("ChannelModel has no engine: use EventModel, NumpyModel or AgentModel.")


def _report(name: str, model: ChannelModel) -> Any:
    return getattr(model.result(), name)


def _misplaced(name: str) -> InputError:
    if name in ("ion_class", "pore_class"):
        return InputError(f"Only AgentModel (engine='agents') can honour {name}.", name)
    if name == "seed":
        return InputError("The model has no keyword 'seed': give the seed as rng=...", name)
    return unknown_keyword(name, CHANNEL_KEYWORDS + RUN_KEYWORDS)
