"""A progress bar on stderr that appears only if the work lasts."""

import sys

from tqdm import tqdm


def progress_bar(total: int, unit: str, shown: bool = True) -> tqdm:
    return tqdm(
        total=total,
        unit=f" {unit}",
        unit_scale=total >= 10**5,
        delay=1,
        mininterval=0.2 if sys.stderr.isatty() else 2,  # be kind to log files
        smoothing=0.05,
        leave=False,
        disable=not shown,
    )
