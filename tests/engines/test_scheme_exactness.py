"""Every engine samples a scheme's dynamics rightly."""

import math

import numpy as np
import pytest
from pytest import approx

from harness import Z_LIMIT, case_id, mean_z, measure, reference, reference_scheme, worst_z, z_score
from kchannel_abm import AgentModel, EventModel, NumpyModel, Scheme, Species, theory
from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.events import scheme_state
from kchannel_abm.engines.scheme_pore import SchemePore

TINY = reference("scheme_tiny.csv")
SWEEPS = {"agents": 100_000, "numpy": 40_000, "events": 10_000_000}
KT = 25.692579  # mV at 298.15 K


def leak(chance, **more):
    return Scheme({"P + K_in -> P + K_out": f"{chance} * k_max"}, **more)


def well_seen(exact, sweeps):
    """A flux that gives under 50 crossings has no sound error bar, and the run says so."""
    return {name: x for name, x in exact.items() if not 0 < abs(x) * sweeps < 50}


@pytest.mark.parametrize("case", TINY, ids=case_id)
@pytest.mark.long
def test_tiny_channels(engine, case):
    keywords, exact = case
    sweeps = SWEEPS[engine.engine]
    assert worst_z(measure(engine, sweeps, **keywords), well_seen(exact, sweeps)) < Z_LIMIT


