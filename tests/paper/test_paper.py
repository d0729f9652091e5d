import re
import shutil
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from harness import ROOT, Z_LIMIT
from kchannel_abm import InputError, simulate, theory
from kchannel_abm.experiments import processes, summarize, sweep
from kchannel_abm.experiments.worker import Report
from kchannel_abm.paper import campaign, fits, folder, published, reproduce, self_check, verdicts
from kchannel_abm.paper.conclusions import conclusions
from kchannel_abm.paper.fits import Fitted
from kchannel_abm.paper.notes import notes
from kchannel_abm.paper.numbers import fits_table
from kchannel_abm.paper.report import Picture, report
from kchannel_abm.paper.verdicts import DIFFERS, HOLDS, UNDECIDED

CHARTS = ["overview", *(f"figure{number:02}" for number in range(2, 18)), "depletion"]


def ideal_campaign(quick=False, spoil=lambda stage, run: None):
    """The campaign's runs with theory in place of measurement, and errors of 0.1%."""

    def measured(stage, run):
        run = {"size": 101, "dim": 2, "burn_in": 0, "doubtful": False, "mean_occupancy": 0.1} | run
        point, lattice = (run["p_low"], run["n_k"]), {name: run[name] for name in ("size", "dim")}
        potassium = theory.potassium if run["rule"] == "basic" else theory.unlimited_potassium
        run["flux_k"] = float(potassium(*point, **lattice).flux)
        run["flux_na"] = float(theory.sodium(*point, **lattice).flux)
        run["selectivity"] = run["flux_k"] / run["flux_na"]
        for name in "flux_k", "flux_na", "selectivity", "mean_occupancy":
            run[f"{name}_err"] = run[name] / 1000
        run["max_occupancy"] = 3
        spoil(stage, run)
        return run

    stages = {name: [measured(name, run) for run in runs] for name, runs in campaign.plan().items()}
    return campaign.Campaign(1, quick, stages)


def page_of(data):
    pictures = {name: Picture(name, "", b"", False) for name in ["sketch", *CHARTS]}
    return report(data, fits.fit_all(data.basic), pictures).replace("\N{NO-BREAK SPACE}", " ")


def scaled(where, name, factor):
    def spoil(stage, run):
        if stage == where:
            run[name] *= factor(run)

    return spoil


def contradicted(fitted):
    """The paper's numbers that these fits contradict, which a quick run only calls undecided."""
    return [
        row.coefficient
        for row in fitted.itertuples()
        if verdicts.compare(row.published, Fitted(row.value, row.error, row.paper_error)) == DIFFERS
    ]


@pytest.mark.parametrize(
    ("wrong", "coefficient"),
    [({"rule": "unlimited"}, "b1, N = 10000"), ({"size": 91}, "b2, p = 1")],
)
def test_a_quick_run_of_a_wrong_model_contradicts_the_paper(monkeypatch, wrong, coefficient):
    runs = [run | wrong for run in campaign.plan()["basic"]]
    monkeypatch.setattr(campaign, "plan", lambda: {"basic": runs})
    with campaign.under_way(1, True, 1, False) as data:
        fitted = fits_table(fits.fit_all(data.basic), quick=True)
    assert coefficient in contradicted(fitted)
    assert DIFFERS not in set(fitted["verdict"])


def test_the_quick_paper(kchannel, tmp_path):
    assert kchannel("paper", "--out", tmp_path, "--quick", "--workers", 2).status == 0
    for name in CHARTS:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert len(pd.read_csv(tmp_path / f"{name}.csv")) > 10

    sodium = pd.read_csv(tmp_path / "table1.csv")
    assert (abs(sodium["b2"] - sodium["b2_exact"]) < Z_LIMIT * sodium["b2_err"]).all()
    fitted = pd.read_csv(tmp_path / "fits.csv", dtype={"published": str})
    assert len(fitted) == 10 + 4 + 26 and not contradicted(fitted)
    drawn = pd.read_csv(tmp_path / "figure02.csv").query("kind == 'measured'")
    runs = pd.read_csv(tmp_path / "runs.csv")
    basic = runs.query("dim == 2 and rule == 'basic'").sort_values(["n_k", "p_low"])
    assert drawn["y"].tolist() == approx(basic["selectivity"].tolist(), nan_ok=True)

    # Its rows are a sweep's, and each seed replays its run.
    assert runs["seed"].is_unique and summarize(runs)["replicates"].sum() == len(runs)
    run = basic.iloc[-1]
    again = simulate(**run[["n_k", "p_low", "sweeps"]].to_dict(), rng=run["seed"])
    assert (again.exits_k, again.exits_na) == (run["exits_k"], run["exits_na"])

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == page.count('src="data:image/png') == 19
    text = re.sub(r"base64,[^\"]+", "", page)
    assert not re.search(r"https?://|<script|<link|\bnan\b|n/a", text)
    assert "quick run" in text


