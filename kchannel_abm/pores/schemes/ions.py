"""A scheme's [ions]: the kinds of ion that it has, with their charges and mobilities."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...channel.keywords import OPTIONS, ion_of
from ...channel.solutions import IonKind, Solute
from ...channel.species import DeclaredSpecies, Species
from ...support import checks
from ...support.errors import InputError

MAX_IONS = 16  # kinds, with potassium and sodium
MAX_CHARGE = 10
USUAL = tuple(map(IonKind, Species))

# The charge, and the diffusion constant in water at 25 °C over potassium's.
FAMILIAR = {
    **{"Li": (1, 0.53), "NH4": (1, 1.0), "Tl": (1, 1.02), "Cs": (1, 1.05), "Rb": (1, 1.06)},
    **{"Mg": (2, 0.36), "Ca": (2, 0.4), "Ba": (2, 0.43), "Cl": (-1, 1.04)},
}

_KEYS = ("charge", "mobility")


def with_ion(ions: Sequence[IonKind], name: Any, entry: Any) -> tuple[IonKind, ...]:
    """These ions and one more line of [ions], which may also be about potassium or sodium."""
    if not isinstance(entry, Mapping):
        raise checks.refuse(str(name), entry, "give { charge = 1 }, or { mobility = 1.06 }")
    for key in entry:
        if key not in _KEYS:
            raise InputError(f"Unknown key {key!r} for {name}. {checks.suggestion(key, _KEYS)}")
    entry = checks.given(entry)
    usual = {str(ion.species): ion for ion in USUAL}
    ion = usual.get(name) or IonKind(_new_species(name, ions), mobility=None)
    if "charge" in entry:
        ion = ion._replace(charge=checks.whole("charge", entry["charge"], -MAX_CHARGE, MAX_CHARGE))
    if "mobility" in entry:
        row = OPTIONS["na_mobility"]
        if not (checks.is_number(entry["mobility"]) and row.least <= entry["mobility"] <= row.most):
            fix = f"give a number from {row.least:g} to {row.most:g}, or leave it out"
            raise checks.refuse("mobility", entry["mobility"], fix)
        ion = ion._replace(mobility=float(entry["mobility"]))
    return (*ions[: ion.species], ion, *ions[ion.species + 1 :])


def solutes_of(ions: Sequence[IonKind]) -> dict[str, Solute]:
    """By the words that reactions use, such as `K_in`."""
    solutes = (Solute(ion.species, inside) for ion in ions for inside in (True, False))
    return {str(solute): solute for solute in solutes}


def as_table(ions: Sequence[IonKind]) -> dict[str, dict[str, float]]:
    """The lines of [ions] that give these ions again."""
    table: dict[str, dict[str, float]] = {}
    for ion in ions:
        if ion not in USUAL:
            table[str(ion.species)] = {"charge": ion.charge}
            if ion.mobility is not None:
                table[str(ion.species)]["mobility"] = ion.mobility
    return table


def how_to_declare(name: str) -> str:
    charge, mobility = FAMILIAR.get(name, (1, 1.0))
    line = f"{name} = {{ charge = {charge}, mobility = {mobility} }}"
    own = "" if name in FAMILIAR else ", with its own charge"
    return (
        f"declare it under [ions] with a line such as {line}{own} "
        "(without a mobility it is well stirred)"
    )


def _new_species(name: Any, ions: Sequence[IonKind]) -> DeclaredSpecies:
    if not (isinstance(name, str) and re.fullmatch("[A-Za-z][A-Za-z0-9]{0,19}", name)):
        raise InputError(
            f"Cannot call an ion {name!r}. Use up to 20 letters and digits, as in NH4."
        )
    for ion in ions:
        if str(ion.species).lower() == name.lower():
            raise InputError(f"{name} and {ion.species} would share their keywords. Rename {name}.")
    if not ion_of(f"{name.lower()}_in") or name.lower() == "err":
        raise InputError(f"The keywords of an ion called {name} have a meaning already. Rename it.")
    if len(ions) == MAX_IONS:
        raise InputError(
            f"A scheme may have {MAX_IONS} kinds of ion, with K and Na. Declare fewer."
        )
    return DeclaredSpecies(len(ions), name)
