"""The built-in variations on `basic`. Importing one here registers it under its file's name."""

from .biased import Biased as Biased
from .capacity import Capacity as Capacity
from .knock_on import KnockOn as KnockOn
from .leaky import Leaky as Leaky
from .repulsion import Repulsion as Repulsion
from .unlimited import Unlimited as Unlimited
