"""The `[formulas]` of a scheme: named expressions, which rates and other formulas may use."""

import keyword
import unicodedata
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from ...support import checks
from ...support.errors import InputError
from .expressions import names_in, parse
from .places import at

MAX_FORMULAS = 1000
MAX_DEPTH = 300  # of a formula with all that it uses written out


def checked_name(name: object, taken: Collection[str] = ()) -> str:
    """A name that an expression can use."""
    if not (
        isinstance(name, str) and name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    ):
        raise InputError(f"Cannot use {name!r} as a name. Use letters, digits and _, as in k_on.")
    if name in taken or keyword.iskeyword(name):
        raise InputError(f"The name {name!r} has a meaning already. Rename it.")
    return name


class Formulas:
    """Checked: each can be read, uses only known names, and does not lead back to itself.

    Args:
        texts: The expressions by name.
        places: Where each was written.
        given: The other names that there are: parameters, conditions and counts of copies.
    """

    def __init__(
        self, texts: Mapping[str, str], places: Mapping[str, str], given: Collection[str]
    ) -> None:
        self.texts, self._known = dict(texts), dict.fromkeys([*given, *texts])
        for number, (name, text) in enumerate(texts.items()):
            with at(places[name]):
                if number == MAX_FORMULAS:
                    raise InputError(f"A scheme may have {MAX_FORMULAS:,} formulas. Merge some.")
                self.check(text)
        self._behind: dict[str, frozenset[str]] = {}
        depths: dict[str, int] = {}
        for name in self._in_order(places):
            text = texts[name]
            self._behind[name] = self.names_behind(text)
            deepest = max((depths.get(used, 0) for used in names_in(text)), default=0)
            depths[name] = deepest + parse(text).depth + 2
            if depths[name] > MAX_DEPTH:
                with at(places[name]):
                    raise InputError(f"{name} rests on too long a chain of formulas. Shorten it.")

    def check(self, text: str) -> None:
        """Refuse an expression that cannot be read, or that uses an unknown name."""
        if not (unknown := sorted(name for name in names_in(text) if name not in self._known)):
            return
        name = unknown[0]
        if "." in name:
            counts = [known for known in self._known if "." in known]
            what = "no state of a part of the gate"
            fix = checks.suggestion(name, counts) if counts else "Write plain arithmetic."
        else:
            what = "not among the parameters"
            hint = checks.suggestion("temperature" if name == "T" else name, self._known)
            fix = f"{hint} Or give it a value under [parameters]."
        raise InputError(f"The rate {text!r} uses {name!r}, which is {what}. {fix}")

    def names_behind(self, text: str) -> frozenset[str]:
        """All that an expression reads, itself or through formulas."""
        names = names_in(text)
        return names.union(*(self._behind.get(name, ()) for name in names))

    def counts_behind(self, text: str) -> list[str]:
        """The counts of copies among those names, such as "sensor.active"."""
        return sorted(name for name in self.names_behind(text) if "." in name)

    def _in_order(self, places: Mapping[str, str]) -> list[str]:
        """Each formula after those that it uses."""
        uses = {
            name: sorted(names_in(text) & self.texts.keys()) for name, text in self.texts.items()
        }
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            shown = circle if len(circle) <= 8 else [*circle[:6], "...", circle[-1]]
            with at(places[circle[0]]):
                raise InputError(
                    f"These formulas use each other in a circle: {' > '.join(shown)}. "
                    "Write one of them without the next."
                ) from None
