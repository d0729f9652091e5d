"""Fits from poor starts, with any ion and both sides, and for the capture radius."""

import json
import math
import shlex

import numpy as np
import pandas as pd
import pytest

from harness import Z_LIMIT
from kchannel_abm import InputError, RunWarning, Scheme, theory
from kchannel_abm.ephys import fit, iv_curve
from kchannel_abm.ephys.permeation import trial_currents
from kchannel_abm.ephys.permeation.measurements import read_measurements

UNCHECKED = {"check": False, "progress": False}
SITE = {
    "E + K_in <-> K": ["on", "off * exp(-u / 2)"],
    "K <-> E + K_out": ["off * exp(u / 2)", "on"],
}
LEAKY = Scheme(
    SITE | {"E + K_in <-> E + K_out": ["leak / exprel(-u)", "leak / exprel(u)"]},
    parameters={"on": 2e8, "off": 2e8, "leak": 1e7},
)
RUBIDIUM = Scheme(
    {"P + Rb_in <-> P + Rb_out": ["p / exprel(-u)", "p / exprel(u)"]},
    parameters={"p": 1e8},
    ions={"Rb": {"mobility": 1.06}, "Ba": {"charge": 2}, "Cl": {"charge": -1}},
)
SUCROSE = 1.96e-9, 2.8e-10  # m²/s


def predicted(scheme, voltages=(-120, 40, 120), **cell):
    currents = [theory.predict(scheme=scheme, voltage=v, **cell).current.value for v in voltages]
    return pd.DataFrame({"voltage": voltages, "current": currents, "current_err": 0.01})


@pytest.mark.parametrize(
    "start",
    [
        {"leak": 0},
        *(
            pytest.param(start, marks=pytest.mark.long)
            for start in ({"leak": 1}, {"leak": 0, "off": 0}, {"leak": 1e-30, "off": 1e30})
        ),
    ],
)
def test_rates_come_back_from_starts_that_are_far_too_small_far_too_large_or_zero(start):
    scheme = LEAKY.with_parameters(**start)
    best = fit(predicted(LEAKY), scheme, ["off", "leak"], **UNCHECKED)
    assert best.values == pytest.approx({"off": 2e8, "leak": 1e7}, rel=1e-4)
    assert not best.warnings and "starts led to this fit" in repr(best)


def test_a_blocker_whose_two_rates_start_at_zero_is_not_said_to_have_no_bearing():
    block = {"P + Na_in <-> B": ["plug * exp(u / 2)", "1e7 * unplug"]}
    truth = Scheme({"P + K_in -> P + K_out": 1e7} | block, parameters={"plug": 1e8, "unplug": 1})
    data = predicted(truth, na_in=50)
    best = fit(data, truth.with_parameters(plug=0, unplug=0), na_in=50, **UNCHECKED)
    assert best.table.fitted.tolist() == pytest.approx(data.current.tolist(), abs=1e-3)


def test_ctrl_c_in_the_search_keeps_the_best_so_far(kchannel, tmp_path, monkeypatch):
    solve, calls = trial_currents.solve_scheme, iter(range(10**6))

    def impatient(*arguments, **keywords):
        if next(calls) == 30:
            raise KeyboardInterrupt
        return solve(*arguments, **keywords)

    predicted("one_site(off=2e8)").to_csv(tmp_path / "a.csv")
    monkeypatch.setattr(trial_currents, "solve_scheme", impatient)
    flags = "--scheme", "one_site(off=2e7)", "--free", "off", "--out", tmp_path
    done = kchannel("fit", tmp_path / "a.csv", *flags)
    assert done.status == 130 and "best values so far" in done.err
    assert Scheme.load(tmp_path / "fit.toml").parameters["off"] == pytest.approx(2e8, rel=0.1)


