"""The paper's printed numbers beside ours."""

from typing import NamedTuple

import pandas as pd

from .. import theory
from ..analysis.units import ion_count
from . import published
from .fits import Fits, Fitted
from .published import SITES
from .verdicts import compare, tempered

TABLE_ONE = "table I"


class Number(NamedTuple):
    name: str
    source: str
    printed: str
    ours: Fitted

    def verdict(self, quick: bool) -> str:
        return tempered(compare(self.printed, self.ours), quick)


def fitted_numbers(fits: Fits) -> list[Number]:
    numbers = [
        Number(f"{name}, N = {n}", "section III", printed[n], fit[place])
        for place, (name, printed) in enumerate([("a1", published.A1), ("b1", published.B1)])
        for n, fit in fits.power_law.items()
    ]
    for name, law in fits.slope_law.items():
        numbers.append(Number(name, "figure 8", published.SLOPE_LAW[name], law))
    for p, (a2, b2) in fits.sodium_line.items():
        numbers.append(Number(f"a2, p = {p:g}", TABLE_ONE, published.A2, a2))
        numbers.append(Number(f"b2, p = {p:g}", TABLE_ONE, published.B2[p], b2))
    return numbers


def calculated_numbers() -> list[Number]:
    name, ions = "Ions at 150 mM, if a site has room for one", Fitted(ion_count(150), 0, 0)
    numbers = [Number(name, "section II B", published.IONS_AT_150_MM, ions)]
    for order, printed in published.MEAN_FIELD_B3.items():
        b3 = Fitted(1 / theory.mean_field_na(1, SITES, order=order).flux - 8, 0, 0)
        numbers.append(Number(f"b3' from mean-field order {order}", "section VI", printed, b3))
    return numbers


def fits_table(fits: Fits, quick: bool) -> pd.DataFrame:
    return pd.DataFrame(
        {"coefficient": number.name, "published": number.printed, **number.ours._asdict()}
        | {"verdict": number.verdict(quick)}
        for number in fitted_numbers(fits)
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
