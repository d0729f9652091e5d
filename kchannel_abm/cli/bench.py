"""What the commands of the bench share: where their files go, and how they warn."""

import argparse
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..channel.keywords import CHANNEL
from ..files.writing import replace_file, writable_folder
from ..pores.schemes.scheme_file import SchemeText
from ..support import checks
from ..support.errors import InputError, RunWarning
from ..support.wording import listed
from .output import say
from .plot import FORMATS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


RULE_KEYWORDS = tuple(name for name, row in CHANNEL.items() if row.pore == "rule")
# How the files that these commands write begin. Any other file is the user's.
_SIGNED = re.compile(
    rb"\x89PNG.*Software\0kchannel|ATF.*Simulated by kchannel|# Fitted to [\d,]+ (currents|dwells)"
    rb"|voltage,current,current_err,theory,well_stirred,|state,shortest,longest,count"
    rb"|time,voltage,open_probability,current"
    rb"|(?=[\w,]*voltage,)(?=[\w,]*current,)[\w,]+,fitted\r?\n",
    re.DOTALL,
)
_RECORD = re.compile(rb"time,current(_0,|\r?\n)|Segment: \d+ Dwells: ")


def add_output_flags(parser: argparse.ArgumentParser, out_help: str) -> None:
    group = parser.add_argument_group("the files")
    group.add_argument("--out", type=Path, metavar="PATH", help=out_help)
    figure_help = f"{', '.join(FORMATS)} (default: a .png beside --out)"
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
    """The main file, those `beside` it, and the figure, checked before any work is done.

    A file that the user did not name has the command in its name, and replaces only one of ours.
    """
    name, folder = options.command + suffixes[0], out_folder(options)
    main = folder / name if folder else options.out or Path(name)
    stem = main.stem if main.stem == options.command else f"{main.stem}_{options.command}"
    figure = options.figure or main.with_name(f"{stem}.png")
    for flag, path, known in ("--out", main, suffixes), ("--figure", figure, FORMATS):
        if path.suffix.lower() not in known:
            raise checks.refuse(flag, path.name, f"end the name with {' or '.join(known)}")
    paths = [main, *(main.with_name(stem + suffix) for suffix in beside), figure]
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose another --out.")
        if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
            raise InputError(f"That would overwrite the input {path}. Choose another --out.")
        if path.exists() and path not in (options.out, options.figure) and not _is_ours(path):
            raise InputError(
                f"That would overwrite {path}, which does not seem to be from kchannel "
                f"{options.command}. Move it, or choose another --out."
            )
        writable_folder(path.parent)
    return paths


def fit_destinations(options: argparse.Namespace) -> list[Path]:
    """The fitted scheme, its table and its figure. None may replace the data or the start."""
    sources = [options.file]
    if "scheme" in options:
        sources.append(Path(SchemeText.parse(options.scheme).name))
    return destinations(options, [".toml"], [".csv"], sources)


def names_in(words: Sequence[str]) -> list[str]:
    """The names after a flag, with spaces or commas between them."""
    return " ".join(words).replace(",", " ").split()


def _is_ours(path: Path) -> bool:
    """A record's CSV or DWT looks like anybody's, so a signed file must stand beside it."""
    if _begins(path, _RECORD):
        return any(_begins(path.with_suffix(suffix), _SIGNED) for suffix in (".png", ".atf"))
    return _begins(path, _SIGNED)


def _begins(path: Path, pattern: re.Pattern[bytes]) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(pattern.match(file.read(1000)))


def save_table(table: "pd.DataFrame", path: Path) -> None:
    replace_file(path, [table.to_csv(index=False, lineterminator="\n").encode()])


def save_figure(figure: "Figure", path: Path) -> None:
    kind = path.suffix[1:].lower()
    signature = {"Software": "kchannel"} if kind == "png" else None
    figure.savefig(picture := io.BytesIO(), format=kind, dpi=300, metadata=signature)
    replace_file(path, [picture.getvalue()])


def print_written(*paths: Path) -> None:
    print(f"\nWrote {listed(paths)}.")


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
