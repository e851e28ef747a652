"""Reading a solution of the relaxation: where play goes, where the follower mixes, and the policy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from exactlf.arithmetic.rationals import ONE, ZERO
from exactlf.engine.core.controller import Mix, Strategy
from exactlf.engine.follower_tree.histories import History
from exactlf.engine.follower_tree.relaxation import Relaxation


class PathOfPlay:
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
        relaxation, before = self.relaxation, len(self.relaxation.names)
        for at in self.closed:
            relaxation.open(at)
        if relaxation.incentives and relaxation.arena.hidden:
            self._watch_all()
        elif relaxation.incentives:
            self._watch_alongside()
        return len(relaxation.names) > before

    def _watch_all(self) -> None:
        """With the state hidden no floor holds, so every deviation is written out."""
        for at, taken in self.played.items():
            for b in taken:
                f = at.sequences[b]
                strayed = [c for k, after in at.next.items() if k != b for c in after.values()]
                for other in strayed:  # grows as it is read
                    if (f, other) not in self.relaxation.watched:
                        self.relaxation.watch(f, other)
                    strayed += [c for after in other.next.values() for c in after.values()]

    def _watch_alongside(self) -> None:
        """Follow deviations while their states are the path's. After that the leader can punish."""
        relaxation = self.relaxation
        alongside: dict[History, list[History]] = {}
        for at, taken in self.played.items():
            strayed = [x for x in alongside.get(at, ()) if self._chance(at.before, x)]
            fresh = [x for x in strayed if len(at.sequences) > 1 and (at, x) not in relaxation.told]
            for other in fresh:
                relaxation.tell(at, other)
            for b in taken:
                f = at.sequences[b]
                followed = [x for x in strayed if x in fresh or self._chance(f, x)]
                for other in followed:
                    if (f, other) not in relaxation.watched:
                        relaxation.watch(f, other)
                options = [after for k, after in at.next.items() if k != b]
                options += [after for other in followed for after in other.next.values()]
                for view, child in at.next[b].items():
                    alongside[child] = [after[view] for after in options if view in after]

    def strategy(self, point: Mapping[int, fmpq]) -> Strategy:
        """The leader's plan on the states of the path, and minimax once play leaves them.

        A memory is a history of the leader, or (stage, view) once the plan no longer applies.
        """
        relaxation, bounds = self.relaxation, self.relaxation.bounds
        hidden = relaxation.arena.hidden
        plans = {  # by trail, the follower's sequence whose copy of the leader's plan counts
            at.trail: at.sequences[max(taken, key=taken.__getitem__)]
            for at, taken in self.played.items()
        }
        mixes: dict[History, Mix] = {}
        reach = {0: ONE}  # the policy's weight on each of the leader's sequences

        def punishment(stage: int, view: int) -> Mix:
            floor = None if hidden else bounds.figures(stage, view).floor
            return floor.punishment if floor else {0: ONE}

        def planned(history: History) -> Mix:
            """Weight that the plan leaves over has seen a deviation, and goes to minimax."""
            if len(history.sequences) == 1:
                return {0: ONE}
            plan = relaxation.q[0 if hidden else plans[history.trail]]
            weights = [point.get(plan.get(x, -1), ZERO) for x in history.sequences]
            if not any(weights):
                return {}
            if not hidden and (spare := reach[history.before] - sum(weights, ZERO)) > 0:
                for a, p in punishment(history.stage, history.view).items():
                    weights[a] += spare * p
            reach.update(zip(history.sequences, weights, strict=True))
            total = sum(weights, ZERO)
            return {a: x / total for a, x in enumerate(weights) if x}

        def memory(history: History | None, stage: int, view: int) -> Any:
            if history is None or not (hidden or history.trail in plans):
                return stage, view
            if history not in mixes:
                mixes[history] = planned(history)
            return history if mixes[history] else (stage, view)

        def play(at: Any) -> Mix:
            return mixes[at] if isinstance(at, History) else punishment(*at)

        def then(at: Any, a: int, view: int) -> Any:
            if isinstance(at, History):
                return memory(at.next.get(a, {}).get(view), at.stage + 1, view)
            return at[0] + 1, view

        return Strategy(
            lambda view: memory(relaxation.tree.leader_roots.get(view), 0, view), play, then
        )
