"""An experiment's folder. A finished run is on disk before the next one is counted."""

import math
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import accumulate, chain
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from ..channel.keywords import is_argument
from ..files.writing import patiently, replace_file, writable_folder
from ..result import Result, declared_fields
from ..support.errors import InputError
from .definition import DEFINITION, SCHEMES, Definition, home_of
from .design import Design
from .lock import locked
from .point import Point, describe, values_of, varying
from .rows import (
    FINGERPRINT,
    SCHEME_RESULTS,
    Run,
    columns_for,
    format_for,
    line_of,
    read_header,
    read_runs,
    settings_of,
)
from .sources import RuleSource, SchemeSource
from .summary import summarize

RUNS, SUMMARY = "runs.csv", "summary.csv"
_CHUNK = 1000


def load(folder: str | PathLike[str]) -> pd.DataFrame:
    """Read an experiment's folder, finished or not. This runs no rule's code.

    Args:
        folder: The `out` of `sweep`.

    Returns:
        A row for each finished run, as `sweep` returns them.

    Raises:
        InputError: If the folder is no experiment's, is damaged, or has a later format.
    """
    folder = Path(folder)
    if Definition.read(folder) is None:
        raise InputError(f"{folder} holds no {DEFINITION}. Give the --out folder of an experiment.")
    if not (frames := list(_frames(folder))):
        return pd.DataFrame(columns=read_header(folder / RUNS) or columns_for([Point(rule="")], ()))
    return pd.concat(frames, ignore_index=True).infer_objects()


@contextmanager
def open_store(folder: Path, design: Design) -> Iterator["Store"]:
    """Take the folder for this design, or refuse it untouched."""
    if Definition.read(folder) is None:
        for name in RUNS, SUMMARY:
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} is not from an experiment. Choose another folder."
                )
    with locked(writable_folder(folder)), closing(Store(folder, design)) as store:
        yield store


