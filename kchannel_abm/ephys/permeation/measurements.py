"""Measured currents, under the headers that people write."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...channel.keywords import CHANNEL
from ...files.entries import bare, is_empty, split_quantity
from ...files.table import Table, read_table
from ...support.errors import InputError
from ...support.quantities import UNITS, in_unit

MAX_POINTS = 5000

Headers = dict[str, tuple[int, str]]  # the column of each name, and its unit as written

# Only a whole word may stand before the ion: I_K is a current, and E_K a potential.
_SIDES = {
    "in": ("i|in|int", "inside|internal|intracellular"),
    "out": ("o|out|e|ex|ext", "outside|external|extracellular"),
}
_ERROR = "(se|sem|(std|standard)?err(or)?(of(the)?mean)?)"
_CURRENT = "(im|ik|iopen|kcurrent|(unitary|singlechannel|open|openchannel)?(i|current|amplitude))"
_MEAN = f"((mean|average|avg){_CURRENT}?|{_CURRENT}(mean|average|avg))"
# What each column may be called, in lower case and with nothing but its letters.
_NAMES = {
    "voltage": "v|[ve](m|test|step)|(membrane|test|step)?(potential|voltage)",
    "current": _CURRENT,
    "current_err": f"{_CURRENT}?{_ERROR}|{_ERROR}(of)?{_CURRENT}",
    "mean_current": _MEAN,
    "mean_current_err": f"{_MEAN}{_ERROR}",
    "temperature": "t|temp|temperature",
    "": "n|cells?|patch(es)?|date|po|popen|openprobability|theory|wellstirred|fitted",  # unused
} | {
    f"{ion}_{side}": f"{ion}(cl)?({letters}|{words})|({words}){ion}(cl)?"
    for ion in ("k", "na")
    for side, (letters, words) in _SIDES.items()
}
_AMBIGUOUS = {
    "(k|na)(cl)?|conc|concentration": "does not say which ion on which side. Write [K]in or "
    "[K]out, or give both columns",
    f"{_CURRENT}?(sd|std|stdev|stddev|standarddeviation)": "is the scatter of single values, and "
    "a fit needs the error of their mean. Divide by the root of their number, and call it SEM",
    "vp|vpip|vpipette|vcmd|vh|vhold": "may have either sign. Give the voltage inside minus "
    "outside, and call it V",
}
# Punctuation that only separates or decorates. Any other sign may change a header's meaning.
_HARMLESS = re.compile(
    r"[\w\s.,:#$()\[\]{}]|(?:(?<=k)|(?<=na))\+|(?<=\w)-(?=channel|in|out|potential|voltage)"
    r"|(?:(?<=std)|(?<=standard))-"
)
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^(\[]*)[)\]]|(?:\s+in\s+|\s*[/,_\s]\s*)(\S+))")
_EXPECTED = (
    "Give a row for each current, under V (mV), I (pA), and if you have them SEM, [K]in (mM) and "
    "the like."
)
_ALL_UNITS = {name.lower() for units in UNITS.values() for name in units}
# With no unit in the header, values that are all this small may well be in V, A or M.
_TOO_SMALL = {"mV": 0.5, "pA": 1e-6, "mM": 1}


class _Meaning(NamedTuple):
    name: str
    unit: str
    signs: str = ""  # such as the minus of -V


class Measurements(NamedTuple):
    points: pd.DataFrame  # a column for each keyword, `current` and any `current_err`
    places: list[str]  # where each row stood
    doubts: list[str]
    called_mean: str  # the header of the currents, if it calls them means


def read_measurements(data: Any, mean: bool, parameters: Iterable[str] = ()) -> Measurements:
    """If the table has both a current and a mean current, as an I–V curve does, `mean` chooses.

    `parameters` are the scheme's, for a hint if a column seems to be one of them.
    """
    table = read_table(data, _likeness, _EXPECTED)
    headers = _with_units_row(table, _headers(table, mean, parameters))
    title = table.columns[headers["current"][0]]
    called_mean = title if _meaning(title, {"mean": _MEAN}) else ""
    points = pd.DataFrame({name: _numbers(table, name, *found) for name, found in headers.items()})
    if "current_err" in headers and not headers["current_err"][1]:
        units = _cell_units(table, headers["current"][0])
        for row, own in enumerate(_cell_units(table, headers["current_err"][0])):
            if own == "":  # a bare number, which has the unit of its current
                unit = units[row] or _spelled(headers["current"][1], "pA")
                error = points["current_err"][row]
                points.loc[row, "current_err"] = in_unit(f"{error} {unit}", "pA")
    lacking = points.index[points["current"].isna() & points.notna().any(axis=1)]
    points = points[points["current"].notna()]
    if not 0 < len(points) <= MAX_POINTS:
        raise InputError(f"{table.name} has {len(points):,} currents. Give 1 to {MAX_POINTS:,}.")
    for name, (column, _) in headers.items():
        for row in points.index[points[name].isna()][:1]:
            raise InputError(f"{table.place(row, column)}: This current has no {name}. Fill it in.")
    for row in points.index[(points.filter(["current_err"]) <= 0).any(axis=1)][:1]:
        place = table.place(row, headers["current_err"][0])
        raise InputError(f"{place}: An error must be above 0. Correct it, or drop the column.")
    doubts = [
        f"{table.place(row)} has no current. Such rows are left out: {len(lacking):,} in all."
        for row in lacking[:1]
    ]
    places = list(map(table.place, points.index))
    return Measurements(points.reset_index(drop=True), places, doubts, called_mean)


def _headers(table: Table, mean: bool, parameters: Iterable[str]) -> Headers:
    found: Headers = {}
    for column, header in enumerate(table.columns):
        if not (meaning := _meaning(header, _NAMES)):
            why = _why_unknown(header, parameters)
            raise InputError(f"{table.place(None, column)}: {header!r} {why}")
        name, unit, signs = meaning
        if name and signs:
            raise InputError(
                f"{table.place(None, column)}: The {signs[0]!r} in {header!r} may change its "
                f"meaning. Give the {name} itself, in {_unit_of(name)}, under a plain header. "
                "The voltage is inside minus outside, and an outward current is positive."
            )
        if name in found:
            other = table.columns[found[name][0]]
            raise InputError(
                f"{table.place()}: {other!r} and {header!r} are both {name}. Keep one."
            )
        if name:
            found[name] = column, unit
    means = {name[5:]: found.pop(name) for name in list(found) if name.startswith("mean_")}
    if "current" not in found:
        found |= means
    elif mean and "current" in means:
        found = {name: at for name, at in found.items() if name != "current_err"} | means
    for name in {"voltage", "current"} - found.keys():
        raise InputError(f"{table.name} has no column for the {name}. {_EXPECTED}")
    return found


def _why_unknown(header: str, parameters: Iterable[str]) -> str:
    if doubt := _meaning(header, {why: pattern for pattern, why in _AMBIGUOUS.items()}):
        return f"{doubt.name}."
    side = "|".join("|".join(spellings) for spellings in _SIDES.values())
    likely = {
        name: f"(scheme|free|{side})?{_letters(name)}2?(conc|concentration|{side})?"
        for name in parameters
    }
    if own := _meaning(header, likely):
        return (
            f"is no column that a fit knows. If it is the scheme's {own.name}, call it "
            f"scheme_{own.name}, with no unit, and convert it to the unit of the scheme's file."
        )
    return f"is no column that a fit knows. {_EXPECTED}"


def _with_units_row(table: Table, headers: Headers) -> Headers:
    """Origin and Igor write the units in a row of their own, which is then emptied."""
    first = table.rows[0] if table.rows else [""] * len(table.columns)
    below = {name: str(first[column]).strip(" ()[]") for name, (column, _) in headers.items()}
    below = {name: unit if unit.strip("-–") else "" for name, unit in below.items()}
    below = {name: "" if is_empty(unit) and unit != "nA" else unit for name, unit in below.items()}
    if not any(below.values()) or not {unit.lower() for unit in below.values()} <= {
        "",
        *_ALL_UNITS,
    }:
        return headers
    for name, (column, unit) in headers.items():
        if unit and below[name] not in ("", unit):
            raise InputError(f"{table.place(0, column)}: The header says {unit}. Keep one unit.")
        first[column] = ""
    return {name: (column, unit or below[name]) for name, (column, unit) in headers.items()}


def _meaning(header: str, names: dict[str, str]) -> _Meaning | None:
    header = unicodedata.normalize("NFKC", header[:100]).strip()
    if re.fullmatch(r"scheme_\w+", header):
        return _Meaning(header, "")
    readings = [(header, "")]
    parts = _WITH_UNIT.fullmatch(header)
    if parts and (parts[3] is None or parts[3].lower() in _ALL_UNITS):
        readings.append((parts[1], (parts[2] or parts[3] or "").strip()))
    for words, unit in readings:
        for name, pattern in names.items():
            if re.fullmatch(pattern, _letters(words)):
                return _Meaning(name, unit, _HARMLESS.sub("", words.lower()))
    return None


def _letters(words: str) -> str:
    return re.sub(r"[\W_]", "", words).lower()


def _likeness(header: str) -> float:
    """A comma at the end shows a line that was split wrongly, as at the bars of |I|."""
    return 1 if _meaning(header, _NAMES) and not header.endswith((",", ";")) else 0


def _unit_of(name: str) -> str:
    return CHANNEL[name].unit if name in CHANNEL else "pA" * name.startswith(("current", "mean"))


def _spelled(written: str, unit: str) -> str:
    """A header's unit in its proper case, or nothing if it does not convert to `unit`."""
    return next((known for known in UNITS.get(unit, {}) if known.lower() == written.lower()), "")


