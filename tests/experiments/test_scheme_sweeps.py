"""Sweeps of schemes, of arguments and to a precision, and the tables that they hand out."""

import shutil

import mesa
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from harness import ROOT, Z_LIMIT, python, z_score
from kchannel_abm import EventModel, InputError, RunWarning, Scheme, simulate, theory
from kchannel_abm.experiments import load, plot, summarize, sweep
from kchannel_abm.result import RESULT_FIELDS, Result

PORE = """[parameters]
on = 5e8
[pore]
"P + K_in -> P + K_out" = "on"
"P + Na_in -> P + Na_out" = 1e8
"""
CELL = {"size": 5, "duration": "1 us"}
GRID = CELL | {"scheme": "one_site", "voltage": [-80, "0.08 V"], "scheme_on": [1e8, 8e8]}
MIXED = [
    {"rule": "capacity", "rule_n": 2, "p_low": 0.1, "sweeps": 1000, "replicates": 2},
    {"rule": "basic", "p_low": 0.1 + 0.2, "low_dwell": 2.5, "precision": 0.2},
    {"scheme": "one_site", "voltage": -1 / 3, "scheme_on": 1e8, "duration": 1e-6, "n_k": 7},
    {"scheme": "one_site(off=2e8)", "voltage": 80, "precision": 0.2, "duration": 1e-3},
]


def run(grid, out=None, **options):
    return sweep(grid, out, **{"workers": 1, "seed": 1} | options)


def result_of(row):
    return Result(**{name: row[name] for name in RESULT_FIELDS if name in row})


def test_each_row_is_the_run_that_simulate_gives():
    runs = run(GRID, replicates=2)
    assert runs["voltage"].tolist() == [-80] * 4 + [80] * 4
    assert runs["scheme"].tolist()[1:3] == ["one_site(on=1e8)", "one_site"]
    assert (np.sign(runs["current"]) == np.sign(runs["voltage"])).all()
    for row in runs.to_dict("records"):
        own = {name: row[name] for name in ("voltage", "scheme_on", "replicate")}
        assert simulate(**CELL, **own, scheme="one_site", base_seed=1) == result_of(row)


@pytest.mark.parametrize(
    "grid",
    [
        GRID,
        GRID | {"precision": 0.1, "duration": 1e-3},
        {"size": 3, "n_k": 5, "rule": "capacity", "rule_n": [1, 2], "sweeps": 1000},
        {"size": 3, "n_k": 5, "p_low": [0.1, 1], "precision": 0.1},
    ],
)
def test_batch_run_summarises_as_a_sweep_does(grid):
    numbered = grid | {"base_seed": 1, "replicate": range(2)}
    theirs = summarize(mesa.batch_run(EventModel, numbered, display_progress=False))
    pd.testing.assert_frame_equal(theirs, summarize(run(grid, replicates=2)))
    assert set(theirs["replicates"]) == {2}


def test_a_summary_of_currents(tmp_path):
    (tmp_path / "leak.toml").write_text(PORE)
    runs = run(CELL | {"scheme": tmp_path / "leak.toml", "na_in": 50}, replicates=8)
    (point,) = summarize(runs).to_dict("records")
    assert point["current"] == approx(runs["current"].mean())
    assert point["current_err"] == approx(runs["current"].sem())
    for name in "current_err", "selectivity", "selectivity_err", "open_probability":
        assert summarize(runs[:1])[name][0] == approx(runs[name][0])


def test_arguments_come_back_as_numbers_and_change_no_seed(tmp_path, kchannel):
    (tmp_path / "a.toml").write_text('rule = "capacity"\nrule_n = [1, 2, 3]\np_low = [0.1, 0.2]')
    flags = "--size", 3, "--sweeps", 1000, "--seed", 1, "--workers", 1
    assert kchannel("sweep", tmp_path / "a.toml", "--out", tmp_path, *flags).status == 0
    runs = load(tmp_path)
    assert runs["rule_n"].tolist() == runs["max_occupancy"].tolist() == [1, 1, 2, 2, 3, 3]
    as_text = {"rule": [f"capacity({n})" for n in (1, 2, 3)], "p_low": [0.1, 0.2]}
    assert run(as_text, size=3, sweeps=1000).equals(runs.drop(columns="rule_n"))
    assert kchannel("plot", tmp_path, "--x", "rule-n", "--by", "p-low").status == 0


def test_each_run_stops_at_its_precision():
    cell = {"size": 3, "n_k": 5, "p_low": 0.2, "precision": 0.05}
    runs = run(cell | {"precision_of": ["flux_k", "flux_na"]}, replicates=2)
    assert set(runs["sweeps"]) == {10**12} and not runs["partial"].any()
    for row in runs.to_dict("records"):
        field = row["precision_of"]
        assert row[f"{field}_err"] <= 0.05 * row[field]
        alone = simulate(**cell, precision_of=field, base_seed=1, replicate=row["replicate"])
        assert alone == result_of(row)
    assert summarize(runs)["sweep"].tolist() == [runs["sweep"][:2].sum(), runs["sweep"][2:].sum()]
    with pytest.warns(RunWarning, match="1 of 1 new runs .* Gave up"):
        run(cell | {"p_low": 0})


