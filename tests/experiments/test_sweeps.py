"""Sweeps: storing, resuming, refusing, and failing one run at a time."""

import errno
import hashlib
import inspect
import json
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness import ROOT, UserLeaky, python
from kchannel_abm import InputError, PoreRule, RunWarning, simulate
from kchannel_abm.experiments import load, sweep
from kchannel_abm.experiments.design import Design
from kchannel_abm.experiments.store import open_store
from kchannel_abm.result import RESULT_FIELDS, Result

GRID = {"size": 3, "n_k": [2, 5], "p_low": [0.1, 1], "sweeps": 1000, "replicates": 2, "seed": 9}
LONG = "n_k = [3000, 3001]\nsweeps = 4e6\nreplicates = 20\nseed = 1\n"
RULES = """
import os
from kchannel_abm import Knock
from kchannel_abm import PoreRule

class Fine(PoreRule):
    pass

class Fails(PoreRule):
    def knock(self, species, pore):
        return Knock(bind=1 / (pore.held != 20))

class Crashes(PoreRule):
    def knock(self, species, pore):
        os._exit(1)
"""


def run(grid, out, **options):
    return sweep(grid, out, **{"workers": 1} | options)


def as_pandas_reads(folder):
    return pd.read_csv(folder / "runs.csv", engine="python")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_each_row_is_the_run_that_simulate_gives(tmp_path):
    runs = run(GRID, tmp_path)
    assert len(runs) == runs["seed"].nunique() == 8
    for row in runs.to_dict("records"):
        keywords = {name: row[name] for name in ("size", "n_k", "p_low", "sweeps", "replicate")}
        assert simulate(**keywords, base_seed=9) == Result(
            **{name: row[name] for name in RESULT_FIELDS if name in row}
        )
    assert as_pandas_reads(tmp_path).equals(runs)
    assert pd.read_csv(tmp_path / "summary.csv")["replicates"].tolist() == [2] * 4
    stored = json.loads((tmp_path / "experiment.json").read_text())
    assert (stored["format"], stored["seed"], len(stored["points"])) == (2, 9, 4)
    assert "mesa" in stored["versions"][0]


def test_results_do_not_depend_on_workers_or_order():
    class Local(UserLeaky):
        """No worker can import this."""

    grid = GRID | {"rule": ["basic", Local(0.5)]}
    backwards = run(grid | {"n_k": [5, 2]}, None, workers=2)
    assert (
        run(grid, None)
        .set_index("seed")
        .sort_index()
        .equals(backwards.set_index("seed").sort_index())
    )


