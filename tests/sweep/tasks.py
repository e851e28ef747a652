"""Tasks that misbehave, in a module that a worker can import, and ways to watch processes."""

import ctypes
import json
import os
import signal
import time
from dataclasses import replace
from pathlib import Path

import psutil

from exactlf.sweep.answers import answer

ROOT = Path(__file__).parents[2]


def until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "the condition never came true"
        time.sleep(0.02)
    return found


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def pid_in(path):
    return int(until(lambda: path.exists() and path.read_text()))


def hang(path):
    """Say who runs it, then sleep with the GIL held, as cvc5 does."""
    Path(path).write_text(str(os.getpid()))
    ctypes.PyDLL(None).sleep(300)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def answer_or_die(task):
    return die() if task.row.horizon == 3 else answer(task)


def answer_after_killing_the_dask_worker(mark, task):
    """The first try at horizon 4 kills the test's Dask worker, which is this process's parent."""
    if task.row.horizon == 4 and not mark.exists():
        mark.write_text(str(os.getppid()))
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(300)
    return answer(task)


def lie(how, task):
    """At horizon 4, answer something other than what was asked."""
    if task.row.horizon != 4:
        return answer(task)
    if how == "game":
        return answer(replace(task, game=task.game.swapped()))
    if how == "horizon":
        return answer(replace(task, game=task.game.replace(horizon=3)))
    if how == "leader":
        return answer(replace(task, row=replace(task.row, leader="markov")))
    if how == "deterministic":
        return answer(replace(task, row=replace(task.row, deterministic=True)))
    honest = answer(task)
    certificate = json.loads(honest.certificate)
    certificate["claim"] |= {"lower": "3", "upper": "3"}
    forged = {"value": json.dumps(certificate).encode(), "garbage": b"[1, 2"}
    return honest._replace(certificate=forged[how])