def test_a_rate_that_fails_between_the_data_leaves_a_gap_in_the_figure():
    scheme = Scheme({"P + K_in -> P + K_out": "k * sqrt(V**2 - 100)"}, parameters={"k": 1e5})
    best = fit(predicted(scheme, (-60, 60)), scheme, **UNCHECKED)
    with pytest.warns(RunWarning, match="curve has a gap.*sqrt"):
        top, _ = best.plot().axes
    (line,) = (line for line in top.lines if len(line.get_ydata()) > 10)
    assert np.nanmax(line.get_ydata()) == pytest.approx(best.table.fitted.max())


@pytest.mark.parametrize(
    ("header", "name"),
    [
        *((header, "rb_out") for header in ("[Rb]out (mM)", "rb_out", "[Rb⁺]ₒ", "External RbCl")),
        ("[Ba2+]i", "ba_in"),
        ("Internal BaCl2", "ba_in"),
        ("[Cl⁻]o", "cl_out"),
        ("Rb mobility", "rb_mobility"),
        ("diffusion", "diffusion"),
        ("D (m²/s)", "diffusion"),
    ],
)
def test_columns_for_any_ion_and_for_diffusion(header, name):
    data = pd.DataFrame({"V": [50], "I": [2], header: [3]})
    assert read_measurements(data, False, RUBIDIUM).points[name].tolist() == [3]


def test_an_undeclared_ion_is_shown_the_line_to_add():
    for header in "[Cs]out (mM)", "cs_out":
        with pytest.raises(InputError, match=r"\[ions\].*Cs = "):
            fit(pd.DataFrame({"V": [50], "I": [2], header: [3]}), "one_site")


@pytest.mark.long
def test_a_declared_ion_that_diffuses_on_both_sides(kchannel, tmp_path):
    truth, cell = RUBIDIUM.with_parameters(p=2e8), {"rb_in": 50, "k_in": 0, "k_out": 0}
    data = pd.concat(
        predicted(truth, (-60, 40), rb_out=c, outside="diffusing", **cell).assign(rb_out=c)
        for c in (20, 100)
    )
    stirred = fit(data, RUBIDIUM, **cell, **UNCHECKED)
    assert "leaves diffusion out of inward currents" in repr(stirred)
    assert stirred.values["p"] < 1.9e8 and "poor" in stirred.warnings[0]

    data.rename(columns={"rb_out": "[Rb]out (mM)"}).to_csv(tmp_path / "a.csv")
    (tmp_path / "rb.toml").write_text(RUBIDIUM.to_toml())
    flags = "--scheme", tmp_path / "rb.toml", "--rb-in", 50, "--k-in", 0, "--k-out", 0
    flags += "--outside", "diffusing", "--duration", "0.2ms", "--seed", 1
    done = kchannel("fit", tmp_path / "a.csv", *flags, "--out", tmp_path)
    assert (done.status, done.err) == (0, "") and "well stirred" not in done.out
    saved = Scheme.load(tmp_path / "fit.toml")
    assert (saved.parameters["p"], saved.outside) == (pytest.approx(2e8, rel=1e-4), "diffusing")
    run = json.loads(
        kchannel(*shlex.split(done.out.splitlines()[-1])[1:], "--json", "--seed", 1).out
    )
    assert abs(run["current"] - data.current.iloc[-1]) < Z_LIMIT * run["current_err"]


def test_mean_currents_give_a_gate_with_a_sublevel_back():
    gate = {"C <-> O": [300, 100], "O <-> S": ["sink", 200]}
    pore = {"P + K_in <-> P + K_out": ["2e8 / exprel(-u)", "2e8 / exprel(u)"]}
    truth = Scheme(pore, gate, {"O": 1, "S": 0.4}, {"sink": 400})
    start = truth.with_parameters(sink=50)
    best = fit(predicted(truth, [100]), start, current="mean", seed=1, duration=1e-4)
    assert best.values["sink"] == pytest.approx(400, rel=1e-3) and not best.warnings
    assert abs(best.check.simulated - best.check.fitted)[0] < Z_LIMIT * best.check.simulated_err[0]


