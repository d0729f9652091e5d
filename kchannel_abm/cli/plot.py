"""Draw the results of an experiment, with error bars and theory."""

import argparse
import io
from pathlib import Path

from ..files.writing import replace_file, writable_folder
from ..support import checks

FORMATS = (".png", ".pdf", ".svg")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="the --out folder of an experiment"
    )
    parser.add_argument("--y", help="a result, such as flux_k (default: selectivity or current)")
    parser.add_argument("--x", help="a swept keyword or argument (default: p_low or voltage)")
    parser.add_argument("--by", help="a curve for each value of this keyword (default: all others)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: DIR/plot.png")


def execute(options: argparse.Namespace) -> int:
    from ..experiments import plot

    path = options.out or options.folder / "plot.png"
    if path.suffix.lower() not in FORMATS:
        raise checks.refuse("--out", path.name, f"end the name with {' or '.join(FORMATS)}")
    x, y, by = (name and name.replace("-", "_") for name in (options.x, options.y, options.by))
    picture = io.BytesIO()
    plot(options.folder, x=x, y=y, by=by).savefig(picture, format=path.suffix[1:].lower())
    writable_folder(path.parent)
    replace_file(path, [picture.getvalue()])
    print(path)
    return 0
