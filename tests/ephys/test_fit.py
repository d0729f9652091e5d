"""Fits: known parameters come back with honest errors, and data are read as people write them."""

import json
import math
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from harness import Z_LIMIT, mean_z
from kchannel_abm import InputError, RunWarning, Scheme, simulate, theory
from kchannel_abm.ephys import fit, iv_curve
from kchannel_abm.ephys.permeation import fit_check, fitting, trial_currents
from kchannel_abm.ephys.permeation.measurements import read_measurements

K_MAX = 6.02214076e26 * 1e-9 * 1.96e-9
TRUE = {"on": 5e8, "off": 2e8}
SITE = {
    "E + K_in <-> K": ["on", "off * exp(-u / 2)"],
    "K <-> E + K_out": ["off * exp(u / 2)", "on"],
}
UNCHECKED = {"check": False, "progress": False}


def predicted(scheme, voltages=(-120, -40, 40, 120), k_ins=(30, 300), **cell):
    rows = [{"voltage": voltage, "k_in": k_in} for k_in in k_ins for voltage in voltages]
    currents = [theory.predict(scheme=scheme, **row, **cell).current.value for row in rows]
    return pd.DataFrame(rows).assign(current=currents, current_err=0.02)


@pytest.fixture(autouse=True)
def one_start(monkeypatch):
    """For speed. The first start alone must do here, and test_fit_physics.py has them all."""
    monkeypatch.setattr(fitting, "search", partial(fitting.search, starts=1))


@pytest.fixture(scope="module")
def exact():
    return predicted("one_site(on=5e8, off=2e8)")


def misses(best):
    return [(best.values[name] - true) / best.errors[name] for name, true in TRUE.items()]


def simulated(seed, duration):
    run = {"scheme": "one_site(on=5e8, off=2e8)", "duration": duration, "workers": 1, "seed": seed}
    curves = (iv_curve([-120, -40, 40, 120], k_in=k, **run).assign(k_in=k) for k in (30, 300))
    return pd.concat(curves)


def test_simulated_currents_give_their_parameters_back():
    data = simulated(1, 1e-3)
    best = fit(data, scheme="one_site", free=["on", "off"], seed=1, duration=1e-3)
    assert np.abs(misses(best)).max() < Z_LIMIT and not best.warnings
    assert all(best.errors[name] < 0.02 * true for name, true in TRUE.items())
    check = best.check
    assert (abs(check.simulated - check.fitted) / check.simulated_err).max() < Z_LIMIT
    assert len(check) == 3 and check.fitted.max() == best.table.fitted.max()
    # A cell in which diffusion costs nothing is the wrong model for these currents.
    stirred = fit(data, "one_site", diffusion=1e-6, **UNCHECKED)
    assert np.abs(misses(stirred)).max() > Z_LIMIT and "The fit is poor" in stirred.warnings[0]


def covers(scores):
    """Misses in standard errors have a mean of 0 and a mean square of 1."""
    return max(mean_z(scores, [0, 0]), mean_z(np.square(scores), [1, 1])) < Z_LIMIT


@pytest.mark.long
def test_the_errors_cover_with_simulated_ions():
    fits = (fit(simulated(seed, 1e-4), "one_site", **UNCHECKED) for seed in range(60))
    scores = np.array(list(map(misses, fits)))
    assert covers(scores) and not covers(scores / 2)


@pytest.mark.long
def test_the_errors_cover_when_they_come_from_the_scatter(exact):
    rng, data = np.random.default_rng(1), exact.drop(columns="current_err")
    noisy = (data.assign(current=rng.normal(data.current, 0.1)) for _ in range(120))
    scores = np.array([misses(fit(one, "one_site", **UNCHECKED)) for one in noisy])
    scores /= math.sqrt(6 / 4)  # Student's t with 6 degrees of freedom has that deviation
    assert covers(scores) and not covers(scores / 2)


def test_the_errors_of_a_straight_line():
    """A slow leak's current is proportional to its rate, so its fit is that of a mean."""
    leak = Scheme(pore={"P + K_in -> P + K_out": "k"}, parameters={"k": 1e3})
    data = pd.DataFrame({"voltage": [0, 1, 2, 3], "current": [1e-4, 2e-4, 3e-4, 6e-4]})
    rate = 1 / (1.602176634e-7 * 0.15)
    plain, weighted = (fit(one, leak, **UNCHECKED) for one in (data, data.assign(SEM=1e-4)))
    assert plain.values["k"] == pytest.approx(rate * 3e-4, rel=1e-4)
    assert plain.errors["k"] == pytest.approx(rate * data.current.sem(), rel=1e-4)
    assert weighted.errors["k"] == pytest.approx(rate * 1e-4 / 2, rel=1e-4)
    assert (weighted.chi_squared, weighted.degrees_of_freedom) == (pytest.approx(14), 3)


