"""A real scheduler and two real workers, on loopback."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client

from browser import free_port
from harness import ROOT
from kchannel_abm import PoreRule
from kchannel_abm.experiments import load, sweep
from test_sweeps import LONG, rows_in, wait_until


@pytest.fixture
def cluster(tmp_path_factory):
    address, elsewhere = f"tcp://127.0.0.1:{free_port()}", tmp_path_factory.mktemp("node")
    with ExitStack() as stack:

        def start(*words):
            command = [
                sys.executable,
                "-m",
                "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", address.rpartition(":")[2])
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(Client(address, timeout=60))
        client.wait_for_workers(2, timeout=60)
        yield address, client, workers


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(cluster, tmp_path, kchannel):
    address, client, workers = cluster
    file, out = tmp_path / "long.toml", tmp_path / "out"
    file.write_text(LONG + f"rule = '{ROOT / 'models' / 'my_rule.py'}:MyRule(places=2)'")

    def kill_one():
        wait_until(lambda: rows_in(out) >= 4)
        workers[0].kill()
        return rows_in(out)

    with ThreadPoolExecutor() as pool:
        killed_at = pool.submit(kill_one)
        done = kchannel("sweep", file, "--out", out, "--allow-code", "--scheduler", address)
    assert (done.status, killed_at.result() < 40) == (0, True)
    assert load(out).equals(sweep(file, workers=1, allow_code=True))

    class Unimportable(PoreRule):
        pass

    grid = {"rule": Unimportable(), "size": [3, 5], "sweeps": 1000, "seed": 1}
    assert sweep(grid, client=client).equals(sweep(grid, workers=1))
