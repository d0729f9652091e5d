import re
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from harness import ROOT, Z_LIMIT
from kchannel_abm import InputError, theory
from kchannel_abm.experiments import summarize, sweep
from kchannel_abm.paper import fits, folder, published, verdicts
from kchannel_abm.paper.fits import Fitted


def test_the_quick_paper(kchannel, tmp_path):
    assert kchannel("paper", "--out", tmp_path, "--quick", "--workers", 2).status == 0
    first = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    for name in [f"figure{number:02}" for number in range(2, 18)] + ["depletion"]:
        assert first[f"{name}.png"].startswith(b"\x89PNG")
        assert first[f"{name}.pdf"].startswith(b"%PDF")
        assert len(pd.read_csv(tmp_path / f"{name}.csv")) > 10

    sodium = pd.read_csv(tmp_path / "table1.csv")
    assert (abs(sodium["b2"] - sodium["b2_exact"]) < Z_LIMIT * sodium["b2_err"]).all()
    assert len(pd.read_csv(tmp_path / "fits.csv")) == 10 + 4 + 26
    drawn = pd.read_csv(tmp_path / "figure02.csv").query("kind == 'measured'")
    runs = pd.read_csv(tmp_path / "runs.csv").query("dim == 2 and rule == 'basic'")
    assert drawn["y"].tolist() == approx(runs["selectivity"].tolist(), nan_ok=True)

    report = first["report.html"].decode()
    assert report.count("<img") == report.count('src="data:image/png') == 18
    assert not re.search(r"https?://|<script|<link|\bnan\b", re.sub(r"base64,[^\"]+", "", report))
    assert "quick run" in report and "74%, 49% and 40%" in report

    # The same folder again, with one worker: its own files are replaced, by the same bytes.
    (tmp_path / "notes.txt").write_text("mine")
    assert kchannel("paper", "--out", tmp_path, "--quick", "--workers", 1).status == 0
    assert all((tmp_path / n).read_bytes() == first[n] for n in first if n != folder.MANIFEST)
    assert (tmp_path / "notes.txt").read_text() == "mine"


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
    def verdict(value):
        return verdicts.compare("a", "1.00", Fitted(value, 0.01, 0.02)).verdict

    assert [verdict(v) for v in (1.034, 1.06, 1.08)] == [
        "agrees",
        "within the paper's noise",
        "differs",
    ]
    assert [verdicts.is_below(v, 10, 1) for v in (6, 9, 14)] == [
        "holds",
        "undecided",
        "does not hold",
    ]
    assert [verdicts.is_noise(np.full(30, z)) for z in (1, 2)] == ["holds", "does not hold"]


def test_bad_folders_fail_before_any_simulation(kchannel, tmp_path, monkeypatch):
    monkeypatch.setattr("kchannel_abm.paper.campaign.run_design", None)
    (tmp_path / "report.html").write_text("mine")
    assert "will not be overwritten" in kchannel("paper", "--out", tmp_path).err
    assert "Cannot write" in kchannel("paper", "--out", tmp_path / "report.html" / "out").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_format_1_folder_is_recognised_until_a_file_is_edited(tmp_path):
    out = shutil.copytree(ROOT / "tests" / "formats" / "paper-1", tmp_path / "paper")
    folder.write(out, {"fits.csv": b"new"})
    (out / "fits.csv").write_text("edited")
    with pytest.raises(InputError, match="edited"):
        folder.write(out, {"fits.csv": b"newer"})
    assert (out / "fits.csv").read_text() == "edited"
