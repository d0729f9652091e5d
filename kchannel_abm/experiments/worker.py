"""One run, wherever it is done."""

import pickle
from functools import lru_cache
from typing import NamedTuple

from ..engines.choice import make_model
from ..result import Result
from ..support.errors import InputError
from .design import Point

_unpack = lru_cache(maxsize=64)(pickle.loads)


class Task(NamedTuple):
    point: Point
    replicate: int
    rule: bytes


class Report(NamedTuple):
    """A result with its first caveat, or else why there is none."""

    result: Result | None
    remark: str


def perform(task: Task) -> Report:
    try:
        keywords = task.point._asdict()
        keywords["rule"] = _unpack(task.rule)
        model = make_model(**keywords, replicate=task.replicate)
        model.advance(task.point.sweeps)
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Report(None, str(cause))
    return Report(model.result(), next(iter(model.caveats()), ""))