def test_a_parameter_may_change_its_sign():
    pore = {"P + K_in -> P + K_out": "k * exp(z * u)"}
    scheme = Scheme(pore=pore, parameters={"k": 1e7, "z": 0})
    data = predicted(scheme.with_parameters(k=3e7, z=-0.3))
    assert fit(data, scheme, **UNCHECKED).values == pytest.approx({"k": 3e7, "z": -0.3}, rel=1e-4)


def test_mean_currents_fit_a_gate_and_open_ones_do_not():
    data = predicted("bk(ca=0.003)", (20, 60, 100), [150])
    best = fit(data, "bk", ["ca"], current="mean", seed=1, duration=1e-4)
    assert best.values["ca"] == pytest.approx(0.003, rel=1e-4) and not best.warnings
    with pytest.raises(InputError, match="current='mean'"):
        fit(data, "bk", ["ca"])
    opened = predicted(Scheme.load("bk(off=1e8)").without_gate(), (20, 60), [150], spacing=1.85e-9)
    assert fit(opened, "bk", "off", **UNCHECKED).values["off"] == pytest.approx(1e8, rel=1e-4)


def test_an_on_rate_stops_at_k_max_and_the_file_still_runs(tmp_path):
    data = predicted("one_site(on=2e9)", spacing=2e-9)
    with pytest.warns(RunWarning, match="on at the limit"):
        best = fit(data, "one_site", **UNCHECKED)
    assert best.at_limit == ["on"] and 0.9999 * K_MAX < best.values["on"] <= K_MAX
    assert "at the limit" in repr(best) and "at the limit" in best._repr_html_()
    best.save(tmp_path / "fit.toml")
    assert "# Warning: The fit ends with on" in (tmp_path / "fit.toml").read_text("utf-8")
    assert simulate(scheme=tmp_path / "fit.toml", voltage=50, duration=1e-6).current > 0

    wider = fit(data, "one_site", spacing=2e-9, **UNCHECKED)
    wider.save(tmp_path / "fit.toml")
    assert not wider.at_limit and wider.values["on"] == pytest.approx(2e9, rel=1e-4)
    for scheme in wider.scheme, tmp_path / "fit.toml":
        assert predicted(scheme).current.tolist() == pytest.approx(wider.table.fitted.tolist())


def test_parameters_that_cannot_be_told_apart_are_named(exact):
    pore = {step: [rate.replace("off", "a * b") for rate in rates] for step, rates in SITE.items()}
    scheme = Scheme(pore=pore, parameters={"on": 8e8, "a": 1e4, "b": 1e4})
    with pytest.warns(RunWarning, match="cannot tell a and b apart"):
        best = fit(exact, scheme, **UNCHECKED)
    assert best.degrees_of_freedom == 6
    assert best.errors["a"] == best.errors["b"] == math.inf
    assert best.values["a"] * best.values["b"] == pytest.approx(2e8, rel=1e-4)
    plain = fit(exact, "one_site", **UNCHECKED)
    assert best.errors["on"] == pytest.approx(plain.errors["on"], rel=1e-3)
    with pytest.warns(RunWarning, match="hardly tell on and off apart"):
        fit(predicted("one_site", (-20, -10, 10, 20), [150]), "one_site", **UNCHECKED)
    with pytest.warns(RunWarning, match="do not depend on plug"):
        fit(predicted("sodium_block"), "sodium_block", ["on", "plug"], **UNCHECKED)


def test_a_column_that_is_a_parameter_gets_a_hint(exact):
    for header in "[Ca]i (uM)", "[Ca²⁺]in", "Internal Ca", "scheme_ca (mM)":
        with pytest.raises(InputError, match="call it scheme_ca"):
            fit(exact.assign(**{header: 10}), "bk")


