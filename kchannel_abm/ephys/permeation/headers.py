"""What the headers of a table of currents mean, as people write them."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from ...channel.species import Species, stem
from ...pores.schemes import Scheme
from ...pores.schemes.ions import how_to_declare
from ...support.quantities import UNITS

EXPECTED = (
    "Give a row for each current, under V (mV), I (pA), and if you have them SEM, [K]in (mM) and "
    "the like."
)
ALL_UNITS = {name.lower() for units in UNITS.values() for name in units}
IGNORED = ""  # the name of a column that a fit has no use for

# Patterns for a header in lower case, with nothing but its letters and digits.
_ERROR = "(se|sem|(std|standard)?err(or)?(of(the)?mean)?)"
_CURRENT = "(im|ik|iopen|kcurrent|(unitary|singlechannel|open|openchannel)?(i|current|amplitude))"
_MEAN = f"((mean|average|avg){_CURRENT}?|{_CURRENT}(mean|average|avg))"
_NAMES = {
    "voltage": "v|[ve](m|test|step)|(membrane|test|step)?(potential|voltage)",
    "current": _CURRENT,
    "current_err": f"{_CURRENT}?{_ERROR}|{_ERROR}(of)?{_CURRENT}",
    "mean_current": _MEAN,
    "mean_current_err": f"{_MEAN}{_ERROR}",
    "temperature": "t|temp|temperature",
    "diffusion": "d|diffusion(constant|coefficient)?",
    IGNORED: "n|cells?|patch(es)?|date|po|popen|openprobability|theory|wellstirred|fitted",
}
# Only a whole word may stand before the ion: I_K is a current, and E_K a potential.
_SIDES = {
    "in": ("i|in|int", "inside|internal|intracellular"),
    "out": ("o|out|e|ex|ext", "outside|external|extracellular"),
}
_ANY_SIDE = "|".join("|".join(spellings) for spellings in _SIDES.values())
_AMBIGUOUS = {
    f"{_CURRENT}?(sd|std|stdev|stddev|standarddeviation)": "is the scatter of single values, and "
    "a fit needs the error of their mean. Divide by the root of their number, and call it SEM.",
    "vp|vpip|vpipette|vcmd|vh|vhold": "may have either sign. Give the voltage inside minus "
    "outside, and call it V.",
}
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^(\[]*)[)\]]|(?:\s+in\s+|\s*[/,_\s]\s*)(\S+))")
# Punctuation that only separates or decorates. Any other sign may change a header's meaning.
_HARMLESS = re.compile(
    r"[\w\s.,:#$()\[\]{}]|(?<=k)\+|(?<=\w)-(?=channel|potential|voltage)|(?<=std)-|(?<=standard)-"
)
_CHARGE = re.compile(r"(?<=\w)[-+−]+")  # as in [Cl-]o, and the hyphen of K-in


class Meaning(NamedTuple):
    name: str  # a keyword, "current", "current_err", or either with "mean_" before it
    unit: str  # as it was written
    signs: str  # such as the minus of -V


class Headers:
    """The columns that a fit of this scheme knows."""

    def __init__(self, scheme: Scheme | None) -> None:
        self._parameters = list(scheme.parameters) if scheme else []
        self._ions = [stem(species) for species in (scheme.species if scheme else Species)]
        self._names = dict(_NAMES)
        for ion in self._ions:
            solute = rf"{ion}\d?(cl\d?)?"
            for side, (letters, words) in _SIDES.items():
                self._names[f"{ion}_{side}"] = f"{solute}({letters}|{words})|({words}){solute}"
            self._names[f"{ion}_mobility"] = f"{ion}mobility"

    def meaning(self, header: str) -> Meaning | None:
        if re.fullmatch(r"scheme_\w+", plain := _plain(header)):
            return Meaning(plain, "", "")
        return _match(header, self._names)

    def likeness(self, header: str) -> float:
        """A comma at the end shows a line that was split wrongly, as at the bars of |I|."""
        return 1 if self.meaning(header) and not header.endswith((",", ";")) else 0

    def why_unknown(self, header: str) -> str:
        """The rest of a sentence that starts with the header, and a fix."""
        for pattern, why in _AMBIGUOUS.items():
            if _match(header, {why: pattern}):
                return why
        if _match(header, {"ion": f"({'|'.join(self._ions)})(cl)?|conc|concentration"}):
            return (
                "does not say which ion on which side. Write [K]in or [K]out, or give both columns."
            )
        unknown = "is no column that a fit knows."
        for name in self._parameters:
            pattern = (
                f"(scheme|free|{_ANY_SIDE})?{_letters(name)}2?(conc|concentration|{_ANY_SIDE})?"
            )
            if _match(header, {name: pattern}):
                return (
                    f"{unknown} If it is the scheme's {name}, call it scheme_{name}, with no unit, "
                    "and convert it to the unit of the scheme's file."
                )
        if ion := re.match(r"\[([A-Za-z]\w*?)(\d?[-+−])?\]|([a-z]\w*)_(in|out)\b", _plain(header)):
            return f"{unknown} If it is an ion, {how_to_declare(ion[1] or ion[3].title())}."
        return f"{unknown} {EXPECTED}"


def says_mean(header: str) -> bool:
    return _match(header, {"mean": _MEAN}) is not None


def _match(header: str, patterns: Mapping[str, str]) -> Meaning | None:
    """The first name whose pattern fits the header, whole or else without a unit at its end."""
    header = _plain(header)
    readings = [(header, "")]
    parts = _WITH_UNIT.fullmatch(header)
    if parts and (parts[3] is None or parts[3].lower() in ALL_UNITS):
        readings.append((parts[1], (parts[2] or parts[3] or "").strip()))
    for words, unit in readings:
        for name, pattern in patterns.items():
            if re.fullmatch(pattern, _letters(words)):
                if name.endswith(("_in", "_out")):
                    words = _CHARGE.sub("", words)
                return Meaning(name, unit, _HARMLESS.sub("", words.lower()))
    return None


def _plain(header: str) -> str:
    """With subscripts and superscripts on the line."""
    return unicodedata.normalize("NFKC", header[:100]).strip()


def _letters(words: str) -> str:
    return re.sub(r"[\W_]", "", words).lower()
