"""What every fit shares: which parameters are free, its warnings, and its report.

    names = free_parameters(free, scheme, scheme.gate, columns, "The dwells do")
    best = search(objective, {name: scheme.parameters[name] for name in names})
    warnings = search_warnings(best, asked=free is not None)
    return MyFit(**reported(best, scheme, asked=free is not None), warnings=warnings, ...)

`MyFit` is a subclass of `FitReport`, which adds its own fields, `_heading`, `_notes` and a plot.
"""

import math
import textwrap
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypedDict

from ..files.writing import replace_file, writable_folder
from ..pores.schemes import Scheme
from ..pores.schemes.reactions import Reaction
from ..support import checks
from ..support.errors import InputError
from ..support.wording import aligned, compact, html_table, listed, with_error
from .search import Optimum, Values

MOST_CORRELATION = 0.99


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitReport:
    """The best parameters for some data. It prints as a table, in a notebook too.

    Attributes:
        values, errors: By name. An error is one standard error. It is infinite if the data do not
            fix that parameter, and NaN if Ctrl-C stopped the search.
        scheme: With the fitted values.
        interrupted: Whether Ctrl-C cut the work short.
        warnings: Reasons not to trust the values, each with its fix.
    """

    values: Values
    errors: Values
    scheme: Scheme
    interrupted: bool
    warnings: list[str]
    _optimum: Optimum

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted scheme as a .toml file, with its errors and warnings as comments."""
        if (path := Path(path)).suffix.lower() != ".toml":
            raise checks.refuse("path", path.name, "end the name with .toml")
        notes = [f"{self._heading()}; ± is one standard error.", *repr(self).splitlines()]
        notes += [line for text in self.warnings for line in textwrap.wrap(f"Warning: {text}", 98)]
        comments = "".join(f"# {''.join(filter(str.isprintable, note))}\n" for note in notes)
        writable_folder(path.parent)
        replace_file(path, [(comments + self.scheme.to_toml()).encode()])

    def __repr__(self) -> str:
        return "\n".join([*aligned(self._rows()), *self._notes(), *self._about_the_search()])

    def _repr_html_(self) -> str:
        caption = " ".join([*self._notes(), *self._about_the_search()])
        return html_table([("", "value ± standard error", ""), *self._rows()], caption)

    def _heading(self) -> str:
        """For the top of a saved file, such as "Fitted to 12 currents"."""
        raise NotImplementedError

    def _notes(self) -> list[str]:
        """Sentences for below the table: how good the fit is, and what it assumed."""
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str, str]]:
        """A name, its value and a remark."""
        return [
            (name, shown(value, self.errors[name]), self._remark(name))
            for name, value in self.values.items()
        ]

    def _remark(self, name: str) -> str:
        return "not fixed by the data" if math.isinf(self.errors[name]) else ""

    def _about_the_search(self) -> list[str]:
        best, lines = self._optimum, []
        if kept := best.ignored:
            lines.append(f"Left unchanged, with no effect on the data: {', '.join(kept)}.")
        if best.starts > 1:
            lines.append(f"{best.agreeing} of {best.starts} starts led to this fit.")
        return lines


class Reported(TypedDict):
    values: Values
    errors: Values
    scheme: Scheme
    interrupted: bool
    _optimum: Optimum


def reported(
    best: Optimum, scheme: Scheme, asked: bool, spacing: float | None = None, **keys: object
) -> Reported:
    """The fields of a `FitReport`, but for its warnings.

    Args:
        scheme: The one that the search started from.
        asked: Whether the user named the free parameters. If not, the ignored ones are left out.
        spacing, keys: To save with the scheme, since its rates may mean little without them.
    """
    names = [name for name in best.values if asked or name not in best.ignored]
    own = {name: value for name, value in best.values.items() if name in scheme.parameters}
    definition = tomllib.loads(scheme.with_parameters(**own).to_toml())
    del definition["format"]
    definition["description"] = f"Fitted from {scheme.name}. {scheme.description}"
    if spacing is not None:
        definition["spacing"] = spacing
    definition.update(keys)
    return Reported(
        values={name: best.values[name] for name in names},
        errors={name: best.errors[name] for name in names},
        scheme=Scheme(**definition),
        interrupted=best.interrupted,
        _optimum=best,
    )


def free_parameters(
    free: object,
    scheme: Scheme,
    reactions: Collection[Reaction],
    columns: Collection[str],
    subject: str,
    fix: str = "",
    others: Collection[str] = (),
) -> list[str]:
    """The user's `free`, checked. None stands for every parameter that the `reactions` use.

    Args:
        reactions: Those of the scheme's pore, of its gate, or of both.
        columns: Those of the data. One such as `scheme_c` gives a parameter its values.
        subject, fix: For a parameter that they do not use: "{subject} not depend on it. {fix}"
        others: Keywords that `free` may name too.
    """
    used = scheme.used_parameters("pore") if set(reactions) & {*scheme.pore} else ()
    if set(reactions) & {*scheme.gate}:
        used += scheme.used_parameters("gate")
    usable = [n for n in scheme.parameters if n in used and f"scheme_{n}" not in columns]
    if free is None and not usable:
        hint = f", or free its {' or '.join(others)}" if others else ""
        raise InputError(
            f"{scheme} has nothing to fit. Name its rates under [parameters]{hint}. {fix}".strip(),
            "free",
        )
    if free is None:
        return usable
    names = [free] if isinstance(free, str) else free
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise checks.refuse("free", free, f"give a list of parameters, such as {usable[:2]}")
    for name in names:
        if name in others and name not in scheme.parameters:
            continue
        if name not in scheme.parameters:
            hint = checks.suggestion(name, [*scheme.parameters, *others])
            raise InputError(f"{scheme} has no parameter {name!r}. {hint}", "free")
        if f"scheme_{name}" in columns:
            raise InputError(f"The data give {name}, so it cannot be free.", "free")
        if name not in used:
            raise InputError(f"{subject} not depend on {name}. {fix}".strip(), "free")
    return list(dict.fromkeys(names))


def search_warnings(best: Optimum, asked: bool) -> list[str]:
    """About parameters that the data cannot fix, and starts that disagree."""
    if best.interrupted:
        return ["Interrupted: these are the best values so far, and they have no errors."]
    warnings = []
    if asked and best.ignored:
        warnings.append(
            f"These data do not depend on {listed(best.ignored)}, at any size that was tried. "
            "Measure where it matters."
        )
    sought = [name for name in best.values if name not in best.ignored]
    unfixed = [name for name in sought if math.isinf(best.errors[name])]
    if len(unfixed) > len(sought) - best.fixed:  # some combination of them is known
        warnings.append(
            f"The data cannot tell {listed(unfixed)} apart. Fix one, or measure at other "
            "concentrations or voltages."
        )
    elif unfixed:
        warnings.append(
            f"Near the best fit, the data do not depend on {listed(unfixed)}. Fix it, or measure "
            "where it matters."
        )
    for (one, other), correlation in best.correlations.items():
        if abs(correlation) > MOST_CORRELATION:
            warnings.append(
                f"The data can hardly tell {one} and {other} apart: their correlation is "
                f"{correlation:.4f}. Fix one, or measure at other concentrations or voltages."
            )
    if best.loose:
        warnings.append(
            f"The data hardly fix {listed(best.loose)}, and so large an error is a rough guide."
        )
    return warnings + _about_the_starts(best)


def shown(value: float, error: float) -> str:
    """Such as "0.52 ± 0.03" or "(5.00 ± 0.12)e8"."""
    if not 1e-9 * abs(value) < error < math.inf:
        return compact(float(f"{value:.6g}"))
    power = math.floor(math.log10(max(abs(value), error)))
    if abs(power) < 4:
        return with_error(value, error)
    return f"({with_error(value / 10**power, error / 10**power)})e{power}"


def _about_the_starts(best: Optimum) -> list[str]:
    warnings = []
    if best.rival:
        others = listed(
            f"{name} = {value:.4g}"
            for name, value in best.rival.items()
            if abs(value - best.values[name]) > max(best.errors[name], 1e-4 * abs(value))
        )
        warnings.append(
            f"The starts disagree: {others} fits about as well, and the errors do not allow for "
            "that. Fix a parameter, or measure where the two fits differ."
        )
    elif best.agreeing == 1 < best.starts:
        warnings.append(
            f"The starts disagree: only 1 of {best.starts} led to this fit, so there may be a "
            "better one. Fit again from these values, or free fewer."
        )
    if not best.converged:
        warnings.append("The search gave up before it settled. Fit again from here, or free fewer.")
    return warnings
