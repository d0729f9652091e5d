"""Options and declared ions in experiments, `batch_run`, summaries and plots."""

import json
import math

import mesa
import numpy as np
import pandas as pd
import pytest

from harness import ROOT
from kchannel_abm import InputError, NumpyModel, simulate
from kchannel_abm.experiments import load, plot, summarize, sweep

RUBIDIUM = str(ROOT / "tests" / "reference" / "schemes" / "rubidium.toml")
CELL = {"scheme": RUBIDIUM, "size": 3, "sweeps": 2000}


def run(experiment, out=None, **keywords):
    return sweep(experiment, out, seed=1, workers=1, **keywords)


def format_of(folder):
    return json.loads((folder / "experiment.json").read_text())["format"]


def test_an_ion_is_an_axis_and_each_row_replays(tmp_path):
    runs = run({"rb_out": [0, "0.5 M"], "outside": ["stirred", "diffusing"]}, tmp_path, **CELL)
    assert runs["rb_out"].tolist() == [0, 0, 500, 500]
    assert runs["outside"].tolist() == ["stirred", "diffusing"] * 2
    assert (runs["entries_rb"] > 0).tolist() == [False, False, True, True]
    assert runs["seed"].is_unique and format_of(tmp_path) == 3
    row = runs.iloc[3]
    again = simulate(**CELL, rb_out=row.rb_out, outside=row.outside, seed=row.seed)
    assert (again.flux_rb, again.current) == (row.flux_rb, row.current)
    assert sweep(runs, workers=1).equals(runs)


def test_a_folder_gains_an_option_and_keeps_its_runs(tmp_path):
    cell = {"size": 3, "sweeps": 500}
    first = run(cell, tmp_path)
    assert format_of(tmp_path) == 2 and "na_mobility" not in first
    grown = run(cell | {"na_mobility": [1, 0.5]}, tmp_path)
    assert grown["na_mobility"].tolist() == [1, 0.5] and format_of(tmp_path) == 3
    assert grown[first.columns][:1].equals(first)
    assert run(cell | {"na_mobility": [1, 0.5]}, tmp_path).equals(grown)
    with pytest.raises(InputError, match=r"na_mobility=0\.5"):
        run(cell, tmp_path)


def test_pores_with_and_without_the_ion_share_a_table(tmp_path):
    text = f"scheme,Rb out (M),size,sweeps\none_site,,3,500\n{RUBIDIUM},0.5,3,500\n"
    (tmp_path / "points.csv").write_text(text)
    run(tmp_path / "points.csv", tmp_path / "out")
    runs = load(tmp_path / "out")
    assert np.array_equal(runs["rb_out"], [math.nan, 500], equal_nan=True)
    assert summarize(runs)["flux_rb"].isna().tolist() == [True, False]


def test_batch_run_and_sweep_summarise_alike():
    grid = {"rb_out": [0, 500], "precision": 0.5, "precision_of": "flux_rb"} | CELL
    rows = mesa.batch_run(
        NumpyModel, grid | {"base_seed": 1, "replicate": range(2)}, display_progress=False
    )
    batch, stored = summarize(rows), summarize(run(grid, engine="numpy", replicates=2))
    names = ["rb_out", "replicates", "flux_rb", "flux_rb_err", "entries_rb", "current"]
    pd.testing.assert_frame_equal(batch[names], stored[names], check_dtype=False)


def test_a_plot_has_the_ion_s_flux_with_its_theory():
    runs = run({"rb_out": [100, 300, 500]}, **CELL, outside="diffusing")
    (axes,) = plot(runs, y="flux_rb").axes
    assert axes.get_xlabel() == "Rb outside (mM)" and "Rb flux" in axes.get_ylabel()
    theory = max(axes.lines, key=lambda line: len(line.get_xdata()))
    misses = np.interp(runs["rb_out"], *theory.get_data()) - runs["flux_rb"]
    assert len(theory.get_xdata()) > 3 and (abs(misses) < 4.5 * runs["flux_rb_err"]).all()


def test_a_user_s_column_with_an_option_s_name_stays_the_user_s():
    runs = run({"voltage": 50, "replicates": 3}, scheme="one_site", size=3, sweeps=10**5)
    runs["conductance"] = 1000 * runs["current"] / runs["voltage"]
    assert summarize(runs)["conductance"].tolist() == [pytest.approx(runs["conductance"].mean())]

    reporters = {"outside": lambda model: model.result().exits_k}
    grid = {"scheme": "one_site", "size": 3, "sweeps": 2000, "model_reporters": [reporters]}
    grid |= {"base_seed": 1, "replicate": range(3)}
    points = summarize(mesa.batch_run(NumpyModel, grid, display_progress=False))
    assert points["outside"].tolist() == [pytest.approx(points["exits_k"][0] / 3)]


@pytest.mark.parametrize("empty", [math.nan, pd.NA, np.float32("nan")])
def test_an_empty_value_is_not_given(empty):
    cell = {"size": 3, "sweeps": 1000}
    empties = dict.fromkeys(["low_dwell", "scheme", "voltage", "rule_n", "precision"], empty)
    assert simulate(**cell, **empties, base_seed=empty, seed=1) == simulate(**cell, seed=1)
    assert run(cell | empties).equals(run(cell))
    runs = sweep(cell, out=empty, workers=empty, client=empty, seed=1, rng=empty)
    assert runs.equals(run(cell)) and plot(runs, x=empty, y=empty, by=empty).axes
    assert run({"low_dwell": [empty, 3]}, **cell, low_dwell=2)["low_dwell"].tolist() == [2, 3]
