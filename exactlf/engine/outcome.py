"""Reading a solution of the relaxation: where play goes, where the follower mixes, and the policy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from exactlf.engine.bounds import Bounds
from exactlf.engine.relaxation import Relaxation
from exactlf.engine.strategy import Mix, Strategy
from exactlf.engine.unrolling import History
from exactlf.lp.rationals import ONE, ZERO


class Outcome:
    """The path of play in a solution, given as the positive entries of its point."""

    def __init__(self, relaxation: Relaxation, point: Mapping[int, float]) -> None:
        self.relaxation, self.point = relaxation, point
        self.played: dict[History, dict[int, float]] = {}  # the chance of each action taken
        self.closed: list[History] = []
        queue = list(relaxation.tree.roots.values())
        for at in queue:  # grows as it is read, stage by stage
            if at not in relaxation.opened:
                self.closed.append(at)
                continue
            chances = {b: self._chance(f, at) for b, f in enumerate(at.sequences)}
            self.played[at] = {b: p for b, p in chances.items() if p}
            for b in self.played[at]:
                queue += [c for c in at.next[b].values() if self._chance(at.sequences[b], c)]
        self.mixed = [at for at, taken in self.played.items() if len(taken) > 1]

    def _chance(self, f: int, at: History) -> float:
        """Roughly how likely the history is under the plan of the sequence f; 0 only if it is."""
        if f in self.relaxation.banned:
            return 0
        plan, point = self.relaxation.q[f], self.point
        total = sum(point.get(plan.get(leader.before, -1), 0) for _, leader in at.fits)
        return max(total * at.size, 1e-300) if total else 0

    def grow(self) -> bool:
        """Open what play reaches, and watch the deviations that come back to it. False if none."""
        relaxation, hidden = self.relaxation, self.relaxation.arena.hidden
        before = len(relaxation.names)
        for at in self.closed:
            relaxation.open(at)
        # Off the states of the path, the leader can tell that the follower strayed, and punish it.
        trails = {at.trail for at in (*self.played, *self.closed)}
        for at, taken in self.played.items() if relaxation.incentives else ():
            for b in taken:
                f = at.sequences[b]
                strayed = [c for k, after in at.next.items() if k != b for c in after.values()]
                for other in strayed:  # grows as it is read
                    if not hidden and other.trail not in trails:
                        continue
                    if (f, other) not in relaxation.watched:
                        if not hidden and not self._chance(f, other):
                            continue
                        relaxation.watch(f, other)
                    strayed += [c for after in other.next.values() for c in after.values()]
        return len(relaxation.names) > before

    def strategy(self, point: Mapping[int, fmpq]) -> Strategy:
        """The leader's plan on the states of the path, and minimax once play leaves them.

        A memory is a history of the leader, or (stage, view) once the plan no longer applies.
        """
        relaxation, bounds = self.relaxation, self.relaxation.bounds
        hidden = relaxation.arena.hidden
        copies: dict[int, int] = {}  # by trail, the follower's first choice, whose plan is whole
        for at, taken in self.played.items():
            earlier = copies[at.origin[0].trail] if at.origin else 0
            copies[at.trail] = earlier or at.sequences[next(iter(taken))]
        mixes: dict[History, Mix] = {}

        def memory(history: History | None, stage: int, view: int) -> Any:
            if history is None or not (hidden or history.trail in copies):
                return stage, view
            if history not in mixes:
                plan = relaxation.q[0 if hidden else copies[history.trail]]
                weights = [point.get(plan.get(x, -1), ZERO) for x in history.sequences]
                total = sum(weights, ZERO)
                mix = {a: x / total for a, x in enumerate(weights) if x}
                mixes[history] = mix if len(weights) > 1 else {0: ONE}
            return history if mixes[history] else (stage, view)

        def play(at: Any) -> Mix:
            if isinstance(at, History):
                return mixes[at]
            return (
                bounds.floors[at[0]][at[1]].punishment if isinstance(bounds, Bounds) else {0: ONE}
            )

        def then(at: Any, a: int, view: int) -> Any:
            if isinstance(at, History):
                return memory(at.next.get(a, {}).get(view), at.stage + 1, view)
            return at[0] + 1, view

        return Strategy(
            lambda view: memory(relaxation.tree.leader_roots.get(view), 0, view), play, then
        )
