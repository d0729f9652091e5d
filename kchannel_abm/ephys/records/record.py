"""What `clamp` gives, and the files that other programs read it from."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...files.writing import replace_file, writable_folder
from ...pores.schemes import Scheme
from ...support import checks
from ..request import warn
from .dwt import dwt_text
from .record_figure import plot_record

SUFFIXES = (".csv", ".atf", ".dwt")
_VALUES_AT_ONCE = 2**16


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """A simulated single-channel record, with the settings that made it.

    Attributes:
        current: In pA, outward positive, with a row for each repeat.
        dwells: The true ones, before the filter: `open`, `duration` in s, `repeat` and `voltage`.
            A `segment` is one step of one repeat, and `cut` marks the dwells that touch its ends.
        seed: It replays the record.
        partial: Whether Ctrl-C stopped it. The last repeat may then end in NaN.
    """

    current: np.ndarray
    dwells: pd.DataFrame
    protocol: list[tuple[float, float]]
    sample_rate: float
    bandwidth: float | None
    noise: float
    ions: bool
    scheme: Scheme
    seed: int
    partial: bool
    _amplitudes: np.ndarray  # the open channel's current in each segment

    @property
    def time(self) -> np.ndarray:
        """When each sample starts, in s."""
        return np.arange(self.current.shape[1]) / self.sample_rate

    def plot(self) -> Figure:
        """The protocol, the first repeats, and the mean of all."""
        return plot_record(self.current, self.sample_rate, self.protocol)

    def save(self, path: str | PathLike[str]) -> None:
        """The current as .atf, for Clampfit, or as .csv. Or the dwells as .dwt, for QuB."""
        path = Path(path)
        if (suffix := path.suffix.lower()) not in SUFFIXES:
            raise checks.refuse("path", path.name, f"end the name with {' or '.join(SUFFIXES)}")
        if suffix == ".dwt":
            text = dwt_text(self.dwells, self.sample_rate, self._amplitudes, self.noise)
        elif suffix == ".csv":
            text = self._csv()
        elif np.isnan(self.current[-1, -1]):
            warn([f"{path} leaves out the unfinished repeat, which ATF cannot hold. CSV can."])
            text = self._atf(self.current[:-1])
        else:
            text = self._atf(self.current)
        writable_folder(path.parent)
        replace_file(path, (part.encode() for part in text))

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
