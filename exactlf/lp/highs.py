"""Running HiGHS so that it neither stalls on an old basis nor keeps Ctrl-C waiting."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, TypeAlias

import highspy

Status: TypeAlias = highspy.HighsModelStatus

WARM_SECONDS = 0.25  # a warm start gets at least this long, and is not watched meanwhile
TICK_SECONDS = 0.05


class Runner:
    """Solves `model` from its last basis, or afresh with presolve once that looks quicker.

    Most warm starts take a few pivots, but after much growth one can take ten times a fresh start.
    """

    def __init__(self, tick: Callable[[], None]) -> None:
        self.tick, self.model = tick, highspy.Highs()
        self._fresh_seconds_a_row = 0.0
        self._set(output_flag=False, threads=1, solver="simplex")
        self._set(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)

    def run(self) -> Status:
        self.tick()
        rows = self.model.getNumRow()
        status = self._attempt(WARM_SECONDS)
        if status == Status.kTimeLimit and self._fresh_seconds_a_row * rows > 2 * WARM_SECONDS:
            status = self._watched(self._fresh_seconds_a_row * rows)
        if status != Status.kTimeLimit:
            return status
        began = time.monotonic()
        self.model.clearSolver()
        status = self._watched(math.inf, presolve="on")
        self._fresh_seconds_a_row = (time.monotonic() - began) / rows
        # Presolve leaves no ray and no basis where it finds no optimum.
        return status if status == Status.kOptimal else self._watched(math.inf)

    def _attempt(self, seconds: float, presolve: str = "off") -> Status:
        self._set(presolve=presolve, time_limit=self.model.getRunTime() + seconds)
        self.model.run()
        status: Status = self.model.getModelStatus()
        return status

    def _watched(self, seconds: float, presolve: str = "off") -> Status:
        """An attempt that ticks as it goes. What a tick raises must not pass through HiGHS."""
        raised: list[BaseException] = []
        due = 0.0

        def on_pivot(event: Any) -> None:
            nonlocal due
            if not raised and time.monotonic() > due:
                try:
                    self.tick()
                except BaseException as error:
                    raised.append(error)
                due = time.monotonic() + TICK_SECONDS
            event.interrupt(bool(raised))

        self.model.cbSimplexInterrupt.subscribe(on_pivot)
        try:
            status = self._attempt(seconds, presolve)
        finally:
            self.model.cbSimplexInterrupt.unsubscribe(on_pivot)
        if raised:
            raise raised[0]
        return status

    def _set(self, **options: Any) -> None:
        for option, value in options.items():
            self.model.setOptionValue(option, value)
