"""Deterministic Markov and stationary leaders, by branching on the action wherever play can arrive."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from exactlf.arithmetic.rationals import ONE
from exactlf.engine.bounds.proof import proof_of, upper_of
from exactlf.engine.bounds.stagewise import Bounds
from exactlf.engine.bounds.stationary import bounds_for_ever
from exactlf.engine.bounds.team import team_optimum
from exactlf.engine.core.arena import Table, successors
from exactlf.engine.core.controller import Slot, by_slot, slot_of
from exactlf.engine.core.search import Search

MAX_WORK = 6_000_000  # stages and states in all the cases of the proof
SIDE_WORK = 100_000  # the same, for a first look
WORTH_BOUNDING = 30  # policies left in a case, below which listing them is quicker
ROUNDS_FOR_EVER = 2


@dataclass(eq=False, slots=True)
class _Case:
    """`evidence` is the case's part of the proof. A case without any rests on its ancestors."""

    parent: _Case | None
    action: int
    bound: fmpq | None = None
    evidence: dict[str, Any] = field(default_factory=dict)
    slot: Slot | None = None
    children: list[_Case] = field(default_factory=list)


class Choices:
    """With `proves` off it only looks for a good policy, as it does for a wider class of leader."""

    def __init__(
        self, search: Search, stationary: bool, proves: bool, hint: Callable[[int, int], int]
    ) -> None:
        self.search, self.arena, self.stationary = search, search.arena, stationary
        self.proves, self.hint = proves, hint
        self.base, self.root = search.proof, _Case(None, 0, search.upper)
        self.pending = [self.root]
        self.closed_bound: fmpq | None = None
        self.work = self.cases = 0
        self.tries: Counter[int] = Counter()  # by depth: failed bounds, less credit for successes
        self.nexts = [[successors([row]) for row in table] for table in self.arena.tables]

    def look(self) -> bool:
        """Work for a little while. Returns whether cases are left."""
        self._work(min(SIDE_WORK, MAX_WORK))
        return bool(self.pending)

    def finish(self) -> None:
        self._work(MAX_WORK)
        if self.pending:
            self.search.stopped = (
                f"the tree of the leader's choices reached its cap, at {self.cases:,} cases"
            )

    def _work(self, most_work: int) -> None:
        next_report = time.monotonic() + 0.5
        while self.pending and self.work < most_work:
            self.search.tick()
            self.cases += 1
            self.search.status = f"leader's choices: {self.cases:,} cases"
            self._visit(self.pending[-1])
            if time.monotonic() > next_report:
                self._report()
                next_report = time.monotonic() + 0.5
        self._report()

    def _visit(self, case: _Case) -> None:
        chosen, ancestor = {}, case
        while ancestor.parent and ancestor.parent.slot:
            chosen[ancestor.parent.slot], ancestor = ancestor.action, ancestor.parent
        arrived, open_slots = self._arrivals(chosen)
        self.work += len(arrived)
        if not open_slots:
            self._value(case, chosen)
        elif chosen and self._worth_bounding(chosen, open_slots):
            self._bound(case, chosen)
        self.pending.pop()
        if not open_slots or (case.bound is not None and self.search.rules_out(case.bound)):
            bound = _least_bound(case)
            self.closed_bound = (
                bound if self.closed_bound is None else max(bound, self.closed_bound)
            )
            return
        stage, s = open_slots[0]
        case.slot = self._slot(stage, s)
        case.children = [_Case(case, a) for a in range(len(self.arena.tables[s]))]
        self.pending += sorted(case.children, key=lambda child: child.action == self.hint(stage, s))

    def _slot(self, stage: int, s: int) -> Slot:
        return slot_of(stage, s, self.stationary)

    def _arrivals(
        self, chosen: dict[Slot, int]
    ) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """Where play can arrive by the choices made, and which of those places are still open."""
        arrived = [(0, s) for s, _ in self.arena.start]
        known, open_slots = {self._slot(*at) for at in arrived}, []
        for stage, s in arrived:  # grows as it is read
            a = chosen.get(self._slot(stage, s), 0 if len(self.nexts[s]) == 1 else None)
            if a is None:
                open_slots.append((stage, s))
            elif stage + 1 != self.arena.horizon:
                for n in self.nexts[s][a]:
                    if (slot := self._slot(stage + 1, n)) not in known:
                        known.add(slot)
                        arrived.append((stage + 1, n))
        return arrived, open_slots

    def _value(self, case: _Case, chosen: dict[Slot, int]) -> None:
        strategy = by_slot({slot: {a: ONE} for slot, a in chosen.items()}, self.stationary)
        if response := self.search.offer(strategy):
            names = self.arena.names
            values = {
                names[s]: {names[s]: [str(x), str(f)]} for (s, _), (x, f) in response.values.items()
            }
            case.bound, case.evidence = response.leader, {"values": values}

    def _worth_bounding(self, chosen: dict[Slot, int], open_slots: list[tuple[int, int]]) -> bool:
        """Whether many policies are left, and bounds have not kept failing at this depth."""
        if self.stationary:
            left = [s for s in self.arena.reachable if (None, s) not in chosen]
        else:
            first, layers = open_slots[0][0], self.arena.layers
            left = [s for _, s in open_slots] + [
                s for layer in layers[first + 1 : first + 9] for s in layer
            ]
        if math.prod(len(self.nexts[s]) for s in left[:200]) < WORTH_BOUNDING:
            return False
        self.tries[len(chosen)] += 1
        tries = self.tries[len(chosen)]
        return tries <= 8 or tries.bit_count() == 1

    def _bound(self, case: _Case, chosen: dict[Slot, int]) -> None:
        arena, tick = self.arena, self.search.tick

        def table(stage: int, s: int) -> Table:
            a = chosen.get(self._slot(stage, s))
            return arena.tables[s] if a is None else [arena.tables[s][a]]

        if arena.horizon is None:
            found: Any = bounds_for_ever(arena, table, tick).unrolled(ROUNDS_FOR_EVER)
            layers = found.layers
        else:
            layers = [[s for s, _ in arena.start]]
            for stage in range(arena.horizon - 1):
                layers.append(sorted({n for s in layers[-1] for n in successors(table(stage, s))}))
            found = team_optimum(arena, layers, table, tick)
            if not self.search.rules_out(upper_of(found)):
                found = Bounds(arena, layers, table, tick)
                found.add_floors()
                found.add_cuts(precision=1e-2)
        self.work += 4 * sum(map(len, layers))
        ruled_out = self.search.rules_out(upper_of(found))
        if ruled_out:
            self.tries[len(chosen)] = min(self.tries[len(chosen)], 8) - 4
        if ruled_out or (len(chosen) <= 6 and upper_of(found) < _least_bound(case)):
            case.bound, case.evidence = upper_of(found), proof_of(found)

    def _report(self) -> None:
        bounds = [_least_bound(case) for case in self.pending]
        bounds += [] if self.closed_bound is None else [self.closed_bound]
        if self.proves:
            self.search.prove(max(bounds), self._proof)

    def _proof(self) -> dict[str, Any]:
        nodes, pending = [], [self.root]
        while pending:
            case = pending.pop()
            branch = {"branch": [case.slot[0], self.arena.names[case.slot[1]]]} if case.slot else {}
            nodes.append(case.evidence | branch)
            pending += reversed(case.children)
        assert self.base
        return self.base() | {"choices": nodes}


def _least_bound(case: _Case | None) -> fmpq:
    bounds = []
    while case:
        bounds += [] if case.bound is None else [case.bound]
        case = case.parent
    return min(bounds)