def test_the_summary_has_each_point_once_however_it_is_cut(tmp_path, monkeypatch):
    monkeypatch.setattr("kchannel_abm.experiments.store._CHUNK", 3)
    run(GRID | {"seed": [1, 2]}, tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert (summary["base_seed"].tolist(), set(summary["replicates"])) == ([1, 2] * 4, {2})


def test_growing_runs_only_what_is_new(tmp_path, kchannel):
    for n_k, replicates, new in ("[2]", 2, 2), ("[5, 2]", 3, 4), ("[5, 2]", 3, 0):
        (tmp_path / "a.toml").write_text(
            f"size = 3\nsweeps = 99\nn_k = {n_k}\nreplicates = {replicates}"
        )
        assert (
            f"({new} new)"
            in kchannel("sweep", tmp_path / "a.toml", "--out", tmp_path, "--workers", 1).out
        )
    grown = load(tmp_path)
    assert grown.equals(run(tmp_path / "a.toml", None, seed=grown["base_seed"][0]))


@settings(max_examples=15)
@given(st.floats(0, 1))
def test_a_file_cut_anywhere_resumes_to_the_same_bytes(tmp_path_factory, share):
    folder = tmp_path_factory.mktemp("cut")
    run(GRID, folder)
    whole = contents(folder)
    os.truncate(folder / "runs.csv", int(share * len(whole["runs.csv"])))
    run(GRID, folder)
    assert contents(folder) == whole


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    (folder / "long.toml").write_text(LONG)
    run(folder / "long.toml", folder)
    return folder


def rows_in(folder):
    return (
        (folder / "runs.csv").read_text().count("\n") - 1 if (folder / "runs.csv").exists() else 0
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.long)]
)
def test_a_stopped_sweep_resumes(tmp_path, uninterrupted, stop):
    command = [sys.executable, "-m", "kchannel_abm", "sweep", uninterrupted / "long.toml"]
    command += ["--out", tmp_path, "--workers", "2"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        wait_until(lambda: rows_in(tmp_path) >= 2)
        workers = psutil.Process(process.pid).children()
        send = os.killpg if stop == signal.SIGINT else os.kill  # Ctrl-C reaches the workers too
        send(process.pid, stop)
        said = process.communicate(timeout=60)[1]  # which ends only when every worker has gone
    assert len(workers) >= 2
    assert 2 <= rows_in(tmp_path) < 40
    if stop == signal.SIGINT:
        assert (process.returncode, "resumes" in said, "Traceback" in said) == (130, True, False)
    run(uninterrupted / "long.toml", tmp_path)
    for name in "runs.csv", "summary.csv":
        assert (tmp_path / name).read_bytes() == (uninterrupted / name).read_bytes()


@pytest.mark.long
def test_a_full_disk_loses_nothing(tmp_path, uninterrupted):
    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    command = "-B", "-m", "kchannel_abm", "sweep", uninterrupted / "long.toml", "--out", tmp_path
    done = python(*command, "--workers", 1, preexec_fn=fill_up)
    assert (done.returncode, "resumes" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )
    assert 5 < len(load(tmp_path)) < 40
    assert run(uninterrupted / "long.toml", tmp_path).equals(load(uninterrupted))


@pytest.mark.parametrize("change", [{"seed": 8}, {"sweeps": 999}, {"n_k": 2}, {"replicates": 1}])
def test_a_conflicting_experiment_is_refused_untouched(tmp_path, change):
    run(GRID, tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="different experiment"):
        run(GRID | change, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("runs.csv", "mine", "not from an experiment"),
        ("experiment.json", "[]", "not from an experiment"),
        ("experiment.json", '{"format": 4}', "Upgrade"),
    ],
)
def test_other_peoples_files_are_refused_untouched(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        run(GRID, tmp_path)
    assert contents(tmp_path) == {name: content.encode()}


def test_a_damaged_row_is_named(tmp_path):
    run(GRID, tmp_path)
    (tmp_path / "runs.csv").write_text((tmp_path / "runs.csv").read_text().replace("False", "?", 1))
    with pytest.raises(InputError, match="line 2"):
        run(GRID, tmp_path)


def test_messages_name_the_keywords_that_differ(tmp_path):
    with pytest.warns(RunWarning, match=r"The point \(n_k=2, n_na=2, p_low=0.1\): "):
        run(GRID, tmp_path)
    with pytest.raises(InputError, match=r"The point \(n_k=2, n_na=2, p_low=0.1, sweeps=1000\)"):
        run(GRID | {"sweeps": 999}, tmp_path)


def test_a_folder_in_use_is_refused(tmp_path):
    with open_store(tmp_path, Design(GRID, {})), pytest.raises(InputError, match="in use"):
        run(GRID, tmp_path)


def test_rule_files_need_permission_stay_text_and_may_not_change(tmp_path, kchannel):
    (tmp_path / "=rules.py").write_text(RULES + f"open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    (tmp_path / "a.toml").write_text('rule = "=rules.py:Fine"\nsweeps = 100')
    command = "sweep", tmp_path / "a.toml", "--out", tmp_path / "out"
    assert "--allow-code" in kchannel(*command).err
    assert not (tmp_path / "ran").exists()
    assert kchannel(*command, "--allow-code").status == 0
    for name in "runs.csv", "summary.csv":
        assert ",'=rules.py:Fine," in (tmp_path / "out" / name).read_text()
    assert load(tmp_path / "out")["rule"].tolist() == ["=rules.py:Fine"]
    assert "(0 new)" in kchannel(*command, "--allow-code").out
    (tmp_path / "=rules.py").write_text(RULES.replace("pass", "knock = lambda *_: Knock(exit=1)"))
    assert "has changed" in kchannel(*command, "--allow-code").err


def test_a_rule_object_may_not_change_either(tmp_path):
    rule = UserLeaky(0.5)
    first = run(GRID | {"rule": rule}, tmp_path)
    assert run(GRID | {"rule": UserLeaky(0.5)}, tmp_path).equals(first)
    rule.na_binding = 0.9
    with pytest.raises(InputError, match="has changed"):
        run(GRID | {"rule": rule}, tmp_path)


def test_failing_runs_are_reported_while_the_others_go_on(tmp_path, kchannel):
    (tmp_path / "rules.py").write_text(RULES)
    rules = '["rules.py:Crashes", "rules.py:Fails", "basic"]'
    (tmp_path / "a.toml").write_text(f"rule = {rules}\nsize = 1\nsweeps = 500")
    done = kchannel("sweep", tmp_path / "a.toml", "--out", tmp_path, "--allow-code", "--workers", 2)
    assert done.status == 1
    assert load(tmp_path)["rule"].tolist() == ["basic"]
    crash, failure = sorted(line for line in done.err.splitlines() if "replicate 0, failed" in line)
    assert "rule=rules.py:Crashes" in crash and "process died" in crash
    assert "rule=rules.py:Fails" in failure and "ZeroDivisionError" in failure
    with pytest.warns(RunWarning, match="ZeroDivisionError"):
        assert run({"rule": f"{tmp_path / 'rules.py'}:Fails", "size": 1, "sweeps": 500}, None).empty


def sample(number, tmp_path):
    return shutil.copytree(ROOT / "tests" / "formats" / f"sweep-{number}", tmp_path / "sample")


@pytest.mark.parametrize("number", [1, 2, 3])
def test_every_format_opens_whole_resumes_and_grows(tmp_path, kchannel, number):
    folder = sample(number, tmp_path)
    stored, summary = as_pandas_reads(folder), pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(load(folder), stored, rtol=1e-14, atol=0)
    assert kchannel("plot", folder).status == 0

    stored, (file,) = load(folder), folder.glob("definition.*")
    command = "sweep", file, "--out", folder, "--allow-code", "--workers", 1, "--replicates"
    assert "(0 new)" in kchannel(*command, 2).out
    pd.testing.assert_frame_equal(pd.read_csv(folder / "summary.csv")[summary.columns], summary)
    assert f"({len(stored) // 2} new)" in kchannel(*command, 3).out
    grown = load(folder)
    assert grown[grown["replicate"] < 2][stored.columns].reset_index(drop=True).equals(stored)
    afresh = run(file, None, replicates=2, allow_code=True)
    assert afresh["seed"].equals(stored["seed"])


def test_format_1_runs_are_still_checked_by_their_rule_s_code(tmp_path):
    folder = sample(1, tmp_path)
    run(folder / "definition.toml", folder, replicates=3, allow_code=True)
    (folder / "rule.py").write_text((folder / "rule.py").read_text() + "# edited\n")
    with pytest.raises(InputError, match=r"code of the rule .* has changed"):
        run(folder / "definition.toml", folder, replicates=3, allow_code=True)


class Counting(PoreRule):
    def __init__(self):
        self.asked = 0

    def knock(self, species, pore):
        self.asked += 1
        return super().knock(species, pore)


def test_format_1_knows_a_rule_that_counts_or_caches(tmp_path):
    grid, rule = {"size": 3, "sweeps": 100, "seed": 1}, Counting()
    first = run(grid | {"rule": Counting}, tmp_path).drop(columns="fingerprint")
    first.to_csv(tmp_path / "runs.csv", index=False)
    code = hashlib.sha256((inspect.getsource(Counting) + "{'asked': 0}").encode()).hexdigest()
    stored = json.loads((tmp_path / "experiment.json").read_text())
    stored |= {"format": 1, "rule_code": {"Counting": code}}
    (tmp_path / "experiment.json").write_text(json.dumps(stored))
    for same in rule, rule, Counting:
        assert run(grid | {"rule": same}, tmp_path)[first.columns].equals(first)


@pytest.mark.parametrize(
    ("name", "stored", "others"),
    [
        ("p_low", [0.3, 2**-14], {}),
        ("rule_na_binding", [0.3, 0.7], {"rule": UserLeaky}),
        ("voltage", [0.0, -0.3], {"scheme": "one_site"}),
        ("scheme_on", [3e8, 0.3], {"scheme": "one_site"}),
    ],
)
@pytest.mark.parametrize("towards", [-np.inf, np.inf])
def test_a_stored_point_is_known_though_its_last_bit_differs(
    tmp_path, name, stored, others, towards
):
    cell = {"size": 3, "sweeps": 100, "seed": 1} | others
    first = run(cell | {name: stored}, tmp_path)
    grown = run(cell | {name: [*np.nextafter(stored, towards), 0.9]}, tmp_path)
    assert grown[:2].equals(first) and len(grown) == 3


def test_an_exact_match_comes_before_a_near_one(tmp_path):
    run(GRID | {"p_low": 0.3}, tmp_path)
    both = GRID | {"p_low": [0.1 + 0.2, 0.3]}
    assert run(both, tmp_path).equals(run(both, None))
    with pytest.raises(InputError, match="different experiment"):
        run(GRID | {"p_low": [0.1 + 0.2, 0.3 + 1e-11]}, tmp_path)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.EAGAIN])
