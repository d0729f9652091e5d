"""One sweep of the paper's model, stage by stage, as in its appendix."""

from typing import TYPE_CHECKING, Any

from ..channel.lattice import Site
from ..pores.rules import Affinity, Knock, Release
from ..pores.rules.travel import Travels
from ..pores.rules.vocabulary import Outcome, wrong_answer
from ..support.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterable

    from .agents.ion import Ion


class SweepScheduler(Travels):
    """The order of events in a sweep. Subclass it, and give it to `AgentModel(scheduler_class=)`.

    A subclass may reorder, drop or override the stages. The model counts and records each `step()`.

    Args:
        model: The model, which makes its own scheduler once the ions are on the grid.

    Attributes:
        model: That model.
        pore: Its `Pore`, which makes the decisions that the scheduler carries out.
        random: Its random numbers. Draw from these, so that the seed replays the run.

    Example:
        >>> from kchannel_abm import AgentModel
        >>> class NeverReleases(SweepScheduler):
        ...     def release(self):
        ...         pass
        >>> model = AgentModel(size=3, n_k=5, scheduler_class=NeverReleases, rng=1)
        >>> model.advance(1000)
        >>> model.bound
        (<Species.K: 0>,)
    """

    def __init__(self, model: Any) -> None:
        self.model, self.random = model, model.random
        self.pore, self._cytosol, self._tally = model._decisions, model._cytosol, model._tally
        self._rests = not model.parameters.released_moves

    def step(self) -> None:
        """One sweep."""
        self.gate()
        self.release()
        knocking = self.move()
        self.serve(knocking)

    def gate(self) -> None:
        """1. The pore takes low or high affinity, which it keeps as `pore.affinity`."""
        affinity = self.pore.choose_affinity()
        if not isinstance(affinity, Affinity):
            raise wrong_answer("choose_affinity", affinity, Affinity)
        self.pore.affinity = affinity

    def release(self) -> None:
        """2. Each bound ion exits, goes back to the mouth, or stays. All see the same `held`."""
        pore = self.pore
        if not pore.bound:
            return
        outcomes = [(ion, self._draw(pore.release(ion), Release)) for ion in pore.bound]
        pore.bound = [ion for ion, outcome in outcomes if outcome is Outcome.STAY]
        for ion, outcome in outcomes:
            if outcome is Outcome.EXIT:
                self.exit(ion, self._rests)
            elif outcome is Outcome.BACK:
                self._cytosol.put_on_mouth(ion, self._rests)

    def move(self, ions: "Iterable[Ion] | None" = None) -> "list[Ion]":
        """3. Every free ion takes a step. A step from the mouth into the pore is a knock.

        Args:
            ions: Move these alone, and in this order. By default all of them move, and ions of a
                subclass do so in a fresh random order, since they may feel each other.

        Returns:
            The ions that knock. They are still on the mouth.
        """
        return self._cytosol.knocks() if ions is None else self._cytosol.knocks(ions)

    def serve(self, knocking: "list[Ion]") -> None:
        """4. The pore answers the knocks one at a time, in random order.

        Args:
            knocking: The ions that `move` returned.
        """
        if len(knocking) > 1:
            self.random.shuffle(knocking)
        for ion in knocking:
            outcome = self._draw(self.pore.knock(ion), Knock)
            if outcome is Outcome.STAY:
                continue
            if outcome is Outcome.PUSH and self.pore.bound:
                self.exit(self.pore.bound.pop(0))
            if outcome is Outcome.EXIT:
                self.exit(ion)
            else:
                self.bind(ion)

    def reinject(self, ion: "Ion") -> Site:
        """Where an ion that has left comes back: a uniformly random site.

        Args:
            ion: The ion, which is still on the mouth or in the pore.

        Returns:
            A site of the lattice, as `dim` whole numbers.
        """
        return self.model.parameters.lattice.random_site(self.random)

    def bind(self, ion: "Ion") -> None:
        """Put an ion in the pore.

        Args:
            ion: A free ion.
        """
        self._cytosol.withdraw(ion)
        self.pore.bound.append(ion)

    def exit(self, ion: "Ion", rests: bool = False) -> None:
        """Count an ion out of the cell, and put it back at once.

        Args:
            ion: An ion that is not among the pore's `bound`.
            rests: Whether it sits out the rest of this sweep.
        """
        self._tally.exits[ion.species] += 1
        self.pore.on_exit(ion)
        self._put_back(ion, rests)

    def place(self, ion: "Ion", site: Site, rests: bool = False) -> None:
        """Put an ion on a site.

        Args:
            ion: An ion that is not among the pore's `bound`.
            site: `dim` whole numbers.
            rests: Whether it sits out the rest of this sweep.

        Raises:
            InputError: If there is no such site, or the ion is still bound.
        """
        if ion in self.pore.bound:
            raise InputError("That ion is still in the pore. Take it out of pore.bound first.")
        self._cytosol.put_on_site(ion, site, rests)

    def _put_back(self, ion: "Ion", rests: bool) -> None:
        self.place(ion, self.reinject(ion), rests)

    def _draw(self, chances: Any, kind: type[Knock | Release]) -> Outcome:
        if not isinstance(chances, kind):
            raise wrong_answer(kind.__name__.lower(), chances, kind)
        return chances.choose(self.random.random())
