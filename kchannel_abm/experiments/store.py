"""An experiment's folder. A finished run is on disk before the next one is counted."""

import json
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from itertools import accumulate, chain
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from .. import __version__
from ..result import Result
from ..support.errors import InputError
from ..support.files import replace_file, writable_folder
from .design import Design, Point, describe
from .rows import COLUMNS, line_of, parse_line, run_line
from .summary import summarize

FORMAT = 1
RUNS, SUMMARY, DEFINITION, LOCK = "runs.csv", "summary.csv", "experiment.json", ".lock"
_HEADER = line_of(COLUMNS)
_POINT, _SEED = slice(len(Point._fields)), COLUMNS.index("base_seed")
_CHUNK = 1000


def load(folder: str | PathLike[str]) -> pd.DataFrame:
    """The runs in an experiment's folder, finished or not. This runs no rule's code."""
    folder = Path(folder)
    if _definition(folder) is None:
        raise InputError(f"{folder} holds no {DEFINITION}. Give the --out folder of a sweep.")
    return pd.concat(list(_frames(folder)) or [_frame([])], ignore_index=True)


@contextmanager
def open_store(folder: Path, design: Design) -> Iterator["Store"]:
    """Take the folder for this design, or refuse it untouched."""
    if _definition(folder) is None:
        for name in RUNS, SUMMARY:
            if (folder / name).exists():
                raise InputError(f"{folder / name} is not from a sweep. Choose another folder.")
    lock = FileLock(writable_folder(folder) / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder} is in use by another sweep. Wait, or choose another.") from None
    try:
        yield Store(folder, design)
    finally:
        lock.release()


class Store:
    """Runs are numbered in the design's order. Memory holds only where each one's line starts."""

    def __init__(self, folder: Path, design: Design) -> None:
        self._folder, self._design = folder, design
        earlier = _definition(folder) or {"seed": None, "rule_code": {}, "versions": []}
        design.settle_seed(earlier["seed"])
        self._first = dict(
            zip(design.points, accumulate(design.points.values(), initial=0), strict=False)
        )
        self._offsets = np.zeros(design.runs, np.int64)  # 0 until the run is stored
        self._end = 0
        for offset, line, row in _stored(folder):
            point, replicate = Point(*row[_POINT]), row[_POINT.stop]
            self._check(point, replicate, earlier["rule_code"])
            self._offsets[self._first[point] + replicate], self._end = offset, offset + len(line)
        self.done = int(np.count_nonzero(self._offsets))

        self._write_definition(earlier["versions"])
        if self.done < design.runs:
            (folder / SUMMARY).unlink(missing_ok=True)  # it would describe other runs
        if not self._end:
            replace_file(folder / RUNS, [_HEADER])
            self._end = len(_HEADER)
        os.truncate(folder / RUNS, self._end)  # a half-written last row goes
        self._synced = monotonic()

    def missing(self) -> Iterator[tuple[Point, int]]:
        stored = zip(self._design.each_run(), self._offsets, strict=True)
        return (run for run, offset in stored if not offset)

    def add(self, point: Point, replicate: int, result: Result) -> None:
        line = run_line(point, replicate, result)
        with (self._folder / RUNS).open("ab") as file:
            file.write(line)
            if monotonic() > self._synced + 1:  # a power cut loses a second's work at most
                file.flush()
                os.fsync(file.fileno())
                self._synced = monotonic()
        self._offsets[self._first[point] + replicate] = self._end
        self._end += len(line)
        self.done += 1

    def finish(self) -> None:
        """Put the rows in the design's order, and write the summary."""

        def ordered() -> Iterator[bytes]:
            with (self._folder / RUNS).open("rb") as file:
                for offset in self._offsets[self._offsets > 0]:
                    file.seek(offset)
                    yield file.readline()

        replace_file(self._folder / RUNS, chain([_HEADER], ordered()))
        if self.done:
            replace_file(self._folder / SUMMARY, _summary_lines(self._folder))

    def _check(self, point: Point, replicate: int, rule_code: dict[str, str]) -> None:
        """Every stored run must be one that this design would make."""
        design = self._design
        if not 0 <= replicate < design.points.get(point, 0):
            conflict = f"{describe(point)}, replicate {replicate}, is stored but not asked for"
        elif rule_code.get(point.rule) != design.rules[point.rule].digest:
            conflict = f"The code of the rule {point.rule} has changed"
        else:
            return
        raise InputError(
            f"{self._folder} holds a different experiment. {conflict}. A folder can gain points "
            "and replicates; for any other change, choose another folder."
        )

    def _write_definition(self, versions: list[dict[str, str]]) -> None:
        design = self._design
        libraries = {name: version(name) for name in ("mesa", "numba", "numpy", "scipy")}
        now = {"kchannel-abm": __version__, "python": platform.python_version()} | libraries
        head = {
            "format": FORMAT,
            "seed": design.seed,
            "versions": versions
            if now in versions or self.done == design.runs
            else [*versions, now],
            "rule_code": {name: rule.digest for name, rule in design.rules.items() if rule.digest},
        }
        entries = (point._asdict() | {"replicates": n} for point, n in design.points.items())
        points = (f"{',' if i else ''}\n    {json.dumps(entry)}" for i, entry in enumerate(entries))
        opening = json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "points": ['
        text = chain([opening], points, ["\n  ]\n}\n"])  # a line for each point, never all at once
        replace_file(self._folder / DEFINITION, map(str.encode, text))


def _definition(folder: Path) -> dict[str, Any] | None:
    path = folder / DEFINITION
    if not path.exists():
        return None
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] == FORMAT:
            return {
                "seed": None if stored["seed"] is None else int(stored["seed"]),
                "rule_code": dict(stored["rule_code"]),
                "versions": list(stored["versions"]),
            }
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, or not from a sweep. Choose another folder."
        ) from None
    raise InputError(f"{path} has format {stored['format']!r}. Upgrade kchannel-abm to open it.")


def _stored(folder: Path) -> Iterator[tuple[int, bytes, list[Any]]]:
    """The offset, text and values of each whole row."""
    path = folder / RUNS
    if not path.exists():
        return
    with path.open("rb") as file:
        offset = 0
        for number, line in enumerate(file, 1):
            try:
                if number == 1:
                    header = line.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
                    if not _HEADER.startswith(header):
                        raise ValueError(header)
                elif line.endswith(b"\n") and line.strip():
                    yield offset, line, parse_line(line)
            except ValueError:
                raise InputError(
                    f"{path}, line {number}, is not as the sweep wrote it. If a spreadsheet saved "
                    "the file, restore the original; otherwise delete that line to run it again."
                ) from None
            offset += len(line)


def _frames(folder: Path) -> Iterator[pd.DataFrame]:
    """The stored runs, about a thousand at a time. Each table has whole points, with one seed."""
    rows: list[list[Any]] = []
    for _, _, row in _stored(folder):
        new_point = rows and row[_POINT] != rows[-1][_POINT]
        if new_point and (len(rows) >= _CHUNK or row[_SEED] != rows[-1][_SEED]):
            yield _frame(rows)
            rows = []
        rows.append(row)
    if rows:
        yield _frame(rows)


def _summary_lines(folder: Path) -> Iterator[bytes]:
    for number, runs in enumerate(_frames(folder)):
        summary = summarize(runs)
        summary.insert(_SEED, "base_seed", runs["base_seed"][0])
        if number == 0:
            yield line_of(summary.columns)
        yield from map(line_of, summary.itertuples(index=False))


def _frame(rows: list[list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=COLUMNS).astype({"low_dwell": float})
