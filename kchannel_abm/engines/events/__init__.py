"""The first-passage engine: it keeps each ion's next knock time and jumps from knock to knock."""

from .event_model import EventModel

__all__ = ["EventModel"]
