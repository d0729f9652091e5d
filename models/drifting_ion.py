"""Ions that feel the membrane. A different walk is a subclass of the agent."""

from kchannel_abm import Ion, simulate


class DriftingIon(Ion):
    """Near the pore's wall, a share of its steps go straight toward that wall."""

    drift = 0.2
    reach = 3  # sites

    def choose_direction(self) -> tuple[int, ...]:
        near = self.site[0] >= self.model.parameters.size - self.reach
        if near and self.random.random() < self.drift:  # self.random keeps the run replayable
            return self.directions[0]  # toward the pore's wall
        return super().choose_direction()


if __name__ == "__main__":
    cell = {"size": 9, "n_k": 15, "p_low": 0.1, "sweeps": 50_000, "burn_in": 500, "rng": 1}
    print("basic   ", simulate(**cell))
    print("drifting", simulate(**cell, ion_class=DriftingIon))
