import os
import signal
import subprocess
import sys
from fractions import Fraction

import pytest

from exactlf import InputError
from exactlf.system.extras import require
from exactlf.system.pool import WorkerDied, workers
from tests.sweep.tasks import ROOT, die, hang, is_gone, pid_in, until

linux = pytest.mark.skipif(sys.platform != "linux", reason="kills a worker that holds the GIL")


def script(tmp_path, text, **keywords):
    (tmp_path / "script.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "script.py"]
    return subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **keywords)


def test_tasks_can_be_submitted_as_results_come_in():
    found = []
    with workers(2) as pool:
        pool.submit(pow, 2, 2)
        while pool.pending:
            for future in pool.finished():
                found.append(future.result())
                if len(found) < 4:
                    pool.submit(pow, found[-1], exp=2)
        assert pool.finished() == []
    assert found == [4, 16, 256, 65536]


def test_errors_prints_and_long_numbers_cross_over():
    long = Fraction(7**20_000, 3)
    with workers() as pool:
        printed, failed = pool.submit(print, "noise"), pool.submit(int, "x")
        unsendable, large = pool.submit(open, os.devnull), pool.submit(abs, -long)
        assert printed.result() is None
        assert isinstance(failed.exception(), ValueError)
        assert "cannot pickle" in str(unsendable.exception())
        assert large.result() == long


def test_a_death_costs_only_its_own_task():
    with workers(2) as pool:
        futures = [pool.submit(die) if k == 1 else pool.submit(pow, k, 2) for k in range(5)]
        with pytest.raises(WorkerDied, match="signal 9"):
            futures.pop(1).result()
        assert [future.result() for future in futures] == [0, 4, 9, 16]


def test_a_worker_that_dies_idle_costs_nothing():
    with workers() as pool:
        first = pool.submit(os.getpid).result()
        os.kill(first, signal.SIGKILL)
        os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
        assert pool.submit(os.getpid).result() != first


def test_leaving_the_block_kills_a_running_task_and_starts_no_other(tmp_path):
    with workers() as pool:
        pool.submit(hang, tmp_path / "first")
        pool.submit(hang, tmp_path / "second")
        pid = pid_in(tmp_path / "first")
        assert pool.finished(timeout=0.01) == []
    assert is_gone(pid)
    assert not (tmp_path / "second").exists()


@linux
@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_no_worker_outlives_its_parent(tmp_path, how):
    text = """
import signal
from exactlf.system.pool import workers
from tests.sweep.tasks import hang
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with workers() as pool:
        pool.submit(hang, "pid")
        pool.finished()
except KeyboardInterrupt:
    pass
"""
    with script(tmp_path, text, stderr=subprocess.PIPE, start_new_session=True) as parent:
        try:
            pid = pid_in(tmp_path / "pid")
            if how == "ctrl-c":
                os.killpg(parent.pid, signal.SIGINT)
                assert parent.wait(60) == 0
        finally:
            parent.kill()
        assert until(lambda: is_gone(pid))
        assert parent.stderr.read() == ""


def test_a_script_needs_no_main_guard_even_after_highs_has_run(tmp_path):
    text = """
import exactlf, games, highspy
from exactlf.system.pool import workers
print("once")
highs = highspy.Highs()
highs.silent()
highs.maximize(highs.addVariable(0, 1))
with workers(2) as pool:
    print(pool.submit(exactlf.solve, games.centipede(4)).result().lower)
"""
    with script(tmp_path, text, stdout=subprocess.PIPE) as parent:
        assert parent.communicate(timeout=120)[0] == "once\n8/3\n"


@pytest.mark.parametrize("jobs", [0, -1, 1.5, True, 10**6])
def test_a_senseless_number_of_jobs_is_refused(jobs):
    with pytest.raises(InputError, match="not an integer from 1"), workers(jobs):
        pass


@pytest.mark.parametrize(
    ("extra", "library"),
    [("plot", "matplotlib"), ("cluster", "distributed"), ("theorems", "hypothesis")],
)
def test_a_missing_extra_gives_the_install_command(monkeypatch, extra, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError) as caught:
        require(extra)
    assert f'pip install ".[{extra}]"' in str(caught.value)
