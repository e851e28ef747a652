"""Methods that misbehave, in a module that a child can import."""

import os
import signal
import time
import warnings

from flint import fmpq

from exactlf.engine.core.controller import by_view
from exactlf.errors import InputError, notice
from tests.sweep import tasks


def second_row(search):
    """In the default matrix it earns 3, and no play earns over 4."""
    search.prove(fmpq(4), dict)
    search.offer(by_view(lambda _: {1: fmpq(1)}))


def even_mix(search):
    """That earns 7/2."""
    search.offer(by_view(lambda _: {0: fmpq(1, 2), 1: fmpq(1, 2)}))


def stuck_in_a_library(path, search):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM, signal.SIGTERM])  # or it wakes
    tasks.hang(path)


def stuck_in_python(search):
    second_row(search)
    while True:
        time.sleep(0.01)


def interrupted_in_python(number, search):
    second_row(search)
    os.kill(os.getpid(), number)
    stuck_in_python(search)


def dying_after_a_check(search):
    second_row(search)
    search.tick()
    even_mix(search)
    tasks.die()


def with_a_slow_proof(search):
    """Ctrl-C comes twice while the better result is being checked."""

    def proof():
        for _ in range(100):
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.01)

    second_row(search)
    search.tick()
    even_mix(search)
    search.prove(fmpq(7, 2), proof)


def talking(search):
    notice("a word")
    warnings.warn("a library's", RuntimeWarning, stacklevel=1)
    search.status = "talking"
    time.sleep(0.25)
    search.tick()
    raise InputError("a refusal")
