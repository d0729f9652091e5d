"""When the error bars of any run cannot be trusted, and what would put that right."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..channel.keywords import MAX_SWEEPS
from ..channel.species import AnySpecies, Species, stem
from ..result import Result
from ..support.wording import rounded_up

FEWEST_EXITS = 50  # with fewer, a count is too skewed for ± 1.96 errors to mean 95%
MEMORIES_NEEDED = 200  # each of up to 64 blocks must outlast the correlations several times
MEMORIES_TO_SETTLE = 5


class Caveat(NamedTuple):
    text: str  # plain sentences, with the fix
    fields: tuple[str, ...] = ()  # the results whose error bars it makes unsound
    too_short: bool = False
    shown: bool = True  # if not, it only keeps a run to a precision going


class RunCaveats:
    """A subclass for each kind of pore says how long it remembers, and adds caveats of its own."""

    events: str  # what its crossings are called

    def __init__(self, channel: Any) -> None:
        self.channel = channel

    def about_the_cell(self) -> Iterator[Caveat]:
        """Those that are known before any run."""
        return iter(())

    def about_the_run(self, result: Result, burn_in: int) -> Iterator[Caveat]:
        memory = max(2.0, self.channel.relaxation_time, self.memory(result))
        if result.sweep < MEMORIES_NEEDED * memory:
            text = (
                "The run is too short to judge its error bars: the channel has a relaxation time "
                f"of about {self.span(memory)}. {self.longer(MEMORIES_NEEDED * memory)}"
            )
            yield Caveat(text, self.channel.measures, too_short=True)
        if not result.sweep:
            return
        own = list(self.about_the_pore(result))
        yield from own
        if not any("current" in caveat.fields for caveat in own):  # else that is the cause
            yield from self._about_the_crossings(result, math.exp(-burn_in / memory), memory)

    def memory(self, result: Result) -> float:
        """The pore's slowest time, in sweeps."""
        raise NotImplementedError

    def about_the_pore(self, result: Result) -> Iterator[Caveat]:
        raise NotImplementedError

    def may_stay_shut(self) -> bool:
        """Whether it is no surprise if nothing crosses."""
        return False

    def span(self, sweeps: float) -> str:
        return f"{whole_sweeps(sweeps):,} sweeps"

    def longer(self, sweeps: float) -> str:
        if sweeps > MAX_SWEEPS:
            return (
                f"No run within the limit of {MAX_SWEEPS:.0e} sweeps is long enough: go by theory."
            )
        return f"Use sweeps={whole_sweeps(sweeps)} or more."

    def _about_the_crossings(
        self, result: Result, unsettled: float, memory: float
    ) -> Iterator[Caveat]:
        channel, counts = self.channel, crossings(result, self.channel.species)
        together = ("current", "mean_occupancy") if sum(counts) < FEWEST_EXITS else ()
        biases, told = {}, False
        for species, count in zip(channel.species, counts, strict=True):
            name = f"flux_{stem(species)}"
            expected = species in channel.crossing and (count or not self.may_stay_shut())
            if expected and count < FEWEST_EXITS:
                text = self._too_few(species, count, result.sweep, memory)
                if isinstance(species, Species):
                    yield Caveat(text, (name, "selectivity", *together))
                else:  # a blocker seldom crosses, and the current is none the worse for that
                    yield Caveat(text, (name, *together), shown=bool(together) and not told)
                told = True
            elif count:
                net = abs(getattr(result, name)) * result.sweep
                bias = unsettled * self._start_bias(result, species, count, net, sum(counts))
                if bias > getattr(result, f"{name}_err") * result.sweep / 2:
                    biases[name] = min(1, bias / max(net, 1))
        if biases:
            text = (
                "The uniform start biases the flux, by up to about "
                f"{100 * max(biases.values()):.2g}%, which is not small beside its error. "
                f"Use burn_in={whole_sweeps(MEMORIES_TO_SETTLE * memory)}."
            )
            yield Caveat(text, (*biases, "selectivity", "current"))

    def _start_bias(
        self, result: Result, species: AnySpecies, count: int, net: float, everyone: int
    ) -> float:
        """Exits gained or lost by starting out of the steady state.

        Ions near the pore leave early while the depletion forms. For independent ions with cycle
        time T, renewal theory puts that gain at flux · mode_sum(2) / T exits. Filling the empty
        pore loses about as many exits as it holds.
        """
        lattice, gained = self.channel.lattice, 0.0
        for pool in self.channel.pools:
            if pool.species == species:
                cycle = max(
                    lattice.return_time / pool.step_chance, pool.count * result.sweep / count
                )
                gained += net / result.sweep * lattice.mode_sum(2) / pool.step_chance**2 / cycle
        return max(gained, result.mean_occupancy * count / everyone)

    def _too_few(self, species: AnySpecies, count: int, sweeps: int, memory: float) -> str:
        fix = self.longer(2 * FEWEST_EXITS * sweeps / max(count, 1))
        if count:
            return f"Too few {species} {self.events} ({count}) for a sound error bar. {fix}"
        text = f"Too few {species} {self.events} (none) for an error bar. {fix}"
        if sweeps < MEMORIES_NEEDED * memory:
            return text
        return f"{text} That will not help if the {self.channel.kind} lets none through."


def crossings(result: Result, species: tuple[AnySpecies, ...]) -> list[int]:
    """Either way, by species."""
    values = vars(result)
    return [values[f"exits_{stem(s)}"] + values[f"entries_{stem(s)}"] for s in species]


def whole_sweeps(sweeps: float) -> int:
    """To one significant digit, and within the limit."""
    return math.ceil(rounded_up(min(sweeps, MAX_SWEEPS)))