def test_mean_currents_are_not_taken_for_open_ones(kchannel, tmp_path):
    data = predicted("hodgkin_huxley(on=2e8)", (-20, 0, 20), [150])
    for header in "mean_current", "Average I", "Mean current (pA)":
        means = data.rename(columns={"current": header})
        with pytest.raises(InputError, match="current='mean'"):
            fit(means, "hodgkin_huxley", "on")
    assert "as the open channel's" in repr(
        fit(means, "hodgkin_huxley", "on", current="open", **UNCHECKED)
    )
    assert "no [gate]" in repr(fit(means, "one_site", "on", **UNCHECKED))
    means.to_csv(tmp_path / "a.csv")
    flags = "--scheme", "hodgkin_huxley", "--free", "on", "--no-check", "--out", tmp_path / "b.toml"
    done = kchannel("fit", tmp_path / "a.csv", *flags, "--current", "mean")
    assert "means over open and shut times" in done.out
    assert Scheme.load(tmp_path / "b.toml").parameters["on"] == pytest.approx(2e8, rel=1e-4)
    with pytest.raises(InputError, match="current='mean'"):
        fit(tmp_path / "b_fit.csv", "hodgkin_huxley")


def test_what_the_data_do_not_depend_on_stays_as_it_was():
    data, start = predicted("sodium_block(on=5e8, off=2e8)"), Scheme.load("sodium_block")
    best = fit(data, start, **UNCHECKED)
    assert best.values == pytest.approx(TRUE | {"grip": 20}, rel=1e-3)
    assert best.scheme.parameters == {**start.parameters, **best.values}
    assert best.degrees_of_freedom == 5 and "plug, unplug, slip, depth" in repr(best)
    asked = fit(data, start, ["on", "off", "depth"], **UNCHECKED)
    assert (asked.values["depth"], asked.degrees_of_freedom) == (0.4, 6)
    with pytest.raises(InputError, match="do not depend on plug"):
        fit(data, start, "plug")


def test_a_parameter_that_matters_only_once_another_has_moved_is_fitted():
    pore = {"P + K_in -> P + K_out": "1e7 * exp(a * (u + b))"}
    scheme = Scheme(pore=pore, parameters={"a": 0, "b": 1})
    best = fit(predicted(scheme.with_parameters(a=0.2, b=2)), scheme, **UNCHECKED)
    assert best.values == pytest.approx({"a": 0.2, "b": 2}, rel=1e-4)


def test_ctrl_c_in_the_check_keeps_the_fit(kchannel, tmp_path, exact, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(fit_check, "model_for", interrupted)
    exact.to_csv(tmp_path / "a.csv")
    done = kchannel("fit", tmp_path / "a.csv", "--scheme", "one_site", "--out", tmp_path)
    assert done.status == 130 and "(5.0000 ± " in done.out and "unchecked" in done.err
    assert Scheme.load(tmp_path / "fit.toml").parameters == pytest.approx(TRUE, rel=1e-4)
    assert "unchecked" in (tmp_path / "fit.toml").read_text("utf-8")


def test_the_printed_command_runs_the_fitted_channel(kchannel, tmp_path):
    cell = {"spacing": 2e-9, "diffusion": 1e-9, "temperature": 310.15, "k_out": 20}
    data = predicted("one_site(on=5e8, off=2e8)", **cell).assign(**{"T (°C)": 37}, scheme_off=2e8)
    data.to_csv(tmp_path / "a.csv")
    flags = "--scheme", "one_site", "--spacing", "2nm", "--diffusion", 1e-9, "--k-out", 20
    done = kchannel("fit", tmp_path / "a.csv", *flags, "--no-check", "--out", tmp_path / "my fit")
    assert "Run it with temperature=310.15" in done.out
    run = kchannel(*shlex.split(done.out.splitlines()[-1])[1:], "--json", "--seed", 1)
    found = json.loads(run.out)
    assert abs(found["current"] - data.current.iloc[-1]) < Z_LIMIT * found["current_err"]
    assert {name: found["parameters"][name] for name in cell} == cell


@pytest.mark.parametrize(
    ("command", "theirs"),
    [
        ("fit a.csv --no-check", "fit.csv"),
        ("fit a.csv --no-check", "fit.toml"),
        ("iv --voltages 0 50 --duration 10us --workers 1", "iv.csv"),
        ("clamp --no-ions", "clamp.csv"),
        ("clamp --no-ions --out .", "clamp.dwt"),
        ("dwells a.dwt", "dwells.png"),
    ],
)
def test_only_our_own_files_are_replaced_unasked(kchannel, tmp_path, monkeypatch, command, theirs):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "draw", lambda *_: None)  # for speed
    Path("a.csv").write_text("V,I\n-50,-9\n20,4\n50,9\n")
    Path("a.dwt").write_text("Segment: 1 Dwells: 6\n" + "0 1\n1 2\n" * 3)
    Path(theirs).write_text(text := "time,current\n0,1\n")
    words = [*command.split(), "--scheme", "bk", *["--free", "off"] * ("fit" in command)]
    done = kchannel(*words)
    assert done.status == 2 and theirs in done.err and Path(theirs).read_text() == text
    Path(theirs).unlink()
    assert kchannel(*words).status == kchannel(*words).status == 0


