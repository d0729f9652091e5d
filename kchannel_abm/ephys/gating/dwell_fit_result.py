"""What `fit_dwells` gives: the values, how likely they are, and the records under the fit."""

from dataclasses import dataclass
from pathlib import PureWindowsPath

import pandas as pd
from matplotlib.figure import Figure

from ..fit_report import FitReport
from .dwell_figure import draw_histograms, footnote
from .histograms import Histogram


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DwellFit(FitReport):
    """The most likely parameters for some dwells.

    Attributes:
        values, errors: By name. An error is one standard error, or infinite if the data do not
            fix that parameter.
        log_likelihood: To base e, with times in seconds.
        aic: Akaike's criterion: twice the fitted parameters, less twice the log-likelihood. Of two
            schemes fitted to the same dwells, in the same groups, the lower is the better.
        table: For each record, its `file`, `voltage`, `dead_time`, `critical_gap` and `bursts` in
            force, its `dwells`, `groups` and `log_likelihood`, and its apparent `mean_open` time in
            s, with the fit's `predicted_open`.
        scheme: With the fitted values.
        interrupted: Whether Ctrl-C stopped the search.
        warnings: Reasons not to trust the values, each with its fix.
    """

    log_likelihood: float
    aic: float
    table: pd.DataFrame
    _histograms: list[list[Histogram]]

    def plot(self) -> Figure:
        """Each record's open and shut times under the fit, with the ideal prediction dashed."""
        if len(self._histograms) == 1:
            return draw_histograms(self._histograms, footnote(self._histograms[0]))
        note = "Each record's dead time is imposed. A grey line marks its critical gap."
        names = [PureWindowsPath(file).name[-24:] for file in self.table["file"]]  # either slash
        return draw_histograms(self._histograms, note, names)

    def bins(self) -> pd.DataFrame:
        """The histograms as numbers, with times in s."""
        records = zip(self.table["file"], self._histograms, strict=True)
        tables = [one.table().assign(file=name) for name, both in records for one in both]
        return pd.concat(tables, ignore_index=True)

    def _heading(self) -> str:
        return f"Fitted to {self.table['dwells'].sum():,} dwells"

    def _about_the_search(self) -> list[str]:
        lines, best = super()._about_the_search(), self._optimum
        if best.agreeing < best.starts and not best.interrupted:
            more = max(10, 2 * best.starts)
            lines.append(f"The rest ended at other maxima. To search further, give starts={more}.")
        return lines

    def _notes(self) -> list[str]:
        return [f"The log-likelihood is {self.log_likelihood:.2f}, and AIC is {self.aic:.2f}."]
