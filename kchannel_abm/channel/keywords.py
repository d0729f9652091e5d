"""The one table of keywords. It drives the checks, the flags, file columns and the app's fields."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..support import checks
from ..support.errors import InputError
from ..support.quantities import UNITS, in_unit
from ..support.wording import compact
from .lattice import Lattice
from .species import symbol

MAX_SIZE = 1001
MAX_SIZE_3D = 201
MAX_IONS = 10**6  # of each kind
MOBILITIES = 0.05, 5.0
MAX_SWEEPS = 10**15
DEFAULT_SWEEPS = 10**7  # the length of the paper's runs

_ANY = 1e290  # for a keyword that other checks bound
_EXAMPLES = {"mV": "-80 mV", "mM": "0.15 M", "s": "10 ms", "m": "1 nm", "K": "25 C", "pS": "1 nS"}
_OF_AN_ION = re.compile(r"(?!(?:burn|rule|scheme)_)([a-z][a-z0-9]*)_(in|out|mobility)")


@dataclass(frozen=True)
class Keyword:
    """One row. A `str` without `choices` is checked by the code that uses the keyword."""

    name: str
    title: str  # for a field or an axis
    help: str
    kind: type = float
    least: float = 0
    most: float = 1
    default: Any = None
    unit: str = ""
    pore: str = ""  # "rule" or "scheme", if it is for that kind of pore alone
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def described(self) -> str:
        """The help, with the unit and the default."""
        default = self.default if self.kind is str else self.default and compact(self.default)
        facts = [f"in {self.unit}"] if self.unit else []
        if self.default is not None and self.kind is not bool:
            facts.append(f"default {default or 0}")
            if other := SCHEME_DEFAULTS.get(self.name):
                facts[-1] += f", or {other} with a scheme"
        return f"{self.help} ({'; '.join(facts)})" if facts else self.help

    def checked(self, value: Any) -> Any:
        """The plain value. One with a unit may be text, such as "0.15 M"."""
        try:
            return self._exactly(value)
        except InputError:
            if isinstance(value, float):  # it may be off in its last bits, as NumPy's grids are
                with suppress(InputError):
                    return self._exactly(round(float(f"{value:.13g}"), 15))
            raise

    def _exactly(self, value: Any) -> Any:
        if self.kind is int:
            return checks.whole(self.name, value, int(self.least), int(self.most))
        if self.kind is bool:
            return checks.flag(self.name, value)
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise checks.refuse(self.name, value, f"give {' or '.join(map(repr, self.choices))}")
        if self.kind is str:
            return value
        number: Any = in_unit(value, self.unit) if self.unit and isinstance(value, str) else value
        if checks.is_number(number) and self.least <= number <= self.most:
            return float(number) + 0.0  # −0.0 is 0.0
        span = f"from {compact(self.least)} to {compact(self.most)}"
        if self.most == _ANY:
            span = "that is finite and not negative"
        if not self.unit:
            raise checks.refuse(self.name, value, f"give a number {span}")
        example = _EXAMPLES.get(self.unit) or f"{compact(self.default)} {self.unit}"
        others = {power: name for name, power in reversed(UNITS[self.unit].items())}
        fix = f"give a number {span}, in {self.unit}, or add a unit as in {example!r}"
        if number is None and len(others) > 1:
            fix += f" ({', '.join(others[power] for power in sorted(others))})"
        raise checks.refuse(self.name, value, fix)


def _table(*rows: Keyword) -> dict[str, Keyword]:
    return {row.name: row for row in rows}


# fmt: off
CHANNEL = _table(
    Keyword("size", "Size", f"sites a side: odd in 2D and 3D, and up to {MAX_SIZE_3D} in 3D",
            int, 1, MAX_SIZE, 101),
    Keyword("dim", "Dimensions", "1, 2 or 3 dimensions", int, 1, 3, 2),
    Keyword("n_k", "Potassium ions", "potassium ions in the cell; a scheme goes by k_in unless "
            "this is given", int, 0, MAX_IONS, 100),
    Keyword("n_na", "Sodium ions", "sodium ions in the cell; with a rule, as many as potassium "
            "unless given", int, 0, MAX_IONS),
    Keyword("p_low", "Time in low affinity", "the share of sweeps in low affinity",
            float, 0, 1, 0.01, pore="rule"),
    Keyword("low_dwell", "Stay in low affinity", "mean sweeps in low affinity at a time, for a "
            "gate with memory", float, 0, _ANY, pore="rule"),
    Keyword("released_moves", "Released ions move", "an ion moves in the sweep that releases it",
            bool, default=False, pore="rule"),
    Keyword("rule", "Rule", "a built-in rule such as 'capacity(4)', or your own as in "
            "'my_rule.py:MyRule(2)'", str, default="basic", pore="rule"),
    Keyword("scheme", "Scheme", "a kinetic scheme in place of a rule: a built-in such as "
            "'one_site(on=5e8)', or a file such as 'my_pore.toml'", str, pore="scheme"),
    Keyword("voltage", "Voltage", "inside minus outside", float, -1000, 1000, 0.0, "mV", "scheme"),
    Keyword("k_in", "Potassium inside", "potassium in the cell, in place of a count",
            float, 0, _ANY, 150.0, "mM", "scheme"),
    Keyword("na_in", "Sodium inside", "sodium in the cell, in place of a count",
            float, 0, _ANY, 0.0, "mM", "scheme"),
    Keyword("k_out", "Potassium outside", "potassium outside",
            float, 0, 1e5, 150.0, "mM", "scheme"),
    Keyword("na_out", "Sodium outside", "sodium outside", float, 0, 1e5, 0.0, "mM", "scheme"),
    Keyword("spacing", "Spacing", "the distance between sites; a scheme may bring its own",
            float, 1e-11, 1e-7, 1e-9, "m", "scheme"),
    Keyword("diffusion", "Diffusion constant", "of an ion whose mobility is 1",
            float, 1e-14, 1e-6, 1.96e-9, "m²/s", "scheme"),
    Keyword("temperature", "Temperature", "for u = eV/kT, and for rates that name it",
            float, 200, 400, 298.15, "K", "scheme"),
)
SCHEME_DEFAULTS = {"size": 51, "dim": 3, "n_k": None}  # where they are not a rule's

# A channel lists these only if they change something, and until then the names are the user's.
OPTIONS = _table(
    Keyword("na_mobility", "Sodium's mobility", "sodium's diffusion constant over potassium's "
            "usual one: 0.68 in water, and at most 1 with a rule", float, *MOBILITIES, 1.0),
    Keyword("k_mobility", "Potassium's mobility", "potassium's diffusion constant over its "
            "usual one", float, *MOBILITIES, 1.0, pore="scheme"),
    Keyword("outside", "Outside", "'stirred', or 'diffusing' for ions that walk on both sides of "
            "the membrane; a scheme may bring its own", str, default="stirred", pore="scheme",
            choices=("stirred", "diffusing")),
    Keyword("conductance", "Conductance", "an ohmic potassium pore in place of the scheme's",
            float, 1e-6, 1e6, unit="pS", pore="scheme"),
)

RUN = _table(
    Keyword("sweeps", "Sweeps", "measured sweeps, after which the run stops", int, 1, MAX_SWEEPS),
    Keyword("duration", "Duration", "measured time, in place of sweeps",
            float, 1e-20, 1e12, unit="s", pore="scheme"),
    Keyword("burn_in", "Burn-in", "unmeasured sweeps before those", int, 0, MAX_SWEEPS, 0),
    Keyword("sweeps_per_step", "Sweeps a step", "sweeps in one step(): 1, or a hundredth of "
            "sweeps if that is given", int, 1, MAX_SWEEPS),
    Keyword("precision", "Precision", "stop at this relative standard error; sweeps or duration "
            "is then the cap", float, 1e-9, 0.5),
    Keyword("precision_of", "Precision of", "the result that precision is for: flux_k, or current "
            "with a scheme, unless given", str),
)
# fmt: on
KEYWORDS = CHANNEL | OPTIONS | RUN
CLASS_KEYWORDS = ("ion_class", "pore_class", "scheduler_class")
AGENT_KEYWORDS = (*CLASS_KEYWORDS, "agent_reporters")  # engine="auto" picks the agents for these
SEED_KEYWORDS = ("rng", "base_seed", "replicate")


def ion_of(name: str) -> str | None:
    """The ion that `rb_in`, `rb_out` or `rb_mobility` is about, in lower case."""
    parts = _OF_AN_ION.fullmatch(name)
    return parts[1] if parts else None


def is_option(name: str) -> bool:
    """Whether it is one of `OPTIONS`, or would be a keyword of an ion that a scheme declares."""
    return name in OPTIONS or (name not in KEYWORDS and ion_of(name) is not None)


def keyword_row(name: str) -> Keyword | None:
    """The table's row, or one for an ion that a scheme may declare."""
    if name in KEYWORDS or not (ion := ion_of(name)):
        return KEYWORDS.get(name)
    if name.endswith("_mobility"):
        title, text = f"Mobility of {symbol(ion)}", "its diffusion constant over potassium's"
        return Keyword(name, title, text, float, *MOBILITIES, pore="scheme")
    title = f"{symbol(ion)} {name.removeprefix(f'{ion}_')}side"
    return Keyword(name, title, title, float, 0, 1e5, 0.0, "mM", "scheme")


