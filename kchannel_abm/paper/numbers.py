"""The paper's printed numbers beside ours."""

import pandas as pd

from .. import theory
from ..analysis.units import ion_count
from . import published
from .fits import Fits, Fitted
from .published import SITES
from .verdicts import Finding, compare


def fitted_numbers(fits: Fits) -> list[tuple[str, str, Fitted]]:
    """Each coefficient's name, its printed value, and our fit."""
    rows = []
    for place, (name, printed) in enumerate([("a1", published.A1), ("b1", published.B1)]):
        rows += [(f"{name}, N = {n}", printed[n], fit[place]) for n, fit in fits.power_law.items()]
    rows += [(name, published.SLOPE_LAW[name], fit) for name, fit in fits.slope_law.items()]
    for p, (a2, b2) in fits.sodium_line.items():
        rows += [(f"a2, p = {p:g}", published.A2, a2), (f"b2, p = {p:g}", published.B2[p], b2)]
    return rows


def fits_table(fits: Fits) -> pd.DataFrame:
    return pd.DataFrame(
        {"coefficient": name, "published": printed, **fit._asdict()}
        | {"verdict": compare(name, printed, fit).verdict}
        for name, printed, fit in fitted_numbers(fits)
    )


def table_one(fits: Fits) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "p_low": p,
            "a2": a2.value,
            "a2_err": a2.error,
            "a2_published": float(published.A2),
            "b2": b2.value,
            "b2_err": b2.error,
            "b2_published": float(published.B2[p]),
            "b2_exact": theory.sodium(p, SITES).flux,
        }
        for p, (a2, b2) in fits.sodium_line.items()
    )


def calculated_numbers() -> list[Finding]:
    ions = Fitted(ion_count(150), 0, 0)
    findings = [
        compare("Ions at 150 mM, per unit of site capacity", published.IONS_AT_150_MM, ions)
    ]
    for order, printed in published.MEAN_FIELD_B3.items():
        b3 = Fitted(1 / theory.mean_field_na(1, SITES, order=order).flux - 8, 0, 0)
        findings.append(compare(f"b3' from mean-field order {order}", printed, b3))
    return findings