class Store:
    """Runs are numbered in the design's order. Memory holds only where each one's line starts."""

    def __init__(self, folder: Path, design: Design) -> None:
        self._folder, self._path, self._design = folder, folder / RUNS, design
        self._definition = definition = Definition.read(folder) or Definition()
        design.settle_seed(definition.seed)
        design.adopt({design.point_of(run) for _, _, run in read_runs(self._path)})
        starts = accumulate(design.points.values(), initial=0)
        self._first = dict(zip(design.points, starts, strict=False))
        self._offsets = np.zeros(design.runs, np.int64)  # 0 until the run is stored
        self._coded: set[tuple[str, int]] = set()  # rules known by their code, and how full
        self._index()

        sources = {design.named(point) for point in design.points}
        header = read_header(self._path)
        further = [*filter(is_argument, header), *design.arguments]
        further = [name for name in further if any(name in source.arguments for source in sources)]
        further += declared_fields(design.results)
        if any(source.has_fingerprint for source in sources):
            further.append(FINGERPRINT)
        self._columns = columns_for(design.points, further)

        if self.done < design.runs:
            patiently(folder / SUMMARY, lambda path: path.unlink(missing_ok=True))  # of other runs
            definition.note_versions()
        self._write_definition()
        if header != self._columns or not self.done:
            self._rewrite()
        if self._path.stat().st_size > self._end:  # a half-written last row goes
            patiently(self._path, lambda path: os.truncate(path, self._end))
        # While it is open here, Excel can open it only for reading, and so cannot lock us out.
        self._file = patiently(self._path, lambda path: path.open("ab"))
        self._synced = monotonic()

    def missing(self) -> Iterator[tuple[Point, int]]:
        stored = zip(self._design.each_run(), self._offsets, strict=True)
        return (run for run, offset in stored if not offset)

    def add(self, point: Point, replicate: int, result: Result) -> None:
        fingerprint = self._design.named(point).fingerprint(result.max_occupancy)
        line = self._line(point, vars(result) | {"replicate": replicate, FINGERPRINT: fingerprint})
        self._check_untouched()
        self._file.write(line)
        self._file.flush()
        if monotonic() > self._synced + 1:  # a power cut loses a second's work at most
            os.fsync(self._file.fileno())
            self._synced = monotonic()
        self._offsets[self._first[point] + replicate] = self._end
        self._end += len(line)
        self.done += 1

    def finish(self) -> None:
        """Put the rows in the design's order, and write the summary."""

        def ordered() -> Iterator[bytes]:
            with self._path.open("rb") as file:
                for offset in self._offsets[self._offsets > 0]:
                    file.seek(offset)
                    yield file.readline()

        self._check_untouched()
        self.close()
        replace_file(self._path, chain([line_of(self._columns)], ordered()))
        if self.done:
            replace_file(self._folder / SUMMARY, _summary_lines(self._folder))

    def close(self) -> None:
        self._file.close()

    def _index(self) -> None:
        for offset, line, run in read_runs(self._path):
            self._check(point := self._design.point_of(run), run)
            self._offsets[self._first[point] + run["replicate"]] = offset
            self._end = offset + len(line)
        self.done = int(np.count_nonzero(self._offsets))

    def _rewrite(self) -> None:
        """The same runs, under the columns that the design needs now."""
        lines = (
            self._line(self._design.point_of(run), SCHEME_RESULTS | run)
            for _, _, run in read_runs(self._path)
        )
        replace_file(self._path, chain([header := line_of(self._columns)], lines))
        self._end = len(header)
        self._index()

    def _line(self, point: Point, run: Run) -> bytes:
        arguments = self._design.named(point).arguments
        values = run | self._keywords(point) | {name: _plain(x) for name, x in arguments.items()}
        return line_of(map(values.get, self._columns))

    def _keywords(self, point: Point) -> dict[str, Any]:
        return values_of(point) | self._design.options(point)

    def _check(self, point: Point, run: Run) -> None:
        """Every stored run must be one that this design would make."""
        if not 0 <= run["replicate"] < self._design.points.get(point, 0):
            stray = describe(point, varying([point, *self._design.points]))
            conflict = f"{stray}, replicate {run['replicate']}, is stored but not asked for"
        elif not (conflict := self._change(self._design.named(point), run)):
            return
        raise InputError(
            f"{self._folder} holds a different experiment. {conflict}. A folder can gain points "
            "and replicates; for any other change, choose another folder."
        )

    def _change(self, source: RuleSource | SchemeSource, run: Run) -> str:
        """How the pore differs from the one that made this run, if it does."""
        name, held, stored = source.name, run["max_occupancy"], run.get(FINGERPRINT)
        if isinstance(source, SchemeSource):
            copy = self._definition.schemes.get(home_of(source.pore), "")
            change = f"The scheme {name} has changed from its copy, {Path(SCHEMES, copy)}"
            return change if stored != source.fingerprint() else ""
        if stored:
            change = f"The rule {name} has changed: it answers differently with up to {held} held"
            return change if stored != source.fingerprint(held) else ""
        if (name, held) not in self._coded:
            if self._definition.rule_code.get(name) not in source.code_digests(held):
                return f"The code of the rule {name} has changed"
            self._coded.add((name, held))
        return ""

    def _check_untouched(self) -> None:
        """Where there are no locks, this is what notices a second writer."""
        if self._path.stat().st_size != self._end:
            raise InputError(
                f"Another program has changed {self._path} during this experiment. Stop that one. "
                "The same command then resumes."
            )

    def _write_definition(self) -> None:
        design, definition = self._design, self._definition
        definition.seed = design.seed
        coded = {name for name, _ in self._coded}
        definition.rule_code = {n: code for n, code in definition.rule_code.items() if n in coded}
        sources = dict.fromkeys(design.named(point) for point in design.points)
        definition.keep_copies(
            self._folder, (s.pore for s in sources if isinstance(s, SchemeSource))
        )
        entries = (
            {name: x for name, x in self._keywords(point).items() if name in self._columns}
            | {"replicates": replicates}
            for point, replicates in design.points.items()
        )
        definition.write(self._folder, format_for(self._columns), entries)


def _plain(argument: Any) -> Any:
    """What a cell can hold. Anything else shows in the rule's name alone."""
    argument = argument.item() if isinstance(argument, np.generic) else argument
    if isinstance(argument, str):
        return argument if argument.isprintable() else None
    return argument if isinstance(argument, bool | int | float) else None


def _frames(folder: Path) -> Iterator[pd.DataFrame]:
    """The stored runs, about a thousand at a time. Each table has whole points, with one seed."""
    runs: list[Run] = []
    for _, _, run in read_runs(folder / RUNS):
        full = runs and (len(runs) >= _CHUNK or run["base_seed"] != runs[-1]["base_seed"])
        if full and settings_of(run) != settings_of(runs[-1]):
            yield _frame(runs)
            runs = []
        runs.append(run)
    if runs:
        yield _frame(runs)


def _summary_lines(folder: Path) -> Iterator[bytes]:
    for number, runs in enumerate(_frames(folder)):
        summary = summarize(runs)
        summary.insert(summary.columns.get_loc("replicates"), "base_seed", runs["base_seed"][0])
        if number == 0:
            yield line_of(columns := summary.columns)
        yield from map(line_of, summary.reindex(columns=columns).itertuples(index=False))


def _frame(runs: list[Run]) -> pd.DataFrame:
    rows = [[math.nan if value is None else value for value in run.values()] for run in runs]
    return pd.DataFrame(rows, columns=list(runs[0]))