def is_argument(name: str) -> bool:
    """Whether it names a rule's or a scheme's argument, as `rule_n` and `scheme_on` do."""
    pore, _, argument = name.partition("_")
    return pore in ("rule", "scheme") and bool(argument)


def arguments_for(pore: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """`scheme_on` is `on` for the pore "scheme", and the other keywords are left out."""
    prefix = f"{pore}_"
    return {name.removeprefix(prefix): x for name, x in keywords.items() if name.startswith(prefix)}


def checked_lattice(size: Any, dim: Any) -> Lattice:
    lattice = Lattice(CHANNEL["size"].checked(size), CHANNEL["dim"].checked(dim))
    if lattice.dim == 3 and lattice.size > MAX_SIZE_3D:
        raise checks.refuse("size", lattice.size, f"in three dimensions the most is {MAX_SIZE_3D}")
    if lattice.dim > 1 and lattice.size % 2 == 0:
        fix = f"in {lattice.dim}D the pore needs a middle row, so give an odd size"
        raise checks.refuse("size", lattice.size, f"{fix} such as {lattice.size + 1}")
    return lattice


def unknown_keyword(name: str, known: Iterable[str]) -> InputError:
    choices = [name.lower()] if name != name.lower() and ion_of(name.lower()) else known
    return InputError(f"Unknown keyword {name!r}. {checks.suggestion(name, choices)}", keyword=name)


def needs_scheme(name: str) -> InputError:
    return InputError(
        f"{name} needs a scheme, since a rule has no physical units. "
        f"Add one, such as scheme='one_site', or leave {name} out.",
        name,
    )