def test_a_file_system_without_locks_gives_a_warning(tmp_path, number):
    with (
        mock.patch("fcntl.flock", side_effect=OSError(number, "No locks")),
        pytest.warns(RunWarning, match="has no locks"),
    ):
        assert len(run(GRID, tmp_path)) == 8


def test_a_second_writer_is_noticed(tmp_path):
    with open_store(tmp_path, Design(GRID, {})) as store:
        with (tmp_path / "runs.csv").open("a") as file:
            file.write("theirs\n")
        with pytest.raises(InputError, match="Another program has changed"):
            store.add(*next(store.missing()), simulate(size=3, sweeps=10))


def test_a_table_held_open_as_by_excel(tmp_path, monkeypatch, kchannel):
    (tmp_path / "a.toml").write_text("size = 3\nsweeps = 100")
    command = "sweep", tmp_path / "a.toml", "--out", tmp_path, "--workers", 1
    kchannel(*command)
    before = contents(tmp_path)

    def guarded(change):
        def attempt(*paths, **options):
            if paths[-1].name == "summary.csv":
                raise PermissionError(errno.EACCES, "In use")
            return change(*paths, **options)

        return attempt

    with monkeypatch.context() as patch:
        patch.setattr("kchannel_abm.files.writing._PAUSES", (0,))
        for name in "replace", "unlink":
            patch.setattr(Path, name, guarded(getattr(Path, name)))
        assert kchannel(*command).status == 0  # nothing has to change
        done = kchannel(*command, "--replicates", 2)
    assert (done.status, "summary.csv" in done.err, "Excel" in done.err) == (1, True, True)
    assert contents(tmp_path) == before
    assert "(1 new)" in kchannel(*command, "--replicates", 2).out


def test_a_sweep_inside_a_worker_runs_there():
    here = run(GRID, None)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(sweep, [GRID], {"workers": 2}).get(60).equals(here)


@pytest.mark.long
def test_a_parallel_sweep_ends_without_pgrep_psutil_or_stderr():
    script = f"""
import sys
sys.modules["psutil"] = sys.stderr = None
from kchannel_abm.experiments import sweep
print(len(sweep({GRID}, workers=2, engine="numpy")))
"""
    done = python("-c", script, env=os.environ | {"PATH": ""})
    assert (done.returncode, done.stdout) == (0, "8\n")
