"""Mesa's side of a model: its random numbers, and attributes that look as if they could be set."""

import copy
import warnings
from collections.abc import Mapping
from random import Random
from typing import Any, ClassVar

import numpy as np

from ..channel import seeds
from ..channel.keywords import CHANNEL, ion_of
from ..pores.channel import Channel
from ..pores.rules.travel import Travels
from ..signatures import Seed
from ..support.errors import RunWarning
from .mesa_versions import AnyVersionModel
from .scheduler import SweepScheduler

_SEEDS = ("seed", "rng", "random")
_FIXES = dict.fromkeys(_SEEDS, "reseed the whole run. Call reset_rng(seed)") | {
    "voltage": "change the run. To change it, call set_voltage(mV)",
    "scheduler": "change the run. Make a new model with scheduler_class=",
}


class PartlyUsed(Random):
    """The `random` of an engine whose ions have a faster generator of their own."""

    def __init__(self) -> None:  # for pickle, which then sets the state
        Random.seed(self, 0)

    def seed(self, *arguments: Any, **keywords: Any) -> None:  # type: ignore[override]
        super().seed(*arguments, **keywords)
        message = "model.random.seed() does not reseed the ions. Call model.reset_rng(seed)."
        warnings.warn(message, RunWarning, stacklevel=2)


class MesaModel(AnyVersionModel, Travels):
    """It has one seed, and it warns of an assignment that would not change the run."""

    parameters: Channel
    random: Random
    _random_class: ClassVar[type[Random]] = PartlyUsed
    _FIXED: ClassVar[tuple[str, ...]] = (
        *CHANNEL,
        *("duration", "precision", "precision_of", "parameters", *_SEEDS),
    )
    _fixed: frozenset[str] = frozenset()  # empty until the model has started

    def __init__(self, channel: Channel, seed: int) -> None:
        super().__init__(rng=np.random.default_rng(seed))
        self.parameters, self.seed = channel, seed
        self.random.seed(seed)  # Mesa would seed it with 31 bits
        self.random.__class__ = self._random_class  # in place, since Mesa's agent sets hold it

    def __setattr__(self, name: str, value: Any) -> None:
        if self._fixed and self._seems_to_change(name, value):
            fix = _FIXES.get(name, "change the run. To change it, make a new model with it")
            warnings.warn(f"Assigning model.{name} does not {fix}.", RunWarning, stacklevel=2)
        super().__setattr__(name, value)

    def reset_rng(self, rng: Seed = None) -> None:
        """Go on from the present state with other random numbers.

        The event engine has drawn some ions' next knocks already, and warns of that.

        Args:
            rng: The new seed. None starts the model's own `seed` again.
        """
        self._reseed(self.seed if rng is None else seeds.seed_from(copy.deepcopy(rng)))

    def reset_randomizer(self, seed: Any = None) -> None:
        """The same as `reset_rng`.

        Args:
            seed: Anything that Python's `random.seed` takes.
        """
        if not (seed is None or (isinstance(seed, int | np.integer) and seed >= 0)):
            seed = Random(seed).randrange(seeds.SEED_LIMIT)
        self.reset_rng(seed)

    def _reseed(self, seed: int) -> None:
        self.__dict__.update(seed=seed, rng=np.random.default_rng(seed))
        Random.seed(self.random, seed)

    def _fix_settings(self, typed: Mapping[str, Any]) -> None:
        """From now on. An option that was not given, such as `outside`, is a subclass's to use."""
        channel = self.parameters
        declared = {str(species).lower() for species in channel.species[2:]}
        of_ions = [name for name in vars(channel) if ion_of(name) in declared]
        self._typed = typed
        self._fixed = frozenset([*self._FIXED, *channel.keywords(), *of_ions])

    def _seems_to_change(self, name: str, value: Any) -> bool:
        if name == "scheduler":
            return isinstance(value, SweepScheduler)
        if not (name in self._fixed or self.parameters.has_argument(name)):
            return False
        # A subclass may well keep a copy of what it was given.
        known = getattr(self.parameters, name, None), self._typed.get(name), vars(self).get(name)
        return not any(value is one or (np.isscalar(value) and value == one) for one in known)
