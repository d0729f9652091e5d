"""Trouble with the machine does not stop a run."""

import io
import os
import sys

import pytest

from harness import python
from kchannel_abm.cli import main
from kchannel_abm.support.progress import progress_bar

CACHED = """
from kchannel_abm.engines.events.compiled import compiled

@compiled
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.long
def test_a_damaged_cache_is_made_again(tmp_path, suffix):
    (script := tmp_path / "cached.py").write_text(CACHED)

    def run():
        done = python(script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
        return done.stdout + done.stderr

    assert run() == "42 0\n"
    (path,) = tmp_path.rglob(f"*{suffix}")
    path.write_bytes(path.read_bytes()[:20])
    assert (run(), run()) == ("42 0\n", "42 1\n")


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch):
    from numba.core.caching import IndexDataCacheFile

    from kchannel_abm.engines.events.compiled import compiled

    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    assert compiled(lambda x: 2 * x)(21) == 42


ANOTHER_NUMBA = """
import numba
from numba.core.compiler import Compiler

usual = Compiler.__init__
Compiler.__init__ = lambda self, *arguments: (
    usual(self, *arguments) if type(self) is Compiler else 1 / 0
)
numba.__version__ = "0.99.0"

from kchannel_abm.engines.events.compiled import inlined

double = inlined(lambda x: 2 * x)
print(numba.njit(lambda x: double(x))(21))
"""


@pytest.mark.long
def test_another_numba_compiles_in_its_own_way():
    assert python("-c", ANOTHER_NUMBA).stdout == "42\n"


def closed():
    (stream := io.StringIO()).close()
    return stream


@pytest.mark.parametrize("stderr", [None, closed()], ids=["none", "closed"])
def test_a_run_needs_no_stderr(capsys, monkeypatch, stderr):
    monkeypatch.setattr(sys, "stderr", stderr)
    assert main(["run", "--sweeps", "100"]) == 0  # it has warnings to give
    printed = capsys.readouterr().out
    assert "K flux" in printed and "Warning" not in printed


def test_progress_in_a_log_is_whole_lines(capsys):
    with progress_bar(10, "runs") as bar:
        for _ in range(2):
            bar.update(5)
            bar.refresh()
    log = capsys.readouterr().err
    assert "\r" not in log and ["5/10" in line for line in log.splitlines()] == [True, False]


def test_progress_goes_on_when_slow_runs_follow_quick_ones(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr("tqdm.std.time", lambda: now)
    with progress_bar(1000, "runs") as bar:
        for seconds in [0.06] * 100 + [6]:
            now += seconds
            bar.update()
    assert "101/1000" in capsys.readouterr().err


@pytest.mark.long
def test_a_run_compiles_only_its_own_kernel():
    script = (
        "from kchannel_abm import simulate; simulate(scheme='one_site', size=3, sweeps=10)\n"
        "from kchannel_abm.engines.events import rule_kernel as r, scheme_kernel as s\n"
        "print(len(r.run_until.signatures), len(s.run_until.signatures))"
    )
    assert python("-c", script).stdout == "0 1\n"
