"""The page's address holds its settings, under the names of the keywords."""

from urllib.parse import parse_qsl, urlencode

from ..support import checks
from ..support.errors import InputError
from .menu import Menu
from .settings import Settings, choice_of, kind_of, start

MAX_LENGTH = 8000
DISPLAY = ("lesson", "step", "speed", "view")  # these change what is shown, and not the run


def write(settings: Settings, display: dict[str, str]) -> str:
    return urlencode({name: text for name, text in (settings | display).items() if text.strip()})


def read(query: str, menu: Menu) -> tuple[Settings, dict[str, str], list[str]]:
    """The settings, still to be checked; the display; and a remark on each name left out."""
    if len(query) > MAX_LENGTH:
        raise InputError(f"The link is over the limit of {MAX_LENGTH:,} characters.")
    pairs = parse_qsl(query, keep_blank_values=True)
    given = dict(pairs)
    if len(given) < len(pairs):
        raise InputError("The link gives a setting twice. Keep one.")
    display = {name: given.pop(name) for name in DISPLAY if name in given}
    kind = kind_of(given)
    settings = start(menu, kind, given[kind]) if kind in given else start(menu, *menu.first)
    remarks = [
        f"The link's {name[:40]!r} is no setting of this pore, and was left out. "
        + checks.suggestion(name, settings)
        for name in given
        if name not in settings and choice_of(settings, menu)  # or else the pore is at fault
    ]
    return {name: given.get(name, text) for name, text in settings.items()}, display, remarks[:3]
