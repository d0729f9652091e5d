"""What `clamp` gives, and the files that other programs read it from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...files.writing import replace_file, writable_folder
from ...pores.schemes import Scheme
from ...support import checks
from ..request import warn
from .dwt import save_dwt
from .file_kinds import path_of
from .record_figure import plot_record
from .trace import Traces

SUFFIXES = (".csv", ".atf", ".dwt")
MOST_ATF_COLUMNS = 8000  # that Axon's library opens, the time included
_VALUES_AT_ONCE = 2**16


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record(Traces):
    """A simulated single-channel record, with the settings that made it.

    Attributes:
        current: In pA, outward positive, with a row for each repeat.
        dwells: The true ones, before the filter: `open`, `duration` in s, `repeat` and `voltage`.
            A `segment` is one step of one repeat, and `cut` marks the dwells that touch its ends.
            With sublevels, a row is a stay at one `level`, so openings may be neighbours.
        seed: It replays the record.
        partial: Whether Ctrl-C stopped it. The last repeat may then end in NaN.
        notes: What else to know, such as that the pore's numbers are illustrative.
    """

    dwells: pd.DataFrame
    protocol: list[tuple[float, float]]
    noise: float
    ions: bool
    scheme: Scheme
    seed: int
    partial: bool
    notes: list[str] = field(default_factory=list)
    _amplitudes: list[float]  # the open channel's current in each segment

    def plot(self) -> Figure:
        """The protocol, the first repeats, and the mean of all."""
        return plot_record(self.current, self.sample_rate, self.protocol)

    def save(self, path: str | PathLike[str]) -> None:
        """Save the current or the dwells.

        Args:
            path: A name that ends in .atf, for Clampfit, or .csv saves the current. One that ends
                in .dwt, for QuB, saves the dwells.

        Raises:
            InputError: If the name ends otherwise, or its folder cannot be written to.
        """
        path = path_of(path)
        if (suffix := path.suffix.lower()) not in SUFFIXES:
            raise checks.refuse("path", path.name, f"end the name with {' or '.join(SUFFIXES)}")
        writable_folder(path.parent)
        if suffix == ".dwt":
            save_dwt(path, self.dwells, self.sample_rate, self._amplitudes, self.noise)
        elif suffix == ".csv":
            replace_file(path, map(str.encode, self._csv()))
        else:
            current, problems = self.current, []
            if np.isnan(current[-1, -1]):
                current = current[:-1]
                problems.append(
                    f"{path} leaves out the unfinished repeat, which ATF cannot hold. CSV can."
                )
            if len(current) + 1 > MOST_ATF_COLUMNS:
                problems.append(
                    f"{path} has {len(current) + 1:,} columns, and Clampfit opens at most "
                    f"{MOST_ATF_COLUMNS:,}. For Clampfit, record fewer repeats at a time."
                )
            replace_file(path, map(str.encode, self._atf(current)))
            warn(problems)

    def __repr__(self) -> str:
        repeats, samples = self.current.shape
        return (
            f"<{'Partial record' if self.partial else 'Record'} of {self.scheme}: {repeats:,} × "
            f"{samples:,} samples at {self.sample_rate:g} Hz, {len(self.dwells):,} dwells, "
            f"seed {self.seed}>"
        )

    def _csv(self) -> Iterator[str]:
        names = [f"current_{repeat}" for repeat in range(len(self.current))]
        yield ",".join(["time", *(names if len(names) > 1 else ["current"])]) + "\n"
        yield from (part.replace("nan", "") for part in self._lines(self.current, ",", "\n"))

    def _atf(self, current: np.ndarray) -> Iterator[str]:
        repeats, samples = current.shape
        starts = 1000 * samples / self.sample_rate * np.arange(repeats)
        records = [
            f"AcquisitionMode={'Episodic Stimulation' if repeats > 1 else 'Gap Free'}",
            f"Comment=Simulated by kchannel-abm from seed {self.seed}",
            f"YTop={np.floor(current.max()) + 1:g}",
            f"YBottom={np.ceil(current.min()) - 1:g}",
            f"SweepStartTimesMS={','.join(f'{start:.3f}' for start in starts)}",
            "SignalsExported=IN 0",
        ]
        titles = ["Time (s)", *(f"Trace #{n} (pA)" for n in range(1, repeats + 1))]
        rows = [*([record] for record in records), ["Signals=", *["IN 0"] * repeats], titles]
        yield f"ATF\t1.0\r\n{len(rows) - 1}\t{len(titles)}\r\n"
        yield from ("\t".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)
        yield from self._lines(current, "\t", "\r\n")

    def _lines(self, current: np.ndarray, between: str, end: str) -> Iterator[str]:
        line = between.join(["%.12g", *["%.7g"] * len(current)]) + end
        rows = 1 + _VALUES_AT_ONCE // len(current)
        for first in range(0, current.shape[1], rows):
            block = current[:, first : first + rows]
            times = (first + np.arange(block.shape[1])) / self.sample_rate
            yield line * len(times) % tuple(np.vstack([times, block]).T.ravel().tolist())