def test_runs_of_unequal_length_count_by_their_length():
    cell = {"size": 3, "n_k": 5, "p_low": 0.2}
    runs = run(cell, precision=0.2, precision_of="flux_na", replicates=100)
    assert runs["sweep"].nunique() > 1
    (point,) = summarize(runs).to_dict("records")
    assert point["flux_na"] == approx(runs["exits_na"].sum() / runs["sweep"].sum())
    exact = theory.predict(**cell).flux_na.value
    assert z_score(point["flux_na"], exact, point["flux_na_err"]) < Z_LIMIT


def test_a_folder_keeps_its_schemes_and_refuses_an_edited_one(tmp_path):
    file, out = tmp_path / "leak.toml", tmp_path / "out"
    file.write_text(PORE)
    (tmp_path / "a.toml").write_text('scheme = "leak.toml"\nscheme_on = [1e8, 2e8]')
    first = run(tmp_path / "a.toml", out, **CELL)
    (copy,) = (out / "schemes").iterdir()
    assert Scheme.load(copy).digest == Scheme.load(file).digest

    file.write_text(f"# A comment changes nothing\n{PORE}")
    assert run(tmp_path / "a.toml", out, **CELL).equals(first)
    file.write_text(PORE.replace("1e8", "2e8"))
    with pytest.raises(InputError, match=f"has changed from its copy, schemes.{copy.name}"):
        run(tmp_path / "a.toml", out, **CELL)
    with pytest.raises(InputError, match="Two different schemes"):
        summarize(pd.concat([first, run(tmp_path / "a.toml", **CELL, seed=2)]))
    file.unlink()
    assert run(first, out).equals(first)
    assert run(out / "runs.csv").equals(first)


def test_scheme_objects(tmp_path):
    slow, fast = ({"P + K_in -> P + K_out": rate} for rate in (1e8, 2e8))
    runs = run(CELL | {"scheme": [Scheme(slow), Scheme(fast, name="fast (v2)")]}, tmp_path)
    assert len(summarize(runs)) == len(list((tmp_path / "schemes").iterdir())) == 2
    twins = CELL | {"scheme": [Scheme(slow, name="mine"), Scheme(fast, name="mine")]}
    with pytest.raises(InputError, match="Two different schemes are named mine"):
        run(twins)
    with pytest.raises(InputError, match="Two different schemes are named mine"):
        summarize(mesa.batch_run(EventModel, twins, display_progress=False))


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    run(MIXED, folder, size=5)
    return folder


HANDED_OUT = {
    "runs.csv": lambda folder: folder / "runs.csv",
    "summary.csv": lambda folder: folder / "summary.csv",
    "load": load,
    "records": lambda folder: load(folder).to_dict("records"),
    "summarize": lambda folder: summarize(load(folder)),
    "read_csv": lambda folder: pd.read_csv(folder / "runs.csv"),
    "workbook": lambda folder: load(folder).to_excel(folder / "a.xlsx") or folder / "a.xlsx",
}


@pytest.mark.parametrize("table", HANDED_OUT)
def test_every_table_handed_out_goes_back_in(mixed, tmp_path, table):
    folder = shutil.copytree(mixed, tmp_path / "copy")
    run(HANDED_OUT[table](folder), folder)
    assert (folder / "runs.csv").read_bytes() == (mixed / "runs.csv").read_bytes()


def test_a_summary_can_be_summarised_and_plotted(mixed):
    points = summarize(load(mixed))
    assert points["replicates"].tolist() == [2, 1, 1, 1]
    assert summarize(points).equals(points)
    for table in points, pd.read_csv(mixed / "summary.csv"), pd.read_csv(mixed / "runs.csv"):
        bars = plot(table, y="current").axes[0].containers
        assert [y for bar in bars for y in bar[0].get_ydata()] == approx(points["current"][2:])


def test_a_folder_of_rules_can_gain_schemes(mixed, tmp_path):
    run(MIXED[:1], tmp_path, size=5)
    assert "voltage" not in load(tmp_path)
    run(MIXED, tmp_path, size=5)
    for name in "runs.csv", "summary.csv":
        assert (tmp_path / name).read_bytes() == (mixed / name).read_bytes()


@pytest.mark.long
def test_the_voltage_script(tmp_path):
    python(ROOT / "batch_runs" / "voltage.py", "2e-5", cwd=tmp_path, check=True)
    points = pd.read_csv(tmp_path / "results" / "voltage.csv")
    assert len(points) == 14
    far = points[points["voltage"].abs() == 150]
    assert (np.sign(far["current"]) == np.sign(far["voltage"])).all()
