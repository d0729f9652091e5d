"""The whole paper in one call: its runs, figures, fits, and a report on its conclusions."""

from .reproduction import reproduce

__all__ = ["reproduce"]
