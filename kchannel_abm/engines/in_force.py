"""TRANSITIONAL"""

from .columns import IN_FORCE as IN_FORCE
from .columns import OWN_CLASSES as OWN_CLASSES
