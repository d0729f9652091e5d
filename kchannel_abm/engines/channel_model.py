"""What the three engines share: keywords, stepping, results and recording."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any, ClassVar, Self, Unpack

import mesa
import numpy as np
import pandas as pd

from ..channel.keywords import KEYWORDS, MAX_SWEEPS, RUN, needs_scheme
from ..channel.solutions import SIDES, Solute
from ..channel.species import AnySpecies
from ..pores.channel import Channel
from ..pores.rules import Affinity
from ..pores.scheme_channel import SchemeChannel
from ..result import Result
from ..signatures import ModelKeywords, Seed, shows_keywords
from ..support import checks
from ..support.errors import InputError, RunWarning
from . import recorder
from .agents.pore import Pore
from .caveats import caveats
from .classes import own_classes
from .columns import reporters_of
from .mesa_model import MesaModel
from .pacing import Pacer, interrupt_deferred
from .precision import Goal
from .run import Run, checked
from .run_caveats import Caveat
from .running_pore import RunningPore
from .tally import Tally


class ChannelModel(MesaModel):
    """Ions in a cell with one pore, as a `mesa.Model`. Use one of its three engines.

    A model's channel is fixed: assigning `model.p_low` changes nothing, and warns. A model can be
    pickled, to go on under the same version. After Ctrl-C it is whole and can run on, though Mesa
    3.5 then ignores `step()`, so use `run()` or `advance()`.

    Attributes:
        parameters: The keywords of the cell and the pore, as attributes. With a scheme, `dt` is a
            sweep in seconds.
        seed: Given as `rng` to the same engine, it replays the run however that is cut into calls.
        datacollector: It gets a row at each `step()`: the fields of `Result`, and `in_force`, which
            tells `summarize` what ran.
    """

    engine: ClassVar[str]
    has_theory = True  # False if classes of the user's own decide what happens

    _pore: RunningPore
    _mid_sweep = False

    @shows_keywords
    def __init__(
        self,
        *,
        rng: Seed = None,
        base_seed: int | None = None,
        replicate: int | None = 0,
        model_reporters: Mapping[str, Any] | None = None,
        pore_class: type[Pore] | None = None,
        **kwargs: Unpack[ModelKeywords],  # SolaraViz insists on this name
    ) -> None:
        """Scatter the ions uniformly, and draw the gate.

        Args:
            rng: The seed, or a NumPy Generator to draw it from.
            base_seed: In place of `rng`, for `batch_run`: each run's seed is derived from it, from
                `replicate`, and from the keywords of the cell and the pore.
            replicate: With `base_seed`, the number of an independent run.
            model_reporters: Further columns, as for Mesa's `DataCollector`. For `batch_run`, put
                the dict in a list. A lambda cannot be sent to other processes.
            pore_class: A subclass of `Pore`, which makes a rule's decisions and may remember.

        Raises:
            InputError: If a keyword is unknown or not valid. The message gives a fix.
        """
        if not hasattr(self, "engine"):
            raise InputError(
                "ChannelModel has no engine: use EventModel, NumpyModel or AgentModel."
            )
        keywords: dict[str, Any] = {**kwargs}
        # On Reset, Mesa 3.5's SolaraViz adds a scenario, which may hold the rng.
        keywords |= dict(keywords.pop("scenario", None) or {})
        if "seed" in keywords:  # if it had one, batch_run would fill it in
            raise InputError("The model has no keyword 'seed': give the seed as rng=...", "seed")
        if "engine" in keywords:
            raise InputError("A model is its own engine, so leave engine out.", "engine")
        keywords |= {"base_seed": base_seed, "replicate": replicate, "engine": self.engine}
        keywords |= checks.given(
            {"rng": rng, "model_reporters": model_reporters, "pore_class": pore_class}
        )
        self._set_up(*checked(keywords))

    @classmethod
    def _of(cls, channel: Channel, run: Run) -> Self:
        model = cls.__new__(cls)
        model._set_up(channel, run)
        return model

    def _set_up(self, channel: Channel, run: Run) -> None:
        self._classes = own_classes(channel, run.classes, type(self))
        if self._classes:
            self.has_theory = False
        MesaModel.__init__(self, channel, run.seed)
        self._sweeps, self.burn_in = run.length.sweeps, run.length.burn_in
        self.sweeps_per_step = run.length.sweeps_per_step
        self._goal = Goal(run.length.precision, run.length.precision_of)
        self.datacollector = mesa.DataCollector(*reporters_of(self, run))
        self._tally = Tally(len(channel.species))
        self._burnt = 0
        self._unmeasured = 0  # sweeps before the tally's first
        self._settling = 0  # of those, the ones at the present voltage
        self._result: Result | None = None
        self._listener: recorder.Listener | None = None
        self._pacer = Pacer(self._seconds_per_sweep())
        self._pore = self._start()
        self._fix_settings(run.typed)

    @property
    def sweeps(self) -> int | None:
        """The measured sweeps after which the model stops. None runs on."""
        return self._sweeps

    @sweeps.setter
    def sweeps(self, sweeps: float | None) -> None:
        self._sweeps = None if sweeps is None else RUN["sweeps"].checked(sweeps)
        if self._fixed:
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
        if isinstance(self.parameters, SchemeChannel):
            raise InputError("A scheme has no affinity. Read model.scheme_state in its place.")
        return Affinity(self._pore.state())

    @property
    def bound(self) -> tuple[AnySpecies, ...]:
        """The ions in the pore: with a rule the longest-bound first, with a scheme potassium."""
        return self._pore.bound()

    @property
    def scheme_state(self) -> Any:
        """A scheme's state now: `pore`, `gate`, whether it is `open`, its `level`, and `held`."""
        if not isinstance(self.parameters, SchemeChannel):
            return vars(self).get("scheme_state")
        return self.parameters.kinetics.states[self._pore.state()]

    @scheme_state.setter
    def scheme_state(self, value: Any) -> None:
        if self._fixed and isinstance(self.parameters, SchemeChannel):
            raise InputError("A scheme's state cannot be set. Name it first, to start there.")
        self.__dict__["scheme_state"] = value  # beside a rule, the name is free for a subclass

    def positions(self, species: AnySpecies | str, side: str = "inside") -> np.ndarray:
        """Where the free ions of one species are.

        Args:
            species: `Species.K`, `Species.NA`, or a name such as "Rb".
            side: "inside" or "outside". The outside is the inside's mirror image, so on either
                side the sites nearest the membrane have the largest first number.

        Returns:
            A row of `dim` whole numbers for each ion.

        Raises:
            InputError: If those ions are well stirred, or the engine keeps no sites.
        """
        channel = self.parameters
        named = {str(one).lower(): one for one in channel.species}
        found = named.get(species.lower()) if isinstance(species, str) else species
        if found not in channel.species:
            raise checks.refuse("species", species, f"give one of {', '.join(named)}")
        if side not in SIDES:
            raise checks.refuse("side", side, "give 'inside' or 'outside'")
        solute = Solute(channel.species[int(found or 0)], side == "inside")
        solutes = [pool.solute for pool in channel.pools]
        if solute not in solutes:
            raise InputError(
                f"{solute.species} does not walk {side} the cell, so it has no positions there. "
                "That takes a scheme in which it has a mobility, and outside='diffusing' outside."
            )
        return self._positions(solutes.index(solute))

    def step(self) -> None:
        """Advance by `sweeps_per_step`, then collect one row."""
        hopeful = not self._goal.given_up
        self.advance(self.sweeps_per_step)
        self._collect()
        if hopeful and self._goal.given_up:
            warnings.warn(self._goal.given_up, RunWarning, stacklevel=2)

    def advance(self, sweeps: float, *, seconds: float = math.inf) -> None:
        """Do more sweeps, and collect no row.

        Args:
            sweeps: How many, after any burn-in. It never goes past the model's own `sweeps`.
            seconds: Return early after about this long.

        Raises:
            InputError: If `sweeps` is no whole number.
        """
        self._advance(self._allowed(sweeps), perf_counter() + seconds)

    def run(self) -> Result:
        """Step on to `sweeps`.

        Returns:
            What the run measured.

        Raises:
            InputError: If the model has no `sweeps`, `duration` or `precision` to end it.
        """
        if self.sweeps is None:
            raise InputError("run() would never end: give the model sweeps=..., or use advance().")
        MesaModel.run_model(self)
        return self.result()

    def set_voltage(self, voltage: float | str) -> None:
        """Step to another voltage. The ions and the state stay, and the counts start afresh.

        Args:
            voltage: In mV, or text with a unit.

        Raises:
            InputError: If the model has no scheme, or its rates cannot be run at that voltage.
        """
        if not isinstance(self.parameters, SchemeChannel):
            raise needs_scheme("voltage")
        channel = self.parameters.replace(voltage=KEYWORDS["voltage"].checked(voltage))
        with self._whole_sweeps():
            self.__dict__["parameters"] = channel
            self._restart_tally()
            self._settling, self.running = 0, True
            self._goal = Goal(self._goal.precision, self._goal.field)
            self._pacer = Pacer(self._seconds_per_sweep())
            self._pore.set_rates(channel)  # type: ignore[attr-defined]  # every scheme's has it

    def result(self) -> Result:
        """The measurements so far.

        Returns:
            Fluxes and the rest, with their standard errors.
        """
        if self._result is None or self._result.sweep != self.sweep:
            short = self.sweeps is not None and self.sweep < self.sweeps
            self._result = Result(
                **self._tally.estimates(self.parameters),
                partial=short and not self._goal.reached,
                engine=self.engine,
                seed=self.seed,
            )._remarked(self.parameters.disclaimer)
        return self._result

    def caveats(self) -> list[str]:
        """Reasons not to trust the numbers so far.

        Returns:
            A sentence or two for each, with its fix. A sound run has none.
        """
        told = [caveat.text for caveat in self._caveats() if caveat.shown]
        return self._goal.remarks(self.result()) + told

    def record(
        self, sweeps: float, *, max_rows: int = recorder.DEFAULT_ROWS, seconds: float = math.inf
    ) -> pd.DataFrame:
        """Advance, and keep the pore's history. That does not change the run.

        Args:
            sweeps: The length of the window.
            max_rows: If this is reached the window closes there, with a warning, and the model
                goes on unrecorded.
            seconds: Return early after about this long.

        Returns:
            A row for each sweep with a crossing or a change in the pore. The first row is the state
            before the window, and the last is its final sweep.

        Raises:
            InputError: If `sweeps` or `max_rows` is not valid.
        """
        max_rows = checks.whole("max_rows", max_rows, 2, recorder.MAX_ROWS)
        sweeps, deadline = self._allowed(sweeps), perf_counter() + seconds
        self._advance(0, math.inf)  # the burn-in is not recorded
        window = recorder.RECORDERS[self.parameters.kind](self.parameters, self._row(), max_rows)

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
        """Meanwhile, hand all that happens at the pore to a listener. That changes no run.

        Args:
            listener: It is called with arrays of whole sweeps, in order.

        Returns:
            A context manager.
        """
        self._listener = listener
        try:
            yield
        finally:
            self._listener = None

    def _allowed(self, sweeps: float) -> int:
        left = 0 if self._goal.settled else (self.sweeps or MAX_SWEEPS) - self.sweep
        return min(checks.whole("sweeps", sweeps, 0, MAX_SWEEPS), left)

    def _advance(self, sweeps: int, deadline: float) -> None:
        for length in self._pacer.slices(self.burn_in - self._burnt, deadline, self._pore.idle):
            with self._whole_sweeps():
                self._pore.run(length, self._listener)
                self._burnt, self._settling = self._burnt + length, self._settling + length
                self._restart_tally()
        end = self.sweep + sweeps
        while self._burnt >= self.burn_in and self.sweep < end and not self._goal.settled:
            test = self._goal.next_test(self.sweep, self.sweeps or MAX_SWEEPS)
            for length in self._pacer.slices(
                min(end, test) - self.sweep, deadline, self._pore.idle
            ):
                with self._whole_sweeps():
                    for stretch in self._tally.stretches(length):
                        self._pore.run(stretch, self._listener)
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
        row = recorder.RECORDERS[self.parameters.kind].row
        return row(self._tally, self._pore.state(), len(self._pore.bound()))

    def _reseed(self, seed: int) -> None:
        super()._reseed(seed)
        self._result = None
        self._redraw()

    def _redraw(self) -> None:
        self._pore.redraw(self.seed)

    # An engine supplies these three.

    def _start(self) -> RunningPore:
        """Scatter the ions uniformly, and put the pore in front of them."""
        raise NotImplementedError

    def _positions(self, pool: int) -> np.ndarray:
        raise NotImplementedError

    def _seconds_per_sweep(self) -> float:
        """A rough guess, to size the first slice."""
        raise NotImplementedError
