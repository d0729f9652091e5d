"""The command works outside the checkout, installed from a wheel or from a git URL."""

import json
import os
import shutil
import subprocess

import pytest

from harness import ROOT, python
from kchannel_abm import simulate


@pytest.mark.long
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_command(tmp_path, source):
    project, site = tmp_path / "project", tmp_path / "site"
    shutil.copytree(ROOT / "kchannel_abm", project / "kchannel_abm")
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, project)
    if source == "wheel":
        python("-m", "build", "--wheel", "--no-isolation", project, check=True)
        (package,) = (project / "dist").glob("*.whl")
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in ["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]:
            subprocess.run(git + words, cwd=project, check=True)
        package = f"git+{project.as_uri()}"
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    python("-m", "pip", "install", *offline, "--target", site, package, check=True)
    shutil.rmtree(project)
    for path in ROOT.glob("kchannel_abm/**/*.*"):  # schemes, styles and templates too
        assert path.suffix in (".pyc", ".nbi", ".nbc") or (site / path.relative_to(ROOT)).exists()

    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import kchannel_abm as k; print(k.__file__)", **there).stdout
    done = python(site / "bin" / "kchannel", "run", "--seed", 1, "--json", **there)
    assert json.loads(done.stdout)["exits_k"] == simulate(rng=1).exits_k
