"""An experiment as a grid: a TOML file or a dict of keywords, in which every list is swept."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import islice, product
from typing import Any

from ..files import toml
from ..support.errors import InputError
from .setting import MAX_RUNS, Setting, at, keywords_of, spelled, too_many
from .values import value_of


def read_toml(text: str, name: str, replicates: Any) -> Iterator[Setting]:
    example = 'p_low = [0.01, 0.1], rule = "basic" or released_moves = true'
    grid, source = toml.parse(text, name, example)
    if not grid:
        raise InputError(f"{name} sets no keyword. Add a line such as p_low = [0.01, 0.1].")
    places = {spelled(key): source.place("", key) for key in grid}
    for key, given in grid.items():
        try:
            if isinstance(given, dict):
                raise InputError(f"The file must be flat: remove the table [{key}].")
            (keyword,) = keywords_of([key])
            grid[key] = [
                value_of(keyword, value, None) if isinstance(value, str) else value
                for value in (given if isinstance(given, list) else [given])
            ]
        except InputError as error:
            raise at(source.place("", key), error) from None
    return expand(grid, name, replicates, places)


def expand(
    grid: Mapping[str, Any], name: str, replicates: Any, places: dict[str, str] | None = None
) -> Iterator[Setting]:
    """Every combination. `replicates` applies unless the grid has its own."""
    try:
        axes = dict(zip(keywords_of(grid), map(_axis, grid.values()), strict=True))
        for keyword, values in axes.items():
            if not values:
                raise InputError(f"{keyword} is an empty list. Give it a value or leave it out.")
        repeats = [n for n in axes.get("replicates", [replicates]) if isinstance(n, int | float)]
        points = math.prod(len(values) for key, values in axes.items() if key != "replicates")
        if (runs := points * max(1, int(sum(n for n in repeats if 0 < n < 1e30)))) > MAX_RUNS:
            raise too_many(runs)
    except InputError as error:
        raise at(name, error) from None
    for combination in product(*axes.values()):
        yield Setting(dict(zip(axes, combination, strict=True)), name, places)


def _axis(given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    if isinstance(given, Sized) and len(given) > MAX_RUNS:
        raise too_many(len(given))
    return list(islice(given, MAX_RUNS + 1))
