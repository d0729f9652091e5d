"""Schemes from Myokit and CellML files. The other modules here need Myokit, and this one not."""

import warnings
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ....support import checks
from ....support.errors import InputError, RunWarning
from ....support.extras import library

if TYPE_CHECKING:
    from ..scheme import Scheme


def scheme_from_myokit(
    path: str | PathLike[str],
    component: str | None = None,
    conductance: float | str | None = None,
    voltage: str | None = None,
    open: str | None = None,
) -> "Scheme":
    """A channel from a Myokit (.mmt) or CellML file: its gate, before an ohmic potassium pore.

    The gate may be a Markov model, Hodgkin–Huxley gates, or a product of those. Its formulas and
    parameters keep their names and units, and its rates are checked against those that Myokit
    evaluates. No code in the file is run. It needs the `lab` extra.

    Args:
        path: The file.
        component: The one that holds the channel's current, such as "ikr". Without it, the error
            lists those that can be read.
        conductance: That of one open channel, in pS. It is required, since these files give only
            that of a whole cell.
        voltage: The variable that is the membrane potential, such as "membrane.V". By default it
            is found by its label, or else by its usual names.
        open: The open probability in the file's own terms, such as "O1 + O2" or "m^3 * h". By
            default it is read from the component's current.

    Returns:
        The scheme. Its `to_toml()` is the text of a file, to keep and edit.

    Raises:
        InputError: If Myokit is missing, or the file cannot be read, or the channel cannot be
            carried over. The message gives the reason.

    Warns:
        RunWarning: Where the scheme differs from the file, as when the file's current is not
            ohmic, or a concentration is held fixed. The scheme's description says so too.
    """
    if not isinstance(path, str | PathLike):
        raise checks.refuse("path", path, "give the name of a .mmt or .cellml file")
    names = checks.given({"component": component, "voltage": voltage, "open": open})
    for keyword, example in ("component", "ikr"), ("voltage", "membrane.V"), ("open", "O"):
        if not isinstance(names.get(keyword, ""), str):
            fix = f"give a name from the file, such as {example!r}"
            raise checks.refuse(keyword, names[keyword], fix)
    library("myokit", "lab", f"Reading {path}")
    from .conversion import convert

    try:
        scheme, differences = convert(Path(path), conductance, **names)
    except RecursionError:
        raise InputError(f"The equations of {path} are nested too deeply. Simplify them.") from None
    for difference in differences:
        warnings.warn(difference, RunWarning, stacklevel=2)
    return scheme
