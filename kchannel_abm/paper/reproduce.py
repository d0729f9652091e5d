"""From an empty folder to the report."""

import io
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ..analysis.charts import figure_of
from ..support.progress import progress_bar
from . import folder, pictures
from .campaign import run_campaign
from .figures import Plate, plates
from .fits import fit_all
from .numbers import fits_table, table_one
from .report import report

REPORT = "report.html"

_CHARTS = {number: f"figure{number:02}" for number in range(2, 18)}
_PICTURES = ("sketch", *_CHARTS.values(), "depletion")
_TABLES = (*_PICTURES[1:], "table1", "fits", "runs")
_FILES = (
    *(f"{name}.{kind}" for name in _PICTURES for kind in ("png", "pdf")),
    *(f"{name}.csv" for name in _TABLES),
    REPORT,
)


def reproduce(
    out: str | PathLike[str],
    *,
    seed: int = 1,
    quick: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> Path:
    """Run the paper's campaign, write everything to `out`, and return the report's path."""
    folder.claim(Path(out), _FILES)
    data = run_campaign(seed, quick, workers, progress)
    fits = fit_all(data.basic)

    tables = {"table1": table_one(fits), "fits": fits_table(fits), "runs": data.runs}
    tables["depletion"] = pictures.depletion_table()
    drawings: dict[str, tuple[str, str, Callable[[], Figure]]] = {}
    drawings["sketch"] = "Figure 1", pictures.SKETCH_CAPTION, pictures.sketch
    for number, plate in plates(data, fits).items():
        tables[_CHARTS[number]] = pd.concat(chart.table() for chart in plate.charts)
        drawings[_CHARTS[number]] = f"Figure {number}", plate.caption, partial(_drawn, plate)
    drawings["depletion"] = "Beyond the paper", pictures.DEPLETION_CAPTION, pictures.depletion_map

    files = {f"{name}.csv": table.to_csv(index=False).encode() for name, table in tables.items()}
    with progress_bar(len(drawings), "figures", progress) as bar:
        for name, (_, _, draw) in drawings.items():
            files[f"{name}.png"], files[f"{name}.pdf"] = _png_and_pdf(draw())
            bar.update()
    shown = [
        (title, caption, files[f"{name}.png"]) for name, (title, caption, _) in drawings.items()
    ]
    files[REPORT] = report(data, fits, shown).encode()
    folder.write(Path(out), files)
    return Path(out) / REPORT


def _drawn(plate: Plate) -> Figure:
    match plate.charts:
        case [_, _]:
            return figure_of(*plate.charts, columns=2, panel=(4.8, 4.2))
        case [_, _, _]:
            return figure_of(*plate.charts, panel=(8, 1.9))
    return figure_of(*plate.charts)


def _png_and_pdf(figure: Figure) -> tuple[bytes, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)  # laying out is half the cost, so do it once
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})  # same seed, same bytes
    return png.getvalue(), pdf.getvalue()
