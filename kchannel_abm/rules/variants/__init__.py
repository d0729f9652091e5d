"""The built-in variations on `basic`. Importing one here registers it under its file's name."""

from .capacity import Capacity as Capacity
from .unlimited import Unlimited as Unlimited
