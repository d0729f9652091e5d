"""The whole paper in one call: its runs, figures, fits, and a report on each claim."""

from .reproduce import reproduce

__all__ = ["reproduce"]
