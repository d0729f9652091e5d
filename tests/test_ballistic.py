"""The ballistic ion of models/, and the quicker copy of it that the study uses."""

import math
import runpy
import sys

import numpy as np
import pytest
from PIL import Image

from harness import ROOT, Z_LIMIT, mean_z, measure, python, z_score
from kchannel_abm import AgentModel, EventModel, InputError, Species

BallisticIon = runpy.run_path(ROOT / "models" / "ballistic_ion.py")["BallisticIon"]
STUDY = ROOT / "batch_runs" / "ballistic.py"


@pytest.fixture(scope="module")
def study():
    return runpy.run_path(STUDY)


class Glancing(BallisticIon):
    """Wrong: it leaves a wall at a uniform angle, not by the cosine law."""

    def choose_direction(self):
        before, step = list(self.velocity), super().choose_direction()
        if self.velocity != before:
            axis, angle = step[0] == 0, self.random.uniform(-math.pi / 2, math.pi / 2)
            self.velocity[axis] = -step[axis] * math.cos(angle)
            self.velocity[not axis] = math.sin(angle)
        return step


@pytest.mark.parametrize(("kind", "fair"), [(BallisticIon, True), (Glancing, False)])
def test_it_knocks_on_a_shut_pore_as_often_as_a_walker(kind, fair):
    class Counting(kind):
        knocks = 0

        def choose_direction(self):
            step = super().choose_direction()
            self.knocks += (self.site, step) == ((2, 1), (1, 0))
            return step

    model = AgentModel(size=3, n_k=0, n_na=40, p_low=0, ion_class=Counting, rng=1)
    model.advance(4000)
    rates = [agent.knocks / 4000 for agent in model.agents if agent.species is Species.NA]
    assert (mean_z(rates, 1 / (4 * 3**2)) < Z_LIMIT) == fair


def test_it_flies_straight_between_walls():
    model = AgentModel(size=1001, n_k=1, n_na=0, ion_class=BallisticIon, rng=1)
    (ion,) = (agent for agent in model.agents if agent.species is Species.K)
    start, velocity = np.array(ion.site), np.array(ion.velocity)
    model.advance(50)
    assert abs(ion.site - start - 50 * velocity / abs(velocity).sum()).max() <= 1


def test_it_needs_a_plane():
    with pytest.raises(InputError, match="dim=2, not 1"):
        AgentModel(size=5, dim=1, n_k=1, ion_class=BallisticIon)


def test_the_studys_flights_have_a_walkers_mean(study):
    rng = np.random.default_rng(1)
    flights = [study["flight"](11, 10, 5, rng) for _ in range(30_000)]
    assert mean_z(flights, 4 * 11**2) < Z_LIMIT


@pytest.mark.long
@pytest.mark.parametrize(("p_low", "sweeps"), [(0.5, 60_000), (0.05, 10**6)])
def test_the_study_follows_the_agents_and_not_a_walker(study, p_low, sweeps):
    cell = {"size": 7, "n_k": 8, "n_na": 0, "p_low": p_low}
    agents = measure(AgentModel, sweeps, **cell, ion_class=BallisticIon)
    walkers = measure(EventModel, 10**7, **cell)
    fluxes = [study["ballistic_flux"](8, p_low, 10**5, seed, size=7) for seed in range(16)]
    flux, error = np.mean(fluxes), np.std(fluxes, ddof=1) / 4
    near, far = (
        z_score(flux, other.flux_k, math.hypot(error, other.flux_k_err))
        for other in (agents, walkers)
    )
    assert near < Z_LIMIT < far


@pytest.mark.long
def test_the_study_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["ballistic.py", "1e5"])
    runpy.run_path(STUDY, run_name="__main__")
    assert capsys.readouterr().out.count("±") == 15
    assert Image.open(tmp_path / "results" / "ballistic.png").width > 500


@pytest.mark.long
def test_the_example_runs():
    done = python(ROOT / "models" / "ballistic_ion.py")
    assert (done.returncode, done.stderr, done.stdout.count("K flux")) == (0, "", 2)
