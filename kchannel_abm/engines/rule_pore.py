"""The paper's pore in plain Python: the scheduler's sweeps, counted and recorded."""

from ..channel.gate import NEVER
from ..channel.species import AnySpecies
from ..pores.rules import Affinity
from ..support.errors import InputError
from .cytosol import AnyIon, Cytosol
from .decisions import RuleDecisions
from .recorder import Listener
from .running_pore import PythonPore
from .scheduler import SweepScheduler
from .tally import Tally


class GridlessScheduler(SweepScheduler):
    """For a cytosol that scatters an ion without ever naming its site."""

    def _put_back(self, ion: AnyIon, rests: bool) -> None:
        self._cytosol.scatter(ion, rests)


class RulePore(PythonPore):
    """Its log has a row for each sweep that it does in full."""

    def __init__(self, scheduler: SweepScheduler, cytosol: Cytosol, tally: Tally) -> None:
        super().__init__(cytosol, tally, scheduler.random)
        self.scheduler = scheduler
        self.decisions: RuleDecisions = scheduler.pore

    def run(self, sweeps: int, listener: Listener | None) -> None:
        super().run(sweeps, listener)
        # A scheduler of the user's own may well keep an ion waiting somewhere else.
        ours = type(self.scheduler) in (SweepScheduler, GridlessScheduler)
        if ours and len(self.decisions.bound) != len(self.cytosol.withdrawn):
            raise InputError(
                f"{type(self.decisions).__name__} has changed its list `bound`, so ions were lost "
                "or doubled. To let an ion go, return a Release from release().",
                "pore_class",
            )

    def sweep(self, sweeps: int) -> None:
        scheduler, decisions, tally, log = self.scheduler, self.decisions, self.tally, self.log
        step = type(scheduler).step  # the instance's own leads to the model's advance(1)
        for _ in range(sweeps):
            step(scheduler)
            tally.elapse(1, len(decisions.bound))
            if log is not None:
                low = decisions.affinity is Affinity.LOW
                log.append((tally.sweep, low, len(decisions.bound), *tally.exits))

    def is_predictable(self) -> bool:
        """A hook of the user's own has to be called every time that it would be."""
        self._own_knock, self._own_release = map(self._is_own, ("knock", "release"))
        return not self._is_own("choose_affinity")

    def quiet(self) -> int:
        pore = self.decisions
        if not pore.bound:  # then only a recording minds the gate
            return NEVER if self.log is None else pore._stay
        if self._own_release or pore._table.releases(pore._gate, pore.held):
            return 0
        return pore._stay

    def is_deaf(self) -> bool:
        pore = self.decisions
        return bool(pore.bound) and not (
            self._own_knock or pore._table.accepts(pore._gate, pore.held)
        )

    def wait(self, sweeps: int) -> None:
        self.decisions.affinity = self.decisions._run_gate(sweeps)
        self.tally.elapse(sweeps, len(self.decisions.bound))

    def redraw(self, seed: int) -> None:
        self.cytosol.redraw(seed)
        self.decisions._stay = self.decisions._draw_stay()

    def state(self) -> int:
        return self.decisions.affinity

    def bound(self) -> tuple[AnySpecies, ...]:
        return tuple(ion.species for ion in self.decisions.bound)

    def _is_own(self, hook: str) -> bool:
        """A subclass that redefines `held` changes what the rule is asked."""
        method = getattr(getattr(self.decisions, hook), "__func__", None)
        own_held = type(self.decisions).held is not RuleDecisions.held
        return own_held or method is not getattr(RuleDecisions, hook)
