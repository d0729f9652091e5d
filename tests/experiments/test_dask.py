"""A real scheduler and two real workers, in this process or on loopback."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client

from browser import free_port
from harness import ROOT
from kchannel_abm import PoreRule, Scheme
from kchannel_abm.experiments import load, sweep
from kchannel_abm.experiments.cluster import run_on_cluster
from kchannel_abm.experiments.design import Design
from kchannel_abm.experiments.worker import Task, perform
from test_sweeps import LONG, rows_in, wait_until


@pytest.fixture
def client():
    quiet = {"host": "127.0.0.1", "protocol": "tcp"}
    quiet["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=2, threads_per_worker=1, **quiet) as client:
        yield client


def tasks(count):
    (point,) = Design({"size": 3, "sweeps": 100, "seed": 1}, {}).points
    return [Task(point, replicate, "basic", True) for replicate in range(count)]


def test_schemes_run_on_a_cluster(client):
    leak = Scheme({"P + K_in -> P + K_out": "on"}, parameters={"on": 1e8})
    grid = {"scheme": ["one_site", leak], "scheme_on": [2e8, 3e8], "size": 3, "sweeps": 1000}
    assert sweep(grid, client=client, seed=1).equals(sweep(grid, workers=1, seed=1))


def test_results_that_leave_with_their_worker_are_made_again(client):
    scheduler, worker = client.cluster.scheduler, client.cluster.workers[0]
    reports = run_on_cluster(iter(tasks(12)), client)
    done = [next(reports)]
    wait_until(lambda: all(task.state == "memory" for task in list(scheduler.tasks.values())))
    assert len(worker.data) >= 2
    client.sync(worker.close)
    done += reports
    assert sorted(done, key=lambda pair: pair[0].replicate) == [(t, perform(t)) for t in tasks(12)]


def test_a_cluster_that_goes_stops_the_sweep(client):
    reports = run_on_cluster(iter(tasks(12)), client)
    next(reports)
    client.close()
    with pytest.raises(ConnectionError, match="scheduler has gone"):
        list(reports)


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


@pytest.mark.long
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