@pytest.mark.long
def test_a_seed_gives_the_same_files_with_any_number_of_workers(tmp_path):
    def files(workers):
        reproduce(tmp_path, quick=True, workers=workers, progress=False)
        return {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*")}

    (tmp_path / "notes.txt").write_text("mine")
    assert files(1) == files(3)
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.long
def test_the_main_conclusions_hold_at_full_length():
    with campaign.under_way(1, False, 2, False) as data:
        assert {finding.verdict for finding in conclusions(data)} == {HOLDS}
        assert not data.runs["doubtful"].any()
        z = self_check.exact_points(data)["z"]
    squares = z**2
    assert abs(squares.mean() - 31 / 29) < Z_LIMIT * squares.sem()  # Student's t, from 32 blocks


def test_the_report_opens_with_the_result_and_ends_with_the_small_print():
    data = ideal_campaign()
    page = page_of(data)
    marks = ["All 8 main conclusions of the paper hold.", 'alt="overview', "id=conclusions"]
    places = [page.index(mark) for mark in [*marks, "id=numbers", "id=notes", "class=bad"]]
    assert places == sorted(places)
    assert all(finding.figures for finding in conclusions(data))
    for finding in conclusions(data) + notes(data):
        assert re.match(r"(sections?|appendix) [IVB]", finding.source)
    assert "class=notice" not in page


@pytest.mark.parametrize(
    ("place", "spoil"),
    [
        (0, scaled("basic", "selectivity", lambda run: run["n_k"])),
        (1, scaled("basic", "flux_k", lambda run: 2 if run["p_low"] == 0.01 else 1)),
        (2, scaled("unlimited", "flux_k", lambda run: run["p_low"] ** 0.02)),
        (3, scaled("three places", "flux_k", lambda run: run["p_low"] ** 0.02)),
        (4, scaled("basic", "flux_na", lambda run: run["n_k"] ** -0.02)),
        (5, scaled("basic", "flux_k", lambda run: run["n_k"] ** -0.02)),
        (6, scaled("basic", "flux_na", lambda run: 1.6)),
        (7, scaled("line 100", "flux_na", lambda run: 1.1)),
    ],
)
def test_each_conclusion_can_fail_but_not_in_a_quick_run(place, spoil):
    data = ideal_campaign(spoil=spoil)
    assert conclusions(data)[place].verdict == DIFFERS
    assert "conclusions of the paper hold" not in page_of(data)
    data.quick = True
    assert "class=bad" not in page_of(data)


def test_peaks_are_judged_only_in_runs_as_long_as_the_papers():
    def verdict(*spoil):
        return notes(ideal_campaign(False, *spoil))[3].verdict

    assert verdict() == HOLDS
    assert verdict(scaled("occupancy", "max_occupancy", lambda run: 30)) == DIFFERS
    assert verdict(scaled("occupancy", "max_occupancy", lambda run: 2)) == UNDECIDED
    assert verdict(scaled("occupancy", "sweeps", lambda run: 1 / 50)) == UNDECIDED


@pytest.mark.parametrize(
    ("stage", "name", "conclusion"),
    [("unlimited", "flux_k", 3), ("basic", "flux_na", 5), ("line 1000", "flux_na", 8)],
)
def test_a_stray_point_is_shown_beside_its_conclusion_and_blames_nobody(stage, name, conclusion):
    def off(run):
        return 1 - 0.0059 if (run["n_k"], run["p_low"]) == (3000, 0.03) else 1

    page = page_of(ideal_campaign(spoil=scaled(stage, name, off)))
    remark = r"N = 3,000 and p = 0.03 is [^<]* 5.9 errors, or 0.59%, [^<]* one report in 3,000\."
    assert len(re.findall(remark, page)) == 2
    assert re.search(remark, page.split("<section>")[conclusion].partition("</section>")[0])
    assert "conclusions of the paper hold" in page


def test_runs_with_a_warning_are_not_held_to_exact_values():
    data = ideal_campaign(spoil=lambda stage, run: run.update(doubtful=True))
    assert self_check.exact_points(data).empty
    assert [finding.verdict for finding in conclusions(data)].count(UNDECIDED) == 3
    assert "5 hold and 3 are undecided" in page_of(data)


@pytest.mark.long
def test_the_published_power_laws_need_the_resting_ion():
    def largest_miss(released_moves):
        points = [
            {"n_k": n, "p_low": p, "sweeps": 10**11 // n, "released_moves": released_moves}
            for n in published.COUNTS
            for p in published.P_VALUES[-6:]
        ]
        table = summarize(sweep(points, seed=1, workers=1)).set_index(["n_k", "p_low"])
        return max(
            max(abs(a.value - float(published.A1[n])), abs(b.value - float(published.B1[n])))
            for n, (a, b) in fits.fit_power_laws(table).items()
        )

    assert largest_miss(False) < 0.015 < largest_miss(True)


def test_fits_recover_the_exact_law_and_carry_errors():
    index = pd.MultiIndex.from_product(
        [published.COUNTS, published.P_VALUES], names=["n_k", "p_low"]
    )
    n, p = (index.get_level_values(level).to_numpy() for level in (0, 1))
    table = pd.DataFrame({"flux_na": theory.sodium(p, n).flux, "selectivity": 0.9 * p**-0.7}, index)
    found = fits.fit_all(table.assign(flux_na_err=1e-5, selectivity_err=0.01, sweeps=4e7))
    assert [fit.value for fit in found.power_law[100]] == approx([0.9, 0.7])
    assert [found.slope_law[name].value for name in ("a3'", "b3'")] == approx([8, 5.928183])
    density = np.array(published.COUNTS) / 101**2
    slope = found.sodium_line[1.0][1]
    assert slope.error == approx(1e-5 / np.linalg.norm(density - density.mean()))
    assert slope.paper_error == approx(2 * slope.error)


def test_verdicts():
    def verdict(value, paper_error=0):
        return verdicts.compare("1.00", Fitted(value, 0.01, paper_error))

    assert [verdict(v) for v in (1.034, 1.036, 1.084, 1.086)] == [
        "agrees",
        "close",
        "close",
        "differs",
    ]
    assert verdict(1.1, paper_error=0.04) == "close"
    assert [verdicts.is_below(v, 10, 1) for v in (6, 9, 14, np.nan)] == [
        HOLDS,
        UNDECIDED,
        DIFFERS,
        UNDECIDED,
    ]


@given(st.floats(0.5, 1.5), st.floats(1e-4, 0.1), st.floats(1, 50))
def test_more_noise_never_turns_a_verdict_against_the_paper(value, error, factor):
    def against(error):
        points = pd.DataFrame({"value": [value], "error": error, "expected": 1})
        found = (
            verdicts.matches(points),
            verdicts.is_below(value, 1, error),
            verdicts.compare("1.00", Fitted(value, error, 0)),
        )
        return np.array(found) == DIFFERS

    assert (against(error * factor) <= against(error)).all()


def test_bad_input_fails_before_any_simulation(kchannel, tmp_path, monkeypatch):
    monkeypatch.setattr(campaign, "run_all", None)
    assert "workers" in kchannel("paper", "--out", tmp_path, "--workers", 0).err
    assert "seed" in kchannel("paper", "--out", tmp_path, "--seed", -1).err
    (tmp_path / "report.html").write_text("mine")
    assert "will not be overwritten" in kchannel("paper", "--out", tmp_path).err
    assert "Cannot write" in kchannel("paper", "--out", tmp_path / "report.html" / "out").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, 1),
        ({"seed": 2}, 2),
        ({"rng": 3}, 3),
        ({"seed": None, "rng": 3}, 3),
        ({"rng": np.nan}, 1),
    ],
)
def test_the_seed_is_given_as_seed_or_rng(tmp_path, monkeypatch, keywords, expected):
    def stop(design, *_, **__):
        raise LookupError(design.seed)

    monkeypatch.setattr(campaign, "run_all", stop)
    with pytest.raises(LookupError, match=f"^{expected}$"):
        reproduce(tmp_path, **keywords)
    with pytest.raises(InputError, match="not both"):
        reproduce(tmp_path, seed=1, rng=2)


