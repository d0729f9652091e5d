"""One run, wherever it is done."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from ..engines.choice import model_for
from ..engines.run import checked
from ..pores.rules.identity import Answers
from ..pores.rules.travel import unpack
from ..result import Result
from ..support.errors import InputError
from .point import Point, pore_of, values_of

_REPORT_SECONDS = 0.2
_unpack = lru_cache(maxsize=64)(unpack)


class Task(NamedTuple):
    point: Point
    replicate: int
    pore: Any  # the rule or the scheme, as bytes if it has to travel
    trusted: bool  # if not, the report shows how the rule answered


class Report(NamedTuple):
    """A result with its first caveat, or else why there is none."""

    result: Result | None
    remark: str
    answers: str = ""  # their digest, up to the occupancy that the run reached


def perform(task: Task, on_progress: Callable[[float], object] | None = None) -> Report:
    """A long run tells `on_progress` the share of its sweeps that are done."""
    try:
        pore = _unpack(task.pore) if isinstance(task.pore, bytes) else task.pore
        keywords = values_of(task.point) | {pore_of(task.point)[0]: pore, "duration": None}
        model = model_for(*checked(keywords | {"replicate": task.replicate}))
        sweeps = task.point.sweeps
        while model.running:
            model.advance(sweeps, seconds=_REPORT_SECONDS)
            if on_progress and model.running:
                on_progress(model.clock / (model.burn_in + sweeps))
        result = model.result()
        answers = "" if task.trusted else Answers(pore).digest(result.max_occupancy)
        return Report(result, next(iter(model.caveats()), ""), answers)
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Report(None, str(cause))
