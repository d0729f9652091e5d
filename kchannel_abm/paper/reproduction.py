"""From an empty folder to the report."""

import io
from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from ..experiments.runner import study_seed
from ..signatures import Seed
from . import folder
from .campaign import under_way
from .figures import plates
from .fits import fit_all
from .numbers import fits_table, table_one
from .report import Picture, report

REPORT = "report.html"

_CHARTS = ("overview", *(f"figure{number:02}" for number in range(2, 18)), "depletion")
_PICTURES = ("sketch", *_CHARTS)
_FILES = (
    *(f"{name}.{kind}" for name in _PICTURES for kind in ("png", "pdf")),
    *(f"{name}.csv" for name in (*_CHARTS, "table1", "fits", "runs")),
    REPORT,
)


class _Default(int):
    """A default that shows as its number, and can be told from the same number given."""


_DEFAULT_SEED = _Default(1)


def reproduce(
    out: str | PathLike[str],
    *,
    seed: int | None = _DEFAULT_SEED,
    rng: Seed = None,
    quick: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> Path:
    """Run the paper's simulations, and write its figures, tables and report.

    Args:
        out: The folder for the files.
        seed: Every run's seed derives from it, so the same seed gives the same files. None draws a
            fresh one.
        rng: The same as `seed` if it is an integer. From a NumPy generator a seed is drawn.
        quick: Whether to make the runs 50 times shorter, for a first look.
        workers: Runs at a time; by default one for each core.
        progress: Whether to show a progress bar.

    Returns:
        The path of `report.html`, which holds every figure.

    Raises:
        InputError: If a keyword is not valid, `out` cannot be written to, or it holds a file of
            the same name that this function did not write. Nothing has run.
    """
    if seed is _DEFAULT_SEED:
        drawn = study_seed(None, rng)
        seed = int(seed) if drawn is None else drawn
    else:
        seed = study_seed(seed, rng)
    folder.claim(Path(out), _FILES)
    files, pictures = {}, {}
    with under_way(seed, quick, workers, progress, len(_PICTURES)) as data:
        fits = fit_all(data.basic)
        tables = {"table1": table_one(fits), "fits": fits_table(fits, quick)}
        for name, title, caption, figure, table in plates(data, fits):
            png, files[f"{name}.pdf"] = _png_and_pdf(figure)
            files[f"{name}.png"], tables[name] = png, table
            pictures[name] = Picture(title, caption, png, wide=figure.get_figwidth() > 7)
            data.count_picture()
        tables["runs"] = data.runs
        files[REPORT] = report(data, fits, pictures).encode()
    for name, table in tables.items():
        if table is not None:
            files[f"{name}.csv"] = table.to_csv(index=False).encode()
    folder.write(Path(out), files)
    return Path(out) / REPORT


def _png_and_pdf(figure: Figure) -> tuple[bytes, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)  # laying out is half the cost, so do it once
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})  # same seed, same bytes
    return png.getvalue(), pdf.getvalue()