def _cell_units(table: Table, column: int) -> list[str | None]:
    """Empty for a bare number, and None for an empty cell."""
    cells = (row[column] for row in table.rows)
    return [None if is_empty(cell) else split_quantity(bare(str(cell)))[1] for cell in cells]


def _numbers(table: Table, name: str, column: int, written: str) -> np.ndarray:
    unit, header = _unit_of(name), table.columns[column]
    if written and not _spelled(written, unit):
        raise InputError(
            f"{table.place(None, column)}: {header!r} is in no known unit. Give it in {unit}."
        )
    for row, cells in enumerate(table.rows):
        if unit and "%" in str(cells[column]):
            raise InputError(f"{table.place(row, column)}: Give {header} in {unit}, not in %.")
    table.columns[column] = f"{name} ({_spelled(written, unit)})" if written else name
    values = table.numbers(column, unit)
    if written or name == "current_err":
        return values
    own = _cell_units(table, column)
    if "" in own and (set(own) - {None, "", unit} or header.lower() == "t"):  # t may be a time
        raise InputError(
            f"{table.place(own.index(''), column)}: The unit of this {header} is in doubt. "
            "Put it in the header, or in every cell."
        )
    plain = "" not in own or (unit == "mM" and header == name)
    if not plain and 0 < (most := np.nanmax(abs(values), initial=0)) <= _TOO_SMALL.get(unit, 0):
        raise InputError(
            f"{table.place(None, column)}: No {header} is over {most:g}, so its unit is in doubt. "
            f"Call the column '{header} ({unit})' or '{header} ({unit[1:]})'."
        )
    return values
