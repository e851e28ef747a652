"""A real Dask scheduler and two workers, all bound to 127.0.0.1. The tests run in this order."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import psutil
import pytest

import certify
from exactlf import InputError, Notice
from exactlf.cli.main import main
from exactlf.sweep.rows import read_rows
from exactlf.system.cluster import ClusterError
from exactlf.system.pool import WorkerDied, workers
from tests.sweep import tasks
from tests.sweep.tasks import ROOT, is_gone, pid_in, until

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="kills processes as Linux does")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, started = tmp_path_factory.mktemp("dask"), []

    def start(*words):
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *LOOPBACK, "--scheduler-file", "where.json"],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder)},
                stderr=subprocess.DEVNULL,
            )
        )

    def address():
        try:
            return json.loads((folder / "where.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        from distributed import Client

        with Client(until(address)) as client:
            client.wait_for_workers(2, timeout=60)
        yield SimpleNamespace(
            address=address(), scheduler=started[0], workers=started[1:], start=start
        )
    finally:
        for process in started:
            process.kill()
            process.wait()


@contextmanager
def changed_workers(cluster, name, replacement):
    """Every worker finds that version of a package, and cannot import it if there is none."""
    from distributed import Client

    change = f"""
import sys, distributed.versions as v
v.kept, v.modules = v._version_cached, dict(sys.modules)
v._version_cached = lambda name: {replacement!r} if name == {name!r} else v.kept(name)
if {replacement is None}:
    sys.modules.update(dict.fromkeys([{name!r}, *(m for m in v.modules if m.startswith({name!r}))]))
"""
    undo = f"""
import sys, distributed.versions as v
v._version_cached = v.kept
for name in [m for m in sys.modules if m.startswith({name!r})]:
    del sys.modules[name]
sys.modules.update(v.modules)
"""
    with Client(cluster.address) as client:
        client.run(exec, change, {})
        yield
        client.run(exec, undo, {})


def test_the_manuals_commands_keep_http_to_loopback(cluster):
    commands = re.findall(r"^dask .*", (ROOT / "docs/reference/sweeps.md").read_text(), re.M)
    assert len(commands) == 2 and all(" ".join(LOOPBACK[2:]) in line for line in commands)
    for process in (cluster.scheduler, *cluster.workers):
        sockets = psutil.Process(process.pid).net_connections()
        assert {x.laddr.ip for x in sockets if x.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_worker_without_exactlf_is_named_and_lives(cluster):
    with (
        changed_workers(cluster, "exactlf", None),
        pytest.warns(Notice, match="has no exactlf"),
        workers(scheduler=cluster.address) as pool,
        pytest.raises(ClusterError, match=r"the worker tcp://\S+ has no exactlf; install"),
    ):
        pool.submit(pow, 2, 5).result(60)
    assert [worker.poll() for worker in cluster.workers] == [None, None]


def test_another_version_of_dask_is_named(cluster):
    with (
        changed_workers(cluster, "distributed", "2020.1"),
        pytest.warns(Notice, match=r"has Dask 2020\.1; install Dask"),
        workers(scheduler=cluster.address) as pool,
    ):
        assert pool.submit(pow, 2, 5).result(60) == 32


def test_a_task_that_crashes_spares_the_dask_worker(cluster):
    with workers(scheduler=cluster.address) as pool:
        assert pool.size == 2
        crash, error, fine = pool.submit(tasks.die), pool.submit(int, "x"), pool.submit(pow, 2, 5)
        assert isinstance(crash.exception(60), WorkerDied)
        assert type(error.exception(60)) is ValueError
        assert fine.result(60) == 32
    assert [worker.poll() for worker in cluster.workers] == [None, None]


def test_leaving_the_block_stops_a_task_on_the_cluster(cluster, tmp_path):
    with workers(scheduler=cluster.address) as pool:
        pool.submit(tasks.hang, tmp_path / "pid")
        pid = pid_in(tmp_path / "pid")
    assert until(lambda: is_gone(pid))


def test_a_dask_worker_killed_mid_task_costs_no_row(cluster, tmp_path, monkeypatch):
    mark, output = tmp_path / "killed", tmp_path / "rows.jsonl"
    killing = partial(tasks.answer_after_killing_the_dask_worker, mark)
    monkeypatch.setattr("exactlf.sweep.run.answer", killing)
    words = ["sweep", "centipede", "--horizon", "2,4,6,8", "--output", str(output)]
    assert main([*words, "--scheduler", cluster.address]) == 0
    assert [x.pid for x in cluster.workers if x.poll() is not None] == [pid_in(mark)]
    values = [certify.check(tmp_path / row.certificate).lower for row in read_rows(output)]
    assert values == [1, Fraction(8, 3), Fraction(14, 3), Fraction(20, 3)]


def test_a_deserted_cluster_is_reported_and_then_given_up(cluster, monkeypatch):
    monkeypatch.setattr("exactlf.system.cluster.COUNT_SECONDS", 0)
    monkeypatch.setattr("exactlf.system.cluster.DESERTED_SECONDS", 0)
    with workers(scheduler=cluster.address) as pool:
        for worker in cluster.workers:
            worker.kill()
        pool.submit(pow, 2, 5)
        with pytest.warns(Notice, match="no worker is left"), pytest.raises(ClusterError):
            pool.finished(60)
    cluster.start("worker", "--nthreads", "1", "--no-nanny")


@pytest.mark.filterwarnings("ignore:.*no workers yet")
def test_a_lost_scheduler_is_no_fault_of_a_task(cluster, tmp_path):
    import dask

    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr("exactlf.system.cluster.CONNECT_SECONDS", 1)
        with workers(scheduler=cluster.address) as pool:
            future = pool.submit(tasks.hang, tmp_path / "pid")
            pid_in(tmp_path / "pid")
            cluster.scheduler.kill()
            assert pool.finished(60) == [future]
    assert isinstance(future.exception(), ClusterError)


def test_an_address_where_nobody_listens_gets_advice(monkeypatch):
    monkeypatch.setattr("exactlf.system.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match="`dask scheduler` prints"), workers(scheduler=address):
            pass


@pytest.mark.parametrize("address", ["", "foo://127.0.0.1:1", "127.0.0.1:x", "127.0.0.1"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="`dask scheduler` prints"), workers(scheduler=address):
        pass
