"""What `iv`, `clamp`, `dwells` and `fit` share: where their files go, and how they warn."""

import argparse
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..channel.keywords import CHANNEL
from ..support import checks
from ..support.errors import InputError, RunWarning
from ..support.files import replace_file, writable_folder
from .output import say
from .plot import FORMATS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


RULE_KEYWORDS = tuple(name for name, row in CHANNEL.items() if row.pore == "rule")


def add_output_flags(parser: argparse.ArgumentParser, out_help: str) -> None:
    group = parser.add_argument_group("the files")
    group.add_argument("--out", type=Path, metavar="PATH", help=out_help)
    figure_help = f"{', '.join(FORMATS)} (default: a .png beside the table)"
    group.add_argument("--figure", type=Path, metavar="FILE", help=figure_help)


def out_folder(options: argparse.Namespace) -> Path | None:
    """`--out` names a folder if it is one, or has no suffix."""
    return options.out if options.out and (options.out.is_dir() or not options.out.suffix) else None


def destinations(
    options: argparse.Namespace,
    suffixes: Sequence[str] = (".csv",),
    beside: Sequence[str] = (),
    sources: Sequence[Path] = (),
) -> list[Path]:
    """The main file, those `beside` it, and the figure, checked before any work is done."""
    name, folder = options.command + suffixes[0], out_folder(options)
    main = folder / name if folder else options.out or Path(name)
    figure = options.figure or main.with_suffix(".png")
    for flag, path, known in ("--out", main, suffixes), ("--figure", figure, FORMATS):
        if path.suffix.lower() not in known:
            raise checks.refuse(flag, path.name, f"end the name with {' or '.join(known)}")
    paths = [main, *map(main.with_suffix, beside), figure]
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose another --out.")
        if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
            raise InputError(f"That would overwrite the input {path}. Choose another --out.")
        writable_folder(path.parent)
    return paths


def save_table(table: "pd.DataFrame", path: Path) -> None:
    replace_file(path, [table.to_csv(index=False, lineterminator="\n").encode()])


def save_figure(figure: "Figure", path: Path) -> None:
    figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=300)
    replace_file(path, [picture.getvalue()])


def print_written(*paths: Path) -> None:
    print(f"\nWrote {', '.join(map(str, paths[:-1]))} and {paths[-1]}.")


@contextmanager
def warnings_last() -> Iterator[None]:
    """In plain words, and below the results, where they are seen."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=RunWarning) as caught:
            yield
    finally:
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            say(f"Warning: {message}")
