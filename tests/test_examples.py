"""Every file that users are invited to copy runs."""

import re

import pandas as pd
import pytest
from PIL import Image

from harness import ROOT, python


def fluxes(script):
    done = python(ROOT / "models" / script)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("basic")
    return [tuple(map(float, pair)) for pair in re.findall(r"K flux (\S+) ± ([\d.]+)", done.stdout)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("script", "sign"), [("my_rule.py", 1), ("inactivating_pore.py", -1), ("drifting_ion.py", 1)]
)
def test_starting_points_change_the_flux_as_they_should(script, sign):
    (basic, basic_err), (changed, changed_err) = fluxes(script)
    assert sign * (changed - basic) > 3 * (basic_err + changed_err)


@pytest.mark.long
def test_the_excluding_ions_run_as_a_script():
    assert all(flux > 10 * error for flux, error in fluxes("excluding_ion.py"))


@pytest.mark.long
@pytest.mark.parametrize(("name", "rows"), [("selectivity", 48), ("density", 8)])
def test_batch_run_scripts(tmp_path, name, rows):
    python(ROOT / "batch_runs" / f"{name}.py", "1e5", cwd=tmp_path, check=True)
    assert len(pd.read_csv(tmp_path / "results" / f"{name}.csv")) == rows
    assert Image.open(tmp_path / "results" / f"{name}.png").width > 500


@pytest.mark.parametrize(("name", "rows"), [("selectivity.toml", 192), ("density.csv", 32)])
def test_experiment_files(kchannel, tmp_path, name, rows):
    done = kchannel(
        "sweep", ROOT / "batch_runs" / name, "--out", tmp_path, "--sweeps", 1e4, "--workers", 1
    )
    assert f"{rows} of {rows} runs" in done.out
    assert kchannel("plot", tmp_path).status == 0


@pytest.mark.long
def test_the_study(kchannel, tmp_path):
    small = (
        (ROOT / "batch_runs" / "variants.toml").read_text().replace("sweeps = 3e8", "sweeps = 3e5")
    )
    (tmp_path / "small.toml").write_text(small)
    assert kchannel("sweep", tmp_path / "small.toml", "--out", tmp_path, "--workers", 1).status == 0
    tables = python(ROOT / "batch_runs" / "variants.py", tmp_path, check=True).stdout
    assert tables.count("| 0.01 | 10,000 |") == 3
    assert Image.open(tmp_path / "study.png").width > 500
    rules = {rule.partition("(")[0] for rule in pd.read_csv(tmp_path / "summary.csv")["rule"]}
    assert len(rules) == 7
