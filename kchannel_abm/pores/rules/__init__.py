"""What the pore does with a knock. A rule is written once, and every engine uses it."""

from .base import PoreRule
from .vocabulary import Affinity, Knock, PoreState, Release, Species

__all__ = ["Affinity", "Knock", "PoreRule", "PoreState", "Release", "Species"]
