"""Runs a method against the clock and Ctrl-C, and lets out only what the checker accepted."""

from __future__ import annotations

import gc
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import certify
from exactlf.arithmetic.numbers import decimal_text
from exactlf.checking.certificate import certificate_of
from exactlf.engine.core.arena import Arena
from exactlf.engine.core.search import Problem, Search, Stop
from exactlf.errors import InputError
from exactlf.methods.auto import schedule
from exactlf.solving.result import Interrupted, Result

PROGRESS_SECONDS = 0.2
BOUND_SECONDS = 10  # the most that another method waits for the default solver's upper bound


def supervise(
    problem: Problem,
    method: str,
    run: Callable[[Search], None],
    time_limit: float | None,
    progress: Callable[[str], None] | None,
    epsilon: Fraction | None,
) -> Result:
    supervisor = _Supervisor(problem, method, time_limit or math.inf, progress)
    search = supervisor.search
    with supervisor.catching_ctrl_c(), _rare_collections():
        try:
            run(search)
            supervisor.bound_first()
        except Stop as stop:
            search.stopped = stop.reason
        checked = supervisor.final()
    result = replace(
        checked,
        epsilon=epsilon,
        estimate=search.estimate,
        smt=search.smt,
        details=search.details,
        stopped=None if checked.certified and method == "auto" else search.stopped,
    )
    if supervisor.interrupted:
        raise Interrupted(result)
    return result


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A search makes millions of lasting objects, and Python would scan them again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class _Supervisor:
    """Under a time limit it checks along the way, so that a result is in hand if the last is late.

    The search stops early enough for a check like the previous one to end within the grace.
    """

    def __init__(
        self, problem: Problem, method: str, limit: float, progress: Callable[[str], None] | None
    ) -> None:
        self.began = time.monotonic()
        self.method, self.limit, self.progress = method, limit, progress
        self.grace = 1.0 + 0.07 * limit  # of the 2 s and 10 % promised; the rest is for output
        self.game, arena = problem.game, Arena(problem.game)
        if method != "auto" and self.game.observations:
            # Other methods go by states. They get only games whose observations merely rename those.
            problem = replace(problem, game=self.game.replace(observations=None))
        self.search = Search(problem, arena)
        self.search.deadline, self.search.on_tick = self.began + limit, self._tick
        self.next_check = self.began + limit / 5
        self.next_progress = self.began + PROGRESS_SECONDS
        self.checked: Result | None = None
        self.checked_state: object = None
        self.interrupted, self.interrupted_at = False, 0.0
        self.search.ends_when_settled = self.has_bound = method == "auto"

    def bound_first(self) -> None:
        """Get another method the default solver's upper bound.

        This waits for the method's first tick, so that its refusals come at once.
        """
        if not self.has_bound:
            self.has_bound, status = True, self.search.status
            seconds = min(BOUND_SECONDS, self.limit / 3)
            with self.search.aside(seconds, game=self.game, at_least=None) as side:
                schedule.run(side)
            self.search.status = status

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C stops the search at its next tick. A second one gives up the check."""

        def note(number: int, frame: object) -> None:
            if self.interrupted and time.monotonic() > self.interrupted_at + 0.5:
                raise Interrupted(self.checked) if self.checked else KeyboardInterrupt
            self.interrupted, self.interrupted_at = True, time.monotonic()

        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def final(self) -> Result:
        if self.progress:
            self.progress("checking the certificate")
        cause = self.search.refusal or self.search.stopped or "none was found"
        try:
            self._check()
        except certify.PastLimit as error:
            cause = str(error)
            self.search.stopped = self.search.stopped or f"a better result was not checked: {error}"
        if self.checked is None:
            raise InputError(
                f"no checked result ({cause}); allow more time, or shorten the horizon"
            )
        return self.checked

    def _tick(self) -> None:
        self.bound_first()
        now, search = time.monotonic(), self.search
        if self.interrupted and search.best and search.proof:
            raise Stop(search, "interrupted")
        if now > self.began + self.limit + self.grace:
            raise Stop(search, "time limit")
        if now > self.next_check and search.best and search.proof and now < search.deadline:
            try:
                self._check()
            except certify.PastLimit:
                raise Stop(search, "time limit") from None
            took = time.monotonic() - now
            self.next_check = time.monotonic() + max(4 * took, self.limit / 10)
            search.deadline = min(
                search.deadline, self.began + self.limit + self.grace - 2.5 * took
            )
        if self.progress and now > self.next_progress:
            self.next_progress = now + PROGRESS_SECONDS
            low, high = (
                "?" if x is None else decimal_text(search.public(x))
                for x in (search.lower, search.upper)
            )
            self.progress(f"{now - self.began:.0f} s, unchecked: {low} to {high}  {search.status}")

    def _check(self) -> None:
        search, end = self.search, self.began + self.limit + self.grace
        state = search.lower, search.upper
        if not search.best or not search.proof or state == self.checked_state:
            return

        def in_time() -> None:
            if time.monotonic() > end:
                raise certify.PastLimit("the check ran out of time")

        policy, certificate = certificate_of(search, in_time)
        claim = certify.check(certificate, seconds=end - time.monotonic())
        self.checked_state = state
        self.checked = Result(
            claim.lower,
            claim.upper,
            claim.follower,
            claim.horizon,
            claim.leader,
            claim.deterministic,
            self.method,
            self.game,
            policy,
            certificate,
            search.problem.at_least,
        )
