"""Which columns of a table of runs are the model's, and which are the user's own."""

from itertools import takewhile
from typing import Any

import pandas as pd

from ..channel.keywords import KEYWORDS, SEED_KEYWORDS, is_argument, is_option
from ..engines.columns import IN_FORCE
from ..result import RESULT_FIELDS, declared_fields
from .in_force import reports_of
from .rows import FINGERPRINT, SCHEME_RESULTS

NUMBERING = (*SEED_KEYWORDS, "iteration")  # what tells replicates apart
_BOOKKEEPING = ("model_reporters", "agent_reporters", "RunId", "Step", FINGERPRINT, IN_FORCE)


class Columns:
    """A name that the model has not used in these runs is the user's, like `voltage` beside a rule.

    Attributes:
        has_schemes: Whether any run had a scheme. A subclass may choose one that no column names.
        options: Those that some run used, such as `outside` or `rb_out`.
        keywords: The columns that are the model's keywords.
        own: The user's columns.
    """

    def __init__(self, runs: pd.DataFrame) -> None:
        reported = {name for report in reports_of(runs) for name in report.keywords}
        self.has_schemes = "scheme" in reported or (
            "scheme" in runs and runs["scheme"].notna().any()
        )
        # Our own tables list their keywords before `sweeps`, and users add their columns after it.
        first = takewhile(lambda name: name not in ("Step", "sweeps"), runs)
        self.options = sorted(name for name in {*reported, *first} if is_option(str(name)))
        self._results = {*RESULT_FIELDS, *(declared_fields(runs) if self.has_schemes else ())}
        self.own = [name for name in runs if self._is_own(name, runs[name])]
        self.keywords = [name for name in runs if name not in self.own and self._is_keyword(name)]

    def _is_keyword(self, name: Any) -> bool:
        if is_option(str(name)):
            return name in self.options
        return name in KEYWORDS or is_argument(str(name))

    def _is_own(self, name: Any, values: pd.Series) -> bool:
        if not self.has_schemes and _is_for_schemes(str(name)):
            return bool(values.notna().any()) and not str(name).startswith("entries_")
        return not (name in (*self._results, *NUMBERING, *_BOOKKEEPING) or self._is_keyword(name))


def _is_for_schemes(name: str) -> bool:
    is_keyword = name in KEYWORDS and KEYWORDS[name].pore == "scheme"
    return is_keyword or name in SCHEME_RESULTS or name.startswith("scheme_")
