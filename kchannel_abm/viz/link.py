"""The page's address holds its settings, under the names of the keywords."""

from urllib.parse import parse_qsl, urlencode

from ..support import checks
from ..support.errors import InputError
from .menu import Menu
from .settings import Settings, choice_of, kind_of, with_pore

MAX_LENGTH = 8000
DISPLAY = ("lesson", "step", "speed", "view", "show")  # these do not change the run


def write(settings: Settings, display: dict[str, str]) -> str:
    return urlencode({name: text for name, text in (settings | display).items() if text.strip()})


def read(query: str) -> tuple[Settings, dict[str, str]]:
    """The settings that it gives, and the display. Neither is checked yet."""
    if len(query) > MAX_LENGTH:
        raise InputError(f"The link is over the limit of {MAX_LENGTH:,} characters.")
    pairs = parse_qsl(query, keep_blank_values=True)
    given = dict(pairs)
    if len(given) < len(pairs):
        raise InputError("The link gives a setting twice. Keep one.")
    display = {name: given.pop(name) for name in DISPLAY if name in given}
    return given, display


def applied(given: Settings, settings: Settings, menu: Menu) -> tuple[Settings, list[str]]:
    """A link's settings on top of others, and a remark on each name left out."""
    kind = kind_of(given)
    if kind in given and given[kind] != settings.get(kind):
        settings = with_pore(settings, menu, kind, given[kind])
    remarks = [
        f"The link's {name[:40]!r} is no setting of this pore, and was left out. "
        + checks.suggestion(name, settings)
        for name in given
        if name not in settings and choice_of(settings, menu)  # or else the pore is at fault
    ]
    return {name: given.get(name, text) for name, text in settings.items()}, remarks[:3]