def test_a_tiny_channel_with_every_kind_of_reaction(engine):
    keywords, exact = TINY[2]
    assert worst_z(measure(engine, SWEEPS[engine.engine] // 5, **keywords), exact) < Z_LIMIT


@pytest.mark.parametrize("engine", [AgentModel, NumpyModel])
def test_harness_rejects_one_reaction_a_sweep(engine, monkeypatch):
    plan = SchemePore._plan

    def not_in_this_sweep(pore, instant):
        plan(pore, 1)

    monkeypatch.setattr(SchemePore, "_plan", not_in_this_sweep)
    keywords, exact = TINY[2]
    assert worst_z(measure(engine, SWEEPS[engine.engine] // 5, **keywords), exact) > Z_LIMIT


def test_harness_rejects_keeping_the_knock_of_an_ion_that_was_moved(monkeypatch):
    class Forgetful(set):
        def add(self, ion):
            pass

    keywords, exact = TINY[0]
    model = AgentModel(**keywords, rng=1, burn_in=1000)
    model._pore._placed = Forgetful()
    model.advance(SWEEPS["agents"])
    assert worst_z(model.result(), exact) > Z_LIMIT


@pytest.mark.parametrize("case", reference("scheme_full_size.csv"), ids=case_id)
@pytest.mark.parametrize(("engine", "events"), [(NumpyModel, 1e4), (EventModel, 3e6)])
@pytest.mark.long
def test_full_size(engine, events, case):
    keywords, expected = case
    sweeps = int(events / (abs(expected["flux_k"]) + abs(expected["flux_na"])))
    result = measure(engine, sweeps, **keywords, burn_in=20_000)
    assert worst_z(result, well_seen(expected, sweeps)) < Z_LIMIT


@pytest.mark.parametrize(("size", "dim"), [(7, 1), (5, 2), (3, 3)])
def test_a_leak_is_exact(engine, size, dim):
    lattice, cell = Lattice(size, dim), {"size": size, "dim": dim, "n_k": 8, "k_out": 0}
    result = measure(engine, SWEEPS[engine.engine] // 4, scheme=leak(0.7), **cell)
    exact = 8 / (lattice.arrival_time + lattice.return_time * (1 / 0.7 - 1))
    well_stirred = 8 * 0.7 / lattice.return_time
    assert worst_z(result, {"flux_k": exact}) < Z_LIMIT
    assert engine is not EventModel or worst_z(result, {"flux_k": well_stirred}) > Z_LIMIT


def test_the_diffusion_limit_in_picoamperes():
    result = measure(EventModel, 10**8, scheme=leak(1), size=101, burn_in=10**5)
    limit = 0.15 * 1.18034e9 / 1.3388 * 1.602177e-7  # 21 pA
    # A cell of 101 sites a side lies 0.3% above an endless one.
    assert abs(result.current - limit) < 0.004 * limit + Z_LIMIT * result.current_err
    assert (result.open_probability, result.open_probability_err) == (1, 0)


@pytest.mark.parametrize("scheme", ["one_site", "sodium_block", "affinity_switch"])
def test_a_passive_pore_reverses_at_the_nernst_potential(scheme):
    cell = {"scheme": scheme, "size": 21, "n_k": 800, "k_out": 15}
    nernst = KT * math.log(15 / (800 / (21**3 * 6.02214076e-4)))
    # A trial says how long a run puts the flux at 1 mV off three times the limit from zero.
    trial, off = 10**7, theory.predict(**cell, voltage=nernst + 1).flux_k.value
    error = measure(EventModel, trial, **cell, voltage=nernst, rng=2).flux_k_err
    sweeps = int(trial * (3 * Z_LIMIT * error / off) ** 2)
    assert worst_z(measure(EventModel, sweeps, **cell, voltage=nernst), {"flux_k": 0}) < Z_LIMIT
    assert worst_z(measure(EventModel, sweeps, **cell, voltage=nernst + 1), {"flux_k": 0}) > Z_LIMIT


def test_open_time_is_counted_within_sweeps(engine):
    result = measure(engine, 20_000, scheme=reference_scheme("mixed.toml"), size=1, n_k=1, n_na=1)
    assert z_score(result.open_probability, 0.75, result.open_probability_err) < Z_LIMIT
    # A gate that flips 30 times a sweep is averaged within each one, and not sampled at its end.
    flicker = leak(1, gate={"O <-> C": ["30 / dt", "30 / dt"]}, open=["O"])
    result = measure(engine, 2000, scheme=flicker, size=1, n_k=0)
    assert result.open_probability_err == approx(math.sqrt(1 / 120 / 2000), rel=0.5)


def test_the_gate_starts_in_its_stationary_law(engine):
    cell = {"scheme": "hodgkin_huxley", "size": 1, "n_k": 1, "base_seed": 1}
    opened = [engine(**cell, replicate=n).scheme_state.open for n in range(400)]
    assert mean_z(opened, 0.681923) < Z_LIMIT < mean_z(opened, 0.5)


def test_the_first_sweeps_are_those_of_the_agents():
    keywords = {"scheme": reference_scheme("mixed.toml"), "size": 3, "n_k": 40, "n_na": 30}

    def counts(engine, replicate):
        model, row = engine(**keywords, na_out=200, base_seed=1, replicate=replicate), []
        for sweeps in 1, 1, 6:
            model.advance(sweeps)
            result = model.result()
            row += [result.exits_k, result.entries_na, result.open_probability, len(model.bound)]
        return row

    agents, *others = (
        np.array([counts(engine, 1000 * e + n) for n in range(500)])
        for e, engine in enumerate([AgentModel, NumpyModel, EventModel])
    )
    for samples in others:
        assert mean_z(samples - agents, np.zeros(12)) < Z_LIMIT


def test_a_long_closure_is_skipped_without_a_trace(monkeypatch):
    # Openings are too short to drain the line, and most closures outlast 45 relaxation times.
    gated = leak(1, gate={"O <-> C": ["0.02 / dt", "0.0004 / dt"]}, open=["O"])
    cell = {"scheme": gated, "size": 12, "dim": 1, "n_k": 6, "k_out": 0}

    def per_time_open(mixing):
        monkeypatch.setattr(scheme_state, "MIXING", mixing)
        runs = [measure(EventModel, 2 * 10**6, **cell, rng=seed) for seed in range(40)]
        return np.array([run.flux_k / run.open_probability for run in runs])

    never = per_time_open(10**9)
    assert mean_z(per_time_open(45) - never[::-1], 0) < Z_LIMIT
    # With short closures, scattering afresh would wipe out a depletion that is still there.
    cell["scheme"] = leak(1, gate={"O <-> C": ["0.02 / dt", "0.02 / dt"]}, open=["O"])
    assert mean_z(per_time_open(0) - per_time_open(10**9)[::-1], 0) > Z_LIMIT


@pytest.mark.parametrize("crowded", [0, math.inf], ids=["all near", "some far"])
@pytest.mark.parametrize("case", TINY, ids=case_id)
def test_a_pore_that_falls_asleep_at_every_chance_is_exact(monkeypatch, case, crowded):
    monkeypatch.setattr(scheme_state, "PATIENCE", 0)
    monkeypatch.setattr(scheme_state, "CROWDED", crowded)
    keywords, exact = case
    assert worst_z(measure(EventModel, 10**6, **keywords), well_seen(exact, 10**6)) < Z_LIMIT


@pytest.mark.parametrize(("size", "dim", "n_k"), [(11, 2, 200), (8, 1, 40)])
def test_ions_that_catch_up_in_bulk_are_as_if_followed(size, dim, n_k):
    # Closures are too short for the cell to recover, so it matters what the ions do in them.
    gated = leak(1, gate={"O <-> C": ["0.3 / dt", "0.3 / dt"]}, open=["O"])
    cell = {"scheme": gated, "size": size, "dim": dim, "n_k": n_k, "k_out": 0}

    def flux(seed, **changes):
        model = EventModel(**cell, rng=seed, burn_in=1000)
        model._pore.arrays = model._pore.arrays._replace(**changes)
        model.advance(2 * 10**6)
        return model.result()

    def z(one, other):
        return z_score(one.flux_k, other.flux_k, math.hypot(one.flux_k_err, other.flux_k_err))

    followed = flux(1, patience=10**15)
    assert z(flux(2, patience=0), followed) < Z_LIMIT
    assert z(flux(3, patience=0, forgetting=0), followed) > Z_LIMIT


def test_reactions_keep_their_instants_after_10_to_the_15_sweeps():
    pore = {"Asleep -> A": "5e-15 / dt", "A <-> B": ["3 / dt", "1 / dt"]}
    model = EventModel(scheme=Scheme(pore, open=["B"]), size=3, n_k=0, rng=2)
    asleep = model._pore.idle()
    assert 10**13 < asleep < 10**15
    model.advance(asleep + 1)
    model.set_voltage(0)
    model.advance(10**5)
    result = model.result()
    assert z_score(result.open_probability, 0.75, result.open_probability_err) < Z_LIMIT


def test_rules_in_three_dimensions(engine):
    keywords = {"size": 3, "dim": 3, "n_k": 1, "n_na": 1, "p_low": 0.3, "rule": "leaky(0.5)"}
    solved = vars(theory.exact_chain(**keywords))
    assert worst_z(measure(engine, 5 * SWEEPS[engine.engine] // 2, **keywords), solved) < Z_LIMIT


@pytest.mark.parametrize("engine", [AgentModel, NumpyModel])
def test_the_density_in_three_dimensions(engine):
    exact, samples = theory.sodium_density(1, size=3, dim=3), []
    for replicate in range(40):
        model = engine(size=3, dim=3, n_k=0, n_na=2000, p_low=1, base_seed=1, replicate=replicate)
        model.advance(30)  # five relaxation times
        samples.append(np.bincount(model.positions(Species.NA) @ [9, 3, 1], minlength=27) / 2000)
    assert mean_z(samples, exact) < Z_LIMIT < mean_z(samples, np.full(27, 1 / 27))


@pytest.mark.long
def test_the_error_bar_of_the_current_covers():
    keywords, exact = TINY[3]
    runs = [measure(EventModel, 30_000, **keywords, rng=seed) for seed in range(600)]
    current = (exact["flux_k"] + exact["flux_na"]) * 1.602176634e-7 * 4 * 1.96e9

    def coverage(error):
        return np.mean([abs(run.current - current) < 1.96 * error(run) for run in runs])

    assert 0.92 <= coverage(lambda run: run.current_err) <= 0.98
    net_poisson = coverage(lambda run: abs(run.current) / abs(run.sweep * run.flux_na) ** 0.5)
    assert not 0.92 <= net_poisson <= 0.98
    opened = [abs(run.open_probability - 0.75) < 1.96 * run.open_probability_err for run in runs]
    assert 0.92 <= np.mean(opened) <= 0.98
