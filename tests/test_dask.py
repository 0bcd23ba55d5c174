"""A real scheduler and two worker processes, on loopback."""

import os
import signal
import time

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from mmassoc import InputError, Scenario, solve, sweep
from mmassoc.sweeps import plan

SMALL = Scenario(n_ue=12, bs_chains=2)
VARY = {"r_max_gbps": [1, 3]}


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **settings) as running:
        yield running


def test_a_scheduler_address_gives_the_local_table(cluster, tmp_path):
    arguments = SMALL, VARY, ["optimal", "max-snr"], 5
    table = sweep(*arguments, scheduler=cluster.scheduler_address, store=tmp_path / "s")
    pd.testing.assert_frame_equal(table, sweep(*arguments, workers=1), check_exact=True)


def test_workers_with_other_algorithms_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(plan, "ALGORITHMS", "other")
    with pytest.raises(InputError, match="same mmassoc"):
        sweep(SMALL, {}, ["greedy"], 2, scheduler=cluster.scheduler_address)


def test_ending_a_worker_mid_run_changes_nothing(cluster, tmp_path):
    with Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def mortal(network):
            with (tmp_path / str(os.getpid())).open("a") as calls:
                calls.write(".")
            if os.getpid() == victim and (tmp_path / str(victim)).stat().st_size == 3:
                os.kill(victim, signal.SIGKILL)
            time.sleep(0.02)  # So that both workers get a share.
            return solve(network, "greedy")

        table = sweep(SMALL, VARY, {"x": mortal}, runs=20, scheduler=client)
        assert (tmp_path / str(victim)).read_text() == "..."
        assert victim not in client.run(os.getpid).values()
    pd.testing.assert_frame_equal(table, sweep(SMALL, VARY, {"x": "greedy"}, 20, workers=1))


def test_a_scheme_that_keeps_killing_its_worker_fails_alone(cluster):
    def deadly(network):
        os.kill(os.getpid(), signal.SIGKILL)

    cluster.scheduler.allowed_failures = 0  # Each retry would cost a worker's start-up.
    with pytest.warns(RuntimeWarning, match="2 of 4 rows failed.*the worker died"):
        table = sweep(SMALL, {}, ["greedy", deadly], 2, scheduler=cluster.scheduler_address)
    assert table["status"].tolist() == ["feasible", "failed"] * 2
