"""Borrowing Ctrl-C, SIGTERM and the alarm for a while. Only the main thread can, so others do not."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

RING_SECONDS = 0.1
_FAR = 1e8  # seconds, near the most that the system's timer takes


class Signalled(KeyboardInterrupt):
    """Ctrl-C or SIGTERM, as `signal` says."""

    def __init__(self, *arguments: object, signal: int = signal.SIGINT) -> None:
        super().__init__(*arguments)
        self.signal = signal


def exit_status(interruption: KeyboardInterrupt) -> int:
    """What a shell reports for a process that the signal ended."""
    return 128 + (interruption.signal if isinstance(interruption, Signalled) else signal.SIGINT)


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    with _handled(signal.SIGTERM, _raise, only=(signal.SIG_DFL,)):
        yield


@contextmanager
def catching(note: Callable[[int], None]) -> Iterator[None]:
    """Call `note` at Ctrl-C and SIGTERM, unless the program ignores them or has its own handler."""

    def handler(number: int, frame: object) -> None:
        note(number)

    with (
        _handled(signal.SIGINT, handler, only=(signal.default_int_handler,)),
        _handled(signal.SIGTERM, handler, only=(signal.SIG_DFL, _raise)),
    ):
        yield


class Alarm:
    """Once set, it calls `ring` again and again, between any two steps of Python. Close it."""

    def __init__(self, ring: Callable[[], None]) -> None:
        self.ring, self._undo = ring, ExitStack()
        self._borrowed = self._closed = False

    def set(self, seconds: float) -> None:
        if sys.platform == "win32" or not _in_main_thread() or self._closed or seconds > _FAR:
            return
        if not self._borrowed:
            self._borrowed = True
            theirs = signal.setitimer(signal.ITIMER_REAL, 0)
            self._undo.callback(signal.setitimer, signal.ITIMER_REAL, *theirs)
            self._undo.enter_context(_handled(signal.SIGALRM, lambda *_: self.ring()))
            self._undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, max(seconds, RING_SECONDS), RING_SECONDS)

    def close(self) -> None:
        self._closed = True
        self._undo.close()


def _raise(number: int, frame: object) -> NoReturn:
    raise Signalled(signal=number)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _handled(
    number: int, handler: Callable[[int, Any], None], only: tuple[object, ...] | None = None
) -> Iterator[None]:
    before = signal.getsignal(number)
    if not _in_main_thread() or (only is not None and before not in only):
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, signal.SIG_DFL if before is None else before)
