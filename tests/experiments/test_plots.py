"""Summaries and plots, of sweeps and of batch_run rows alike."""

import mesa
import nbclient
import nbformat
import numpy as np
import pytest
from pytest import approx

from harness import ROOT
from kchannel_abm import EventModel, InputError, Scheme, theory
from kchannel_abm.experiments import plot, summarize, sweep

GRID = {"size": 11, "n_k": [20, 60], "p_low": [0.01, 0.1, 1], "sweeps": 30_000}


@pytest.fixture(scope="module")
def runs():
    return sweep(GRID | {"rule": ["unlimited", "leaky(0.1)"]}, replicates=8, seed=1, workers=1)


def batch(grid, **options):
    return mesa.batch_run(EventModel, grid, display_progress=False, **options)


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_errors_come_from_scatter_or_from_the_runs(runs):
    eight = runs[:8]
    (point,) = summarize(eight).to_dict("records")
    assert (point["flux_k"], point["flux_k_err"]) == approx(
        (eight["flux_k"].mean(), eight["flux_k"].sem())
    )
    assert point["selectivity"] == approx(eight["exits_k"].sum() / eight["exits_na"].sum())
    linear = eight["flux_k"] / point["flux_k"] - eight["flux_na"] / point["flux_na"]
    assert point["selectivity_err"] == approx(point["selectivity"] * linear.sem())
    assert summarize(runs[:2])["flux_k_err"][0] == approx(np.hypot(*runs["flux_k_err"][:2]) / 2)
    for name in "flux_na_err", "selectivity", "selectivity_err", "mean_occupancy_err":
        assert summarize(runs[:1])[name][0] == approx(runs[name][0])


def test_batch_run_rows_summarise_as_a_sweep_does():
    rows = batch(GRID | {"base_seed": 1, "replicate": range(2)}, data_collection_period=1)
    ours = summarize(sweep(GRID, replicates=2, seed=1, workers=1))
    assert summarize(rows).equals(ours)
    assert legend(plot(rows)) == ["n_k = 20", "n_k = 60", "approximate theory"]


def test_a_repeated_seed_is_refused():
    rows = batch({"size": 3, "sweeps": 100, "base_seed": 1, "replicate": [0, 0]})
    with pytest.raises(InputError, match="occurs twice"):
        plot(rows)


def test_default_axes_and_theory_only_where_it_applies(runs):
    figure = plot(runs)
    axes = figure.axes[0]
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_ylabel()) == (
        "log",
        "log",
        "selectivity, K / Na",
    )
    assert legend(figure)[4:] == ["exact theory", "approximate theory"]
    curves = [line for line in axes.lines if len(line.get_xdata()) > 10]
    assert [curve.get_linestyle() for curve in curves] == ["-", "--"] * 2
    assert legend(plot(runs.replace("leaky(0.1)", "mine.py:Leaky")))[4:] == ["exact theory"]
    p = curves[0].get_xdata()
    exact = theory.unlimited_potassium(p, 1, size=11).flux / theory.sodium(p, 1, size=11).flux
    assert curves[0].get_ydata() == approx(exact)


def test_other_axes(runs):
    by_rule = plot(runs[runs["n_k"] == 20], y="max_occupancy", x="rule", by="p_low")
    assert legend(by_rule) == ["p_low = 0.01", "p_low = 0.1", "p_low = 1"]
    assert plot(runs, y="flux_k", x="n_k").axes[0].get_xscale() == "linear"
    assert legend(plot(runs[:1])) == ["measured"]
    assert legend(plot(runs[:1].assign(rule="$a^$.py:A"), by="rule")) == [r"rule = \$a^\$.py:A"]


def theory_lines(figure):
    return [line.get_xydata() for line in figure.axes[0].lines if line.get_linestyle() == "--"]


def test_a_scheme_s_current_against_voltage_or_against_a_parameter():
    cell = {"scheme": "one_site", "size": 5}
    grid = cell | {"voltage": [-50, 50], "scheme_on": [1e8, 8e8], "sweeps": 1000}
    runs = sweep(grid, seed=1, workers=1)
    figure = plot(runs)
    assert figure.axes[0].get_xlabel() == "voltage (mV)"
    assert figure.axes[0].get_ylabel() == "current (pA)"
    assert legend(figure) == ["scheme_on = 1e8", "scheme_on = 8e8", "approximate theory"]
    voltage, current = theory_lines(figure)[0][7]
    assert current == approx(theory.predict(**cell, voltage=voltage, scheme_on=1e8).current.value)
    figure = plot(runs, x="scheme_on")
    assert legend(figure)[:2] == ["voltage = -50 mV", "voltage = 50 mV"]
    on, current = theory_lines(figure)[1][7]
    assert current == approx(theory.predict(**cell, voltage=50, scheme_on=on).current.value)


def test_theory_is_that_of_the_scheme_that_ran(tmp_path):
    file = tmp_path / "pore.toml"
    file.write_text(Scheme.load("one_site").to_toml())
    runs = sweep({"voltage": [0, 50]}, tmp_path, scheme=file, size=5, sweeps=100, workers=1)
    (line,) = theory_lines(plot(runs))
    file.write_text(Scheme.load("one_site(on=1e8)").to_toml())
    assert not theory_lines(plot(runs))
    assert theory_lines(plot(tmp_path))[0] == approx(line)  # from the folder's copy


@pytest.mark.parametrize("count", [3, 12, 70])
def test_words_on_an_axis_do_not_overprint(runs, count):
    names = [f"a rather long label for study number {n}" for n in range(count)]
    figure = plot(runs.iloc[[0] * count].assign(study=names), x="study")
    figure.draw_without_rendering()
    labels = figure.axes[0].get_xticklabels()
    places = [label.get_transform().transform(label.get_position())[0] for label in labels]
    apart = np.diff(places).min() * np.sin(np.radians(labels[0].get_rotation()))
    assert apart > labels[0].get_fontsize() * figure.dpi / 72


def test_a_figure_draws_itself_for_a_notebook(runs):
    assert plot(runs[:1])._repr_png_().startswith(b"\x89PNG")


@pytest.mark.long
def test_a_figure_shows_in_a_fresh_kernel():
    sample = str(ROOT / "tests" / "formats" / "sweep-2")
    cell = nbformat.v4.new_code_cell(f"from kchannel_abm.experiments import *\nplot({sample!r})")
    (cell,) = nbclient.execute(nbformat.v4.new_notebook(cells=[cell]), timeout=200).cells
    assert "image/png" in cell.outputs[-1].data


def test_the_command(kchannel, tmp_path):
    sample = ROOT / "tests" / "formats" / "sweep-1"
    assert kchannel("plot", sample, "--y", "flux-k", "--out", tmp_path / "a.pdf").status == 0
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert "Did you mean 'flux_k'" in kchannel("plot", sample, "--y", "fluxk").err
    assert "end the name with" in kchannel("plot", sample, "--out", tmp_path / "runs.csv").err
    assert "holds no experiment.json" in kchannel("plot", tmp_path).err


def test_the_exact_chain_is_solved_only_at_the_points():
    runs = sweep({"p_low": [0.1, 0.5]}, size=1, n_k=2, n_na=1, sweeps=100, workers=1)
    (line,) = (
        line
        for line in plot(runs, y="flux_k").axes[0].lines
        if line.get_linestyle() == "-" and line.get_marker() == "None"
    )
    exact = [theory.exact_chain(size=1, n_k=2, n_na=1, p_low=p).flux_k for p in (0.1, 0.5)]
    assert line.get_ydata() == pytest.approx(exact)
