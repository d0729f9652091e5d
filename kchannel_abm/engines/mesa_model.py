"""What `mesa.Model` offers. Each part is honoured, or says why it is not."""

import copy
import warnings
from collections.abc import Mapping
from random import Random
from typing import Any, ClassVar

import mesa
import numpy as np

from ..channel import seeds
from ..channel.keywords import CHANNEL, KEYWORDS, SEED_KEYWORDS, is_argument
from ..pores.parameters import Parameters
from ..result import RESULT_FIELDS
from ..support import checks
from ..support.errors import RunWarning
from .in_force import IN_FORCE, InForce

_TAKEN = (*RESULT_FIELDS, IN_FORCE, *SEED_KEYWORDS, "replicates", "RunId", "iteration", "Step")
_ASKS_FROM_ZERO = mesa.__version__.split(".")[1] in ("3", "4")


class PartlyUsed(Random):
    """The `random` of an engine whose ions have a faster generator of their own."""

    def __init__(self) -> None:  # for pickle, which then sets the state
        Random.seed(self, 0)

    def seed(self, *arguments: Any, **keywords: Any) -> None:  # type: ignore[override]
        super().seed(*arguments, **keywords)
        message = "model.random.seed() does not reseed the ions. Call model.reset_rng(seed)."
        warnings.warn(message, RunWarning, stacklevel=2)


class MesaModel(mesa.Model):
    parameters: Parameters
    random: Random
    _agent_reporters: Mapping[str, Any] | None = None
    _given: dict[str, Any]  # the keywords as they were typed
    _started = False
    _random_class: ClassVar[type[Random]] = PartlyUsed
    # Assigning to these would look like a change to a running model, and be none.
    _FIXED: ClassVar[tuple[str, ...]] = (
        *CHANNEL,
        *("duration", "precision", "precision_of", "parameters", "seed", "rng", "random"),
    )

    def __init__(self, seed: int, model_reporters: Any) -> None:
        super().__init__(rng=np.random.default_rng(seed))
        self.seed = seed
        self.random.seed(seed)  # Mesa would seed it with 31 bits
        self.random.__class__ = self._random_class  # in place, since Mesa's agent sets hold it
        # Mesa 3.4 calls a partial without the model, and a lambda could not be pickled.
        ours = {name: [_report, [name, self]] for name in RESULT_FIELDS}
        ours[IN_FORCE] = [InForce.text, [InForce(self)]]
        self.datacollector = mesa.DataCollector(
            ours | _checked_reporters("model_reporters", model_reporters, self.parameters),
            _checked_reporters("agent_reporters", self._agent_reporters, self.parameters),
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if self._started and self._is_fixed(name) and not self._in_force(name, value):
            fault = "change the run. To change it, make a new model with it"
            if name in ("seed", "rng", "random"):
                fault = "reseed the whole run. Call reset_rng(seed)"
            elif name == "voltage":
                fault = "change the run. To change it, call set_voltage(mV)"
            message = f"Assigning model.{name} does not {fault}."
            warnings.warn(message, RunWarning, stacklevel=2)
        super().__setattr__(name, value)

    def run_model(self) -> None:
        """Step until `running` is False."""
        while self.running:
            before = self.steps
            self.step()
            if self.steps == before:  # Mesa 3.5 ignores step() once it has been interrupted
                type(self).step(self)

    def reset_rng(self, rng: Any = None) -> None:
        """Go on from the present state with other random numbers. None restarts `seed`'s."""
        self._reseed(self.seed if rng is None else seeds.seed_from(copy.deepcopy(rng)))

    def reset_randomizer(self, seed: Any = None) -> None:
        """The same as `reset_rng`."""
        if not (seed is None or (isinstance(seed, int | np.integer) and seed >= 0)):
            seed = Random(seed).randrange(seeds.SEED_LIMIT)  # Python takes text and floats too
        self.reset_rng(seed)

    def _collect(self) -> None:
        """Before Mesa 3.5, `batch_run` asks for steps 0 to n − 1, but rows are filed under 1 to n.

        It would then end on a stale row, so file each one step earlier.
        """
        collector = self.datacollector
        collector.collect(self)
        if _ASKS_FROM_ZERO and len(collector.model_vars.get("sweep", ())) == self.steps:
            if stamps := getattr(collector, "_collection_steps", None):
                stamps[-1] -= 1
            if collector.agent_reporters:
                step, records = collector._agent_records.popitem()
                collector._agent_records[step - 1] = records

    def _reseed(self, seed: int) -> None:
        self.__dict__.update(seed=seed, rng=np.random.default_rng(seed), _result=None)
        Random.seed(self.random, seed)
        self._redraw()

    def _redraw(self) -> None:
        """Draw afresh whatever was drawn ahead of its time."""
        raise NotImplementedError

    def _is_fixed(self, name: str) -> bool:
        if not is_argument(name):
            return name in self._FIXED
        kind, _, argument = name.partition("_")
        pore = getattr(self.parameters, kind)
        return argument in getattr(pore, "parameters", ()) or hasattr(pore, argument)

    def _in_force(self, name: str, value: Any) -> bool:
        """A subclass may well keep a copy of what it was given."""
        known = getattr(self.parameters, name, None), self._given.get(name), vars(self).get(name)
        return any(value is one or (np.isscalar(value) and value == one) for one in known)


def _checked_reporters(keyword: str, reporters: Any, channel: Parameters) -> dict[str, Any]:
    if reporters is None:
        return {}
    if not isinstance(reporters, Mapping):
        cure = "give a dict of reporters by name. For batch_run, put that dict in a list"
        raise checks.refuse(keyword, reporters, cure)
    for name, reporter in reporters.items():
        if name in _TAKEN or _is_keyword(name, channel):
            raise checks.refuse(keyword, name, "that column is the model's own, so rename yours")
        if not (callable(reporter) or isinstance(reporter, str | list)):
            raise checks.refuse(keyword, reporter, "give a function, or an attribute's name")
    return dict(reporters)


def _is_keyword(name: Any, channel: Parameters) -> bool:
    """Beside a rule, a `voltage` or a `temperature` is the user's to report."""
    if name in KEYWORDS:
        pore = KEYWORDS[name].pore
    elif is_argument(str(name)):
        pore = name.partition("_")[0]
    else:
        return False
    return pore != "scheme" or bool(channel.scheme)


def _report(name: str, model: Any) -> Any:
    return getattr(model.result(), name)