def test_an_interrupt_cancels_the_runs_that_have_not_begun(monkeypatch):
    stages = {"line 100": [{"n_k": 1, "sweeps": 10}]}
    stages["more"] = [{"n_k": 1000 + n, "sweeps": 10**8} for n in range(100)]
    monkeypatch.setattr(campaign, "plan", lambda: stages)
    begun, perform = [], processes.perform
    monkeypatch.setattr(processes, "perform", lambda *task: begun.append(task) or perform(*task))
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), campaign.under_way(1, False, 2, False) as data:
        data.line(100)
        raise KeyboardInterrupt
    assert len(begun) < 100
    assert not [thread for thread in set(threading.enumerate()) - before if not thread.daemon]


def test_a_run_that_fails_stops_the_paper(monkeypatch):
    monkeypatch.setattr(processes, "perform", lambda *task: Report(None, "Out of memory."))
    with pytest.raises(RuntimeError, match="memory"), campaign.under_way(1, True, 2, False) as data:
        data.line(100)


def test_a_format_1_folder_is_recognised_until_a_file_is_edited(tmp_path):
    out = shutil.copytree(ROOT / "tests" / "formats" / "paper-1", tmp_path / "paper")
    folder.write(out, {"fits.csv": b"new"})
    (out / "fits.csv").write_text("edited")
    with pytest.raises(InputError, match="edited"):
        folder.write(out, {"fits.csv": b"newer"})
    assert (out / "fits.csv").read_text() == "edited"
