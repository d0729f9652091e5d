"""The whole paper in one call: its runs, figures, fits, and a report on its conclusions."""

from .reproduce import reproduce

__all__ = ["reproduce"]
