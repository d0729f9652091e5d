"""A pore with memory. A rule cannot remember, so this is a subclass of the agent."""

from kchannel_abm import Affinity, Ion, Knock, Pore, simulate


class InactivatingPore(Pore):
    """After a burst of exits it shuts for a while, as real channels do."""

    burst = 3  # exits...
    within = 100  # ...in this many sweeps...
    rest = 300  # ...shut it for this many

    recent_exits: tuple[int, ...] = ()
    shut_until = 0

    def on_exit(self, ion: Ion) -> None:
        now = self.model.clock
        self.recent_exits = (*(then for then in self.recent_exits if then > now - self.within), now)
        if len(self.recent_exits) >= self.burst:
            self.shut_until = now + self.rest

    @property
    def shut(self) -> bool:
        return self.model.clock < self.shut_until

    def choose_affinity(self) -> Affinity:
        usual = super().choose_affinity()  # the gate runs on underneath
        return Affinity.HIGH if self.shut else usual

    def knock(self, ion: Ion) -> Knock:
        return Knock() if self.shut else super().knock(ion)


if __name__ == "__main__":
    cell = {"size": 7, "n_k": 15, "p_low": 0.1, "sweeps": 50_000, "burn_in": 500, "rng": 1}
    print("basic       ", simulate(**cell))
    print("inactivating", simulate(**cell, pore_class=InactivatingPore))