def test_side_files_have_names_of_their_own(kchannel, tmp_path, monkeypatch, exact):
    monkeypatch.chdir(tmp_path)
    exact.to_csv("a.csv")
    for name in "p.csv", "p.png", "p.toml":
        Path(name).write_text("mine")
    done = kchannel("fit", "a.csv", "--scheme", "one_site", "--no-check", "--out", "p.toml")
    assert "Wrote p.toml, p_fit.csv and p_fit.png." in done.out
    assert Path("p.csv").read_text() == Path("p.png").read_text() == "mine"


def test_currents_of_the_wrong_sign_are_called_out_even_without_errors(exact):
    with pytest.warns(RunWarning, match="poor.*outward currents are positive"):
        fit(
            exact.drop(columns="current_err").assign(current=-exact.current),
            "one_site",
            check=False,
        )


def test_what_was_left_out_or_assumed_is_said(exact):
    with pytest.warns(RunWarning, match="row 2 has no current.*2 in all"):
        best = fit(exact.assign(current=exact.current.drop([1, 5])), "one_site", **UNCHECKED)
    assert len(best.table) == 6 and "k_out=150, na_in=0, na_out=0" in repr(best)


def test_the_check_catches_a_theory_that_is_off(exact, monkeypatch):
    stirred = partial(trial_currents.solve_scheme, well_stirred=True)
    monkeypatch.setattr(trial_currents, "solve_scheme", stirred)
    with pytest.warns(RunWarning, match="At 120 mV the fitted scheme simulates to"):
        fit(exact, "one_site", seed=1, duration=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "voltage,current,current_err,k_in\n-50,-2.5,0.1,150\n50,2,0.2,20\n",
        "V (mV),I (pA),SEM,[K]in (mM)\n-50,-2.5,0.1,150\n50,2,0.2,20\n",
        "Patch 3\n\nVm [V];I [nA];s.e.m.;[K⁺]ᵢ (M)\n-0,05;-0,0025;1e-4;0,15\n0,05;0,002;2e-4;0,02",
        "V/mV\tI (nA)\tError (fA)\tKi\tn\n−50\t-0.0025\t100\t150\t7\n50\t0.002\t200\t20\t5\n",
        "Voltage,Current,Error,K_in\nV,nA,-,(M)\n-0.05,-0.0025,1e-4,0.15\n0.05,0.002,2e-4,0.02\n",
        "V,i,I_err,Internal KCl,notes\n-50 mV,-2.5,0.1,150,a\n0,,,150,lost\n50,2 pA,0.2,20 mM,b\n",
        "Test potential (mV),IK (pA),Std. Error,K-in (mM),Po (%)\n-50,-2.5,.1,150,5\n50,2,.2,20,9",
        "Vtest (mV),Open current (µA),SE,[K+]i,Cell #\n-50,-2.5e-6,1e-7,150,1\n50,2e-6,2e-7,20,2",
        "V,Single-channel current,SEM,Ki\n-50,-0.0025 nA,1e-4,150\n50,2000 fA,0.2 pA,20\n",
    ],
)
def test_headers_as_people_write_them(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    assert read_measurements(tmp_path / "a.csv", mean=False)[0].to_dict("list") == {
        "voltage": [-50, 50],
        "current": [-2.5, 2],
        "current_err": [0.1, 0.2],
        "k_in": [150, 20],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("V,I,[K] (mM)\n10,1,5", "which side"),
        ("V,I,SD\n10,1,5", "scatter"),
        ("V,I,I SD\n10,1,5", "scatter"),
        ("V pipette,I\n10,1", "either sign"),
        ("V,I,E_K\n10,1,5", "E_K"),
        ("V,I,I_K\n10,1,5", "I_K"),
        ("V,I,I (nA)\n10,1,5", "both current"),
        ("V,I (pS)\n10,1", "no known unit"),
        ("V,I\n0.05,1", r"V \(V\)"),
        ("V,I\n50,1e-12", r"I \(A\)"),
        ("V,I,[K]in\n50,1,0.15", r"\[K\]in \(M\)"),
        ("V,I (pA)\nmV,nA\n10,1", "header says pA"),
        ("V,SEM\n10,1", "no column for the current"),
        ("V,I,SEM\n10,1,0.1\n20,2,", "row 3.*no current_err"),
        ("V,I,SEM\n10,1,0", "row 2.*above 0"),
        ("V,I\n10,1\n20,two", "row 3"),
        ("V,I,Ko\n10,1,5\n20,2,-5", "row 3.*k_out"),
        ("V,I\n10,1\n20,2", "too few"),
        ("V,I\n", "0 currents"),
        *(
            (f"V,I,{header}\n10,1,5", "may change its meaning")
            for header in ("SEM (%)", "% error", "[K]in (%)", "I ± SEM", "I+SEM", "mean-SEM")
        ),
        *(
            (f"V,{header}\n10,1", "may change")
            for header in ("I (%)", "-I (pA)", "|I| (pA)", "<I>")
        ),
        *((f"{header},I\n10,1", "may change") for header in ("-V (mV)", "−V", "∆V", "V'", "V/m")),
        ("-V,-I\n10,1", "'-' in '-V'"),
        ("V,I\nmV,-pA\n10,1", "row 2"),
        ("V,I,SEM\n10,1,5%", "not in %"),
        ("V,I\n10,1 nA\n20,2", "row 3.*unit of this I is ambiguous"),
        ("V,I,t\n10,1,300", "unit of this t is ambiguous"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        fit(tmp_path / "a.csv", "one_site")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"free": ["of"]}, "off"),
        ({"free": []}, "list of parameters"),
        ({"current": "peak"}, "'open' or 'mean'"),
        ({"k_in": 5}, "have a column"),
        ({"scheme": None}, "needs a scheme"),
        ({"scheme": "one_site(on=2e9)", "free": "off"}, "k_max"),
        ({"duration": -1}, "duration"),
    ],
)
def test_bad_requests(exact, keywords, message):
    with pytest.raises(InputError, match=message):
        fit(exact, **{"scheme": "one_site"} | keywords)


