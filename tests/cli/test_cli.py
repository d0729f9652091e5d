import json
import signal
import subprocess
import sys

import pytest

from harness import python
from kchannel_abm import simulate
from kchannel_abm.result import without_nan


def test_json_equals_simulate(kchannel, engine):
    flags = "--size 4 --dim 1 --n-k 6 --n-na 0 --p-low 0.2 --low-dwell 3 --rule capacity(2)"
    flags += f" --released-moves --sweeps 2e3 --burn-in 10 --seed 5 --engine {engine.engine}"
    printed = json.loads(kchannel("run", *flags.split(), "--json").out)
    result = simulate(**printed["parameters"], sweeps=2000, burn_in=10, rng=5, engine=engine.engine)
    assert without_nan(vars(result)).items() <= printed.items()
    assert printed["selectivity"] is None
    assert printed["parameters"]["low_dwell"] == 3


def test_table(kchannel):
    done = kchannel("run", "--seed", 1)
    assert done.status == 0
    assert "10,000,000 sweeps, engine events, seed 1" in done.out
    assert f"{simulate(rng=1).exits_k:,} exits" in done.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--size 100", "odd size"),
        ("--p-low nan", "p_low='nan'"),
        ("--n-k many", "n_k='many'"),
        ("--sweeps 1e400", "sweeps=inf"),
        ("--rule unlimted", "Did you mean 'unlimited'"),
        ("--engine nunpy", "Did you mean 'numpy'"),
        ("--seed 1 --base-seed 2", "not both"),
        ("--voltage 80", "needs a scheme"),
        ("--duration 1", "needs a scheme"),
        ("--scheme one_site --p-low 0.1", "for rules"),
        ("--scheme one_site --voltage 80mM", "in mV"),
        ("--scheme one_site --spacing 1", "'1 nm'"),
        ("--scheme one_site --temperature 25", "'25 C'"),
        ("--scheme one_site --k-in 150 --n-k 5", "not both"),
        ("--scheme one_site --k-in 20M", "smaller size"),
        ("--scheme one_site --duration 1 --sweeps 5", "not both"),
        ("--scheme one_site --duration 1e6", "a sweep lasts"),
    ],
)
def test_bad_input(kchannel, flags, message):
    done = kchannel("run", *flags.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_help_imports_neither_mesa_nor_numba():
    done = python("-X", "importtime", "-m", "kchannel_abm", "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "kchannel_abm.cli" in imported
    assert not imported & {"mesa", "numba", "pandas", "matplotlib", "scipy"}
    assert "run" in done.stdout


@pytest.mark.long
def test_ctrl_c_prints_a_partial_result_that_replays(engine):
    command = [sys.executable, "-m", "kchannel_abm", "run", "--sweeps", "1e12", "--json"]
    command += ["--size", "11", "--engine", engine.engine]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while (letter := process.stderr.read(1)) not in (b"%", b""):  # wait for the progress bar
            pass
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    printed = json.loads(out)
    assert (letter, process.returncode, printed["partial"]) == (b"%", 130, True)
    assert b"Traceback" not in err
    replay = simulate(size=11, sweeps=printed["sweep"], rng=printed["seed"], engine=engine.engine)
    assert replay.exits_k == printed["exits_k"]
