"""Running until a relative standard error is reached."""

import math
from dataclasses import dataclass

from ..result import Result
from ..support.wording import rounded_up
from .run_caveats import Caveat
from .tally import MOST_BLOCKS

_TESTS_PER_DOUBLING = 4  # more would stop more runs on an error that is small by luck
_LUCK = 0.75  # two standard errors of an error bar that comes from 32 blocks


@dataclass
class Goal:
    """Without a `precision` it is never settled."""

    precision: float | None
    field: str | None
    reached: bool = False
    given_up: str = ""  # why

    @property
    def settled(self) -> bool:
        return self.reached or bool(self.given_up)

    def next_test(self, sweep: int, cap: int) -> int:
        """These are ends of blocks, and depend on nothing but the count, so that a run replays."""
        if not self.precision:
            return cap
        stride = max(MOST_BLOCKS, 2 ** sweep.bit_length() // (2 * _TESTS_PER_DOUBLING))
        return min(cap, sweep - sweep % stride + stride)

    def judge(self, result: Result, caveats: list[Caveat], cap: int) -> None:
        assert self.precision
        value, error = self._measured(result)
        standing = [caveat for caveat in caveats if self.field in caveat.fields]
        if value and error <= self.precision * value and not standing:
            self.reached = True
            return
        if result.sweep == cap or any(caveat.too_short for caveat in standing):
            return
        if not value or not error >= 0:  # nothing has crossed yet, or nothing ever can
            hopeful = 1 / 3 if standing or error > 0 else math.inf
        else:  # the truth may be two errors larger
            hopeful = _LUCK * error / (value + 2 * error)
        if result.sweep * (hopeful / self.precision) ** 2 > cap:
            self.given_up = (
                f"Gave up after {result.sweep:,} sweeps: {self._so_far(result)}, and "
                f"precision={self.precision:g} would take more than the cap of {cap:,}. A result "
                "near zero has no relative precision, so give sweeps or duration alone for that. "
                "Otherwise ask for less, or raise the cap."
            )

    def remarks(self, result: Result) -> list[str]:
        if self.given_up:
            return [self.given_up]
        if not self.precision or self.reached or result.partial:
            return []
        value, error = self._measured(result)
        fix = "See the other warnings"
        if value and error > self.precision * value:
            enough = rounded_up(result.sweep * (error / value / self.precision / _LUCK) ** 2)
            fix = f"Raise the cap to sweeps={enough:.0f}"
        return [
            f"The run ended at its cap, short of a sound precision={self.precision:g}: "
            f"{self._so_far(result)}. {fix}."
        ]

    def _measured(self, result: Result) -> tuple[float, float]:
        return abs(getattr(result, f"{self.field}")), getattr(result, f"{self.field}_err")

    def _so_far(self, result: Result) -> str:
        return f"{self.field} is {result.shown(f'{self.field}')}"