def test_a_gate_of_parts_and_formulas_is_fitted_and_saved_in_its_short_form(tmp_path):
    part = {"copies": 4, "open": ["up"], "down <-> up": ["lean", "1 / lean"]}
    short = {"gate": {"n": part}, "formulas": {"lean": "exp((V - half) / 40)"}, "per": "ms"}
    truth = Scheme(**short, parameters={"half": -20}, conductance=20)
    start = Scheme(**short, parameters={"half": 30}, conductance=5)
    data = predicted(truth, (-20, 10, 60), k_out=5)
    best = fit(data, start, ["half", "conductance"], current="mean", k_out=5, **UNCHECKED)
    assert best.values == pytest.approx({"half": -20, "conductance": 20}, rel=1e-4)
    best.save(tmp_path / "fit.toml")
    assert "copies = 4" in (tmp_path / "fit.toml").read_text("utf-8")
    again = predicted(tmp_path / "fit.toml", (-20, 10, 60), k_out=5)
    assert again.current.tolist() == pytest.approx(best.table.fitted.tolist())


@pytest.mark.filterwarnings("error")
def test_the_keyword_conductance_replaces_the_pore_of_the_fitted_scheme():
    data = predicted("hodgkin_huxley", (-30, 60), conductance=12, k_out=20)
    keywords = {"conductance": 40, "k_out": 20, "duration": 1e-4, "seed": 1}
    best = fit(data, "hodgkin_huxley", "conductance", current="mean", **keywords)
    assert best.scheme.conductance == pytest.approx(12, rel=1e-4) and best.scheme.gate
    (line,) = (line for line in best.plot().axes[0].lines if len(line.get_ydata()) > 10)
    assert line.get_ydata()[-1] == pytest.approx(data.current[1], rel=1e-4)


@pytest.mark.long
def test_a_known_capture_radius_comes_back_from_simulated_currents(tmp_path):
    """In sucrose diffusion limits the current, and so tells the mouth from the on-rate."""
    cell = {"scheme": "one_site(on=3e8, off=4e8)", "size": 25, "k_in": 100, "k_out": 100}
    run = {"spacing": 2e-9, "duration": 4e-3, "seed": 1, "workers": 1}
    data = pd.concat(
        iv_curve([60, 150], diffusion=d, **cell, **run).assign(diffusion=d) for d in SUCROSE
    )
    start = cell | {"scheme": "one_site(on=1e12, off=4e8)"}
    best = fit(data, free=["spacing", "on"], **start, duration=2e-4, seed=1)
    assert abs(best.capture_radius - 2.3776) < Z_LIMIT * best.capture_radius_err < 0.4
    assert abs(best.values["on"] - 3e8) < Z_LIMIT * best.errors["on"] and not best.warnings
    assert best.capture_radius == pytest.approx(0.11888e10 * best.values["spacing"], rel=1e-4)
    assert "capture radius of 2." in repr(best)
    best.save(tmp_path / "fit.toml")
    assert Scheme.load(tmp_path / "fit.toml").spacing == best.values["spacing"]
    held = fit(data, free="on", spacing=1.5e-9, **start, **UNCHECKED)
    assert "poor" in held.warnings[-1] and math.isnan(held.capture_radius)


def test_currents_are_smooth_in_the_spacing_though_there_are_few_ions():
    channel = trial_currents.Trial.of(
        {"scheme": "one_site", "size": 5, "k_in": 100, "voltage": 100}
    )
    model = trial_currents.TrialCurrents([channel])
    currents = [model.currents({"spacing": a})[0] for a in np.linspace(1e-9, 1.1e-9, 11)]
    steps = np.diff(currents)  # from 7.5 ions to 10
    assert steps.min() > 0.8 * steps.max() > 0


def test_a_fitted_spacing_that_holds_too_many_ions_does_not_lose_the_fit():
    sink = Scheme({"P + K_in -> P + K_out": "k_max"})
    data = predicted(sink, [0], spacing=6e-9, size=25)
    with pytest.warns(RunWarning, match="cannot be checked by simulation.*smaller size"):
        best = fit(data, sink, "spacing")
    assert best.values["spacing"] == pytest.approx(6e-9, rel=0.03) and best.check is None
    assert best.plot().axes
