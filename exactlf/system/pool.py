"""Tasks on local processes or a Dask cluster, as `concurrent.futures` futures.

    with workers(jobs, scheduler) as pool:
        asked = {pool.submit(function, item): item for item in items}
        while pool.pending:
            for future in pool.finished(timeout=0.2):  # submit more at any time
                try:
                    use(asked.pop(future), future.result())
                except WorkerDied:
                    ...  # only this task is lost

A function must be importable by name, so not from `__main__`, and its arguments and result must
pickle. A process serves many tasks, so it may cache. Check whatever a worker returns.

ProcessPoolExecutor would not do: one death fails all its tasks, and it cannot stop a running one.
It also either forks, which is unsafe once HiGHS has threads, or runs the user's script again.
"""

from __future__ import annotations

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from typing import IO, Any, TypeVar

from exactlf.errors import InputError, notice, place, quoted
from exactlf.system.extras import require

Returned = TypeVar("Returned")

MAX_JOBS = 1024
CONNECT_SECONDS = 10
_PR_SET_PDEATHSIG = 1
_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from exactlf.system.pool import _serve; _serve()"


class WorkerDied(Exception):
    """The process that ran a task ended before it answered."""


class ClusterError(InputError):
    """The cluster cannot run tasks. That is no one task's fault, so callers should stop."""


class Pool:
    """What `workers` gives. Use it from one thread."""

    def __init__(self, backend: _Local | _Cluster) -> None:
        self._backend = backend
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self.pending = 0
        """Tasks submitted that `finished` has not yet returned."""

    @property
    def size(self) -> int:
        """How many tasks can run at once; at least 1."""
        return self._backend.size()

    def submit(
        self, function: Callable[..., Returned], /, *args: Any, **kw: Any
    ) -> Future[Returned]:
        """The future raises what the task raised, or WorkerDied, or ClusterError."""
        future: Future[Returned] = Future()
        future.set_running_or_notify_cancel()  # only leaving the block stops a task
        future.add_done_callback(self._done.put)

        def settle(sent: Future[bytes]) -> None:
            try:
                succeeded, outcome = pickle.loads(self._backend.answer(sent))
            except Exception as error:
                succeeded, outcome = False, error
            (future.set_result if succeeded else future.set_exception)(outcome)

        self._backend.submit(pickle.dumps((function, args, kw))).add_done_callback(settle)
        self.pending += 1
        return future

    def finished(self, timeout: float | None = None) -> list[Future[Any]]:
        """The futures done since the last call. Waits up to `timeout` for one, if any is pending."""
        done = []
        with suppress(queue.Empty):
            done.append(self._done.get(block=self.pending > 0, timeout=timeout))
            while True:
                done.append(self._done.get_nowait())
        self.pending -= len(done)
        return done


@contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Pool]:
    """`jobs` local processes, started as needed, or else the Dask cluster at `scheduler`.

    Leaving the block kills every task that is still running, and so does this process's death.
    """
    if isinstance(jobs, bool) or not isinstance(jobs, int) or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs is {quoted(jobs)}, not an integer from 1 to {MAX_JOBS:,}")
    if scheduler is None:
        with closing(_Local(jobs)) as local:
            yield Pool(local)
    else:
        with _without_dask_tracebacks(), closing(_Cluster(scheduler)) as cluster:
            yield Pool(cluster)


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """Dask's client logs one when the scheduler goes. A ClusterError says that once, and plainly."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled


class _Local:
    """Each thread of an executor owns one fresh interpreter, and replaces it if it dies."""

    def __init__(self, jobs: int) -> None:
        self.jobs, self.closed = jobs, False
        self.threads = ThreadPoolExecutor(jobs, "exactlf-worker", _leave_ctrl_c_to_the_caller)
        self.processes: dict[int, subprocess.Popen[bytes]] = {}
        self.lock = threading.Lock()

    def size(self) -> int:
        return self.jobs

    def submit(self, task: bytes) -> Future[bytes]:
        return self.threads.submit(self._run, task)

    def answer(self, sent: Future[bytes]) -> bytes:
        return sent.result()

    def close(self) -> None:
        with self.lock:
            self.closed = True
            for process in self.processes.values():
                process.kill()
        self.threads.shutdown(cancel_futures=True)
        for process in self.processes.values():
            _bury(process)

    def _run(self, task: bytes) -> bytes:
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, task)
            return _receive(process.stdout)
        except (OSError, EOFError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)  # for its own exit status
            status = _bury(process)
        if status >= 0:
            raise WorkerDied(f"the worker exited with status {status}")
        hint = ", perhaps for want of memory" * (-status == signal.SIGKILL)
        raise WorkerDied(f"the worker was killed by signal {-status}{hint}")

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self.lock:
            if self.closed:
                raise WorkerDied("the pool was closed")
            process = self.processes.get(threading.get_ident())
            if process is None or process.poll() is not None:
                if process:
                    _bury(process)
                process = self.processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-c", _BOOT, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                )
            return process


class _Cluster:
    """Dask's workers relay each task to a process of their own: see `_relay`."""

    def __init__(self, address: str) -> None:
        self.dask, self.place = require("cluster"), f"scheduler {address}"
        with place(self.place):
            try:
                self._check_address(address)
                self.client = self.dask.Client(
                    address, timeout=CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError, TypeError) as error:
                raise ClusterError(
                    f"cannot connect ({error}); give the address that `dask scheduler` prints, "
                    "such as tcp://127.0.0.1:8786"
                ) from None
            self.executor = self.client.get_executor(pure=False)
            if not self.client.nthreads():
                notice("it has no workers yet; tasks wait until `dask worker ADDRESS` starts one")

    def size(self) -> int:
        with self._reporting():
            return max(1, sum(self.client.nthreads().values()))

    def submit(self, task: bytes) -> Future[bytes]:
        with self._reporting():
            sent: Future[bytes] = self.executor.submit(_relay, task)
            return sent

    def answer(self, sent: Future[bytes]) -> bytes:
        with self._reporting():
            return sent.result()

    def close(self) -> None:
        self.client.close()  # the scheduler then cancels this client's tasks

    def _check_address(self, address: str) -> None:
        """Given none, Dask would start a cluster of its own. On a malformed one it hangs."""
        if not address.strip():
            raise ValueError("the address is empty")
        self.dask.comm.get_address_host_port(address)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except WorkerDied:
            raise
        except self.dask.KilledWorker:
            raise WorkerDied("every Dask worker that tried the task died") from None
        except Exception as error:
            with place(self.place):
                raise ClusterError(
                    f"the cluster failed ({quoted(error)}); see that it is running, "
                    "with this version of exactlf on the scheduler and on every worker"
                ) from None


_relays = threading.local()


def _relay(task: bytes) -> bytes:
    """On a Dask worker: run a task in a child process, which this thread keeps for the next one.

    Dask cannot stop a thread, and a solver that crashes or holds the GIL would take the worker
    and its other tasks along. A child can be killed, and dies alone.
    """
    worker = require("cluster").get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    if not hasattr(_relays, "local") or _relays.local.closed:
        _relays.local = _Local(1)
    sent: Future[bytes] = _relays.local.submit(task)
    while not wait([sent], timeout=0.1).done:
        if state.state == "cancelled" or worker.status.name in ("closing", "closed"):
            _relays.local.close()
    return sent.result()


def _leave_ctrl_c_to_the_caller() -> None:
    """A process inherits its thread's mask, so a worker is deaf to Ctrl-C from its first instant."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _bury(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(8)
    message = pipe.read(int.from_bytes(header))
    if len(header) < 8 or len(message) < int.from_bytes(header):
        raise EOFError
    return message


def _serve() -> None:
    """A worker's life: answer tasks until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # the listener below cannot run while cvc5 holds the GIL
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a task prints must not be taken for its answer
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(_receive(incoming))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            _send(outgoing, _perform(tasks.get()))


def _perform(task: bytes) -> bytes:
    try:
        function, args, keywords = pickle.loads(task)
        return pickle.dumps((True, function(*args, **keywords)))
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        try:
            return pickle.dumps((False, error))
        except Exception:
            return pickle.dumps((False, RuntimeError(f"{type(error).__name__}: {error}")))