def test_the_figure_has_the_data_and_a_curve_for_each_concentration(exact):
    top, _ = fit(exact, "one_site", **UNCHECKED).plot().axes
    names = [text.get_text() for text in top.get_legend().texts]
    assert names == ["[K]in 30 mM", "[K]in 300 mM", "fit"]
    curves = [line.get_ydata() for line in top.lines if len(line.get_ydata()) > 10]
    assert np.array(curves)[:, [0, -1]].ravel() == pytest.approx(exact.current[[0, 3, 4, 7]])


def test_at_one_voltage_the_figure_is_a_curve_of_saturation():
    data = pd.concat(
        predicted("one_site", [100], [k], k_out=k).assign(k_out=k) for k in (9, 90, 900)
    )
    top, bottom = fit(data, "one_site", **UNCHECKED).plot().axes
    assert bottom.get_xlabel() == "symmetric [K] (mM)"
    (curve,) = (line.get_ydata() for line in top.lines if len(line.get_ydata()) > 10)
    assert curve[[0, -1]] == pytest.approx(data.current.to_numpy()[[0, -1]])


def test_the_command(kchannel, tmp_path, exact):
    headers = {"voltage": "V (mV)", "current": "I (pA)", "current_err": "SEM", "k_in": "[K]in (mM)"}
    exact.rename(columns=headers).to_excel(tmp_path / "data.xlsx", index=False)
    flags = "--scheme", "one_site", "--free", "on,", "off", "--out", tmp_path
    done = kchannel("fit", tmp_path / "data.xlsx", *flags, "--seed", 1, "--duration", "0.2ms")
    assert (done.status, done.err) == (0, "") and "(5.0000 ± " in done.out and "seed 1" in done.out
    assert Scheme.load(tmp_path / "fit.toml").parameters == pytest.approx(TRUE, rel=1e-4)
    table = pd.read_csv(tmp_path / "fit.csv")
    assert table.fitted.tolist() == pytest.approx(exact.current.tolist(), rel=1e-4)
    assert (tmp_path / "fit.png").exists()
    done = kchannel("fit", tmp_path / "fit.csv", *flags)
    assert done.status == 2 and "overwrite the input" in done.err
