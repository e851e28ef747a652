"""Branch and bound on the follower's actions, over a relaxation that grows as it is solved.

Floating point picks what to open and where to branch. A case is closed only by an exact bound.
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
from flint import fmpq

from exactlf.arithmetic.rationals import simplest_near, to_float
from exactlf.engine.bounds.proof import UpperBound, proof_of, upper_of
from exactlf.engine.core.search import Search
from exactlf.engine.follower_tree.branching import Pseudocosts, earliest
from exactlf.engine.follower_tree.path_of_play import PathOfPlay
from exactlf.engine.follower_tree.proof import Case, tree_document
from exactlf.engine.follower_tree.relaxation import Relaxation, TreeTooLarge
from exactlf.lp.program import Guess, Program
from exactlf.lp.sparse import Vector

MAX_MULTIPLIERS = 3_000_000  # in the whole proof
EAGER_CASES = 24
DIVING_SHARE = 0.1  # of the cases
NEGLIGIBLE = 1e-9


class Tree:
    def __init__(self, search: Search, bounds: UpperBound) -> None:
        self.search, self.bounds = search, bounds
        self.relaxation = Relaxation(search.arena, bounds, search.tick)  # of the case in hand
        self.unrolling, self.pseudocosts = self.relaxation.tree, Pseudocosts()
        self.root = Case({}, self.relaxation, bound=upper_of(bounds))
        self.waiting: list[tuple[float, int, Case]] = [(-math.inf, 0, self.root)]
        self.closed_bound: fmpq | None = None
        self.cases = self._guesses = self.multipliers = self._dived = 0
        self._diving: Case | None = None
        self._order = itertools.count(-1, -1)
        self._next_report = time.monotonic() + 0.3
        self._tolerance = 1e-8 * to_float(search.arena.largest[0]) * len(search.arena.layers)

    @property
    def program(self) -> Program:
        return self.relaxation.program

    def steps(self) -> Generator[None, None, None]:
        """Work until no case is left, pausing before each linear program. Raises TreeTooLarge."""
        while self.waiting:
            case = self.waiting[0][2]
            if not self._closed_by_parent(case):
                yield from self._settle(case)
            if self.multipliers > MAX_MULTIPLIERS:
                raise TreeTooLarge(f"{MAX_MULTIPLIERS:,} multipliers")
        self.report()

    def _turn_to(self, case: Case) -> None:
        assert case.relaxation
        self.relaxation = case.relaxation
        self.relaxation.restrict(case.chosen)

    def _closed_by_parent(self, case: Case) -> bool:
        """A policy found since the parent branched may have ruled out all of its cases."""
        parent, cutoff = case.parent, self.search.cutoff
        if not parent or cutoff is None or parent.value > to_float(cutoff) - self._tolerance:
            return False
        self._make_exact(parent)
        if not self.search.rules_out(bound := case.least_bound()):
            return False
        heapq.heappop(self.waiting)
        self.record(case, bound, finished=False)
        return True

    def _settle(self, case: Case) -> Iterator[None]:
        """Grow the relaxation until the first waiting case is closed or split."""
        search, ties, first = self.search, 0, True
        self.cases += 1
        while True:
            yield
            search.status = f"tree: {self.cases:,} cases, {len(self.program.low):,} columns"
            if time.monotonic() > self._next_report:
                self.report()
            self._turn_to(case)
            guess, cutoff = self.program.guess(), search.cutoff
            level = -math.inf if cutoff is None else to_float(cutoff)
            margin = guess.value - level
            if first and case.parent and case.parent.branch and cutoff is not None:
                at, reached = case.parent.branch, max(guess.value, level)
                self.pseudocosts.note(at, case.chosen[at], case.parent.value - reached)
            first = False
            if margin < -self._tolerance and self._closed_by_guess(case, guess):
                return
            if guess.point is not None and margin >= -self._tolerance:
                case.guess, path = guess, PathOfPlay(self.relaxation, _positive(guess.point))
                # A tie with the cutoff is often exact. Where it proves not to be, try ever less.
                tied = margin <= self._tolerance
                ties += tied
                if tied and ties.bit_count() == 1 and self._closed_by_polishing(case, guess):
                    return
                self._try_mixed(path)
                # A follower who mixes doubles the path of play, so the first cases branch before
                # they grow. Later ones grow first, which often ends the mixing.
                if self.cases < EAGER_CASES and self._split(case, path, guess.value):
                    return
                if path.grow():
                    continue
                if self._split(case, path, guess.value):
                    return
                point = self.program.polished_point(guess)
                search.offer(path.strategy({j: x for j, x in point.items() if x > 0}))
                if self._closed_by_polishing(case, guess):
                    return
            if self._settled_exactly(case):
                return

    def _try_mixed(self, path: PathOfPlay) -> None:
        """Where the state is hidden no other policy is in hand, so try the leader's part of a guess."""
        self._guesses += 1
        if self.search.arena.hidden and (self._guesses <= 16 or not self._guesses % 8):
            plan = self.relaxation.q[0].values()
            near = {j: simplest_near(path.point[j], 1e-8) for j in plan if j in path.point}
            self.search.offer(path.strategy(near))

    def _closed_by_polishing(self, case: Case, guess: Guess) -> bool:
        """Exact multipliers on the guess's support cost far less than an exact solve."""
        multipliers = self.program.polished_multipliers(guess)
        return self._closed(case, self.program.bound(multipliers), multipliers)

    def _closed_by_guess(self, case: Case, guess: Guess) -> bool:
        """Rounded multipliers give an exact bound, which may be enough."""
        multipliers, cutoff = self.program.rounded(guess.multipliers), self.search.cutoff
        assert cutoff is not None
        if guess.infeasible:
            gain = -self.program.bound(multipliers, with_cost=False)
            if gain <= 0:
                return False
            times = 10 ** len(str(((self.program.bound({}) - cutoff) / gain).ceil()))
            multipliers = {i: y * times for i, y in multipliers.items()}
        return self._closed(case, self.program.bound(multipliers), multipliers)

    def _settled_exactly(self, case: Case) -> bool:
        """Solve in rationals. False if that only showed where the relaxation must grow."""
        bound, multipliers, point = self.program.exact(self.search.cutoff)
        if point is None or self.search.rules_out(bound):
            return self._close(case, bound, multipliers)
        path = PathOfPlay(
            self.relaxation, {j: max(to_float(x), 1e-300) for j, x in point.items() if x > 0}
        )
        if path.grow():
            return False
        case.rest_on(bound, multipliers)
        if self.search.arena.hidden or not path.mixed:
            self.search.offer(path.strategy(point))
        if self.search.rules_out(bound) or not self._split(case, path, to_float(bound)):
            self._close(case, bound, multipliers)
        return True

    def _closed(self, case: Case, bound: fmpq, multipliers: Vector) -> bool:
        return self.search.rules_out(bound) and self._close(case, bound, multipliers)

    def _close(self, case: Case, bound: fmpq, multipliers: Vector) -> bool:
        """A pure case that is not ruled out leaves a gap: floors were rounded, or valuing failed."""
        heapq.heappop(self.waiting)
        case.rest_on(bound, multipliers)
        self.multipliers += len(multipliers)
        self.record(case, bound, finished=True)
        return True

    def record(self, case: Case, bound: fmpq, finished: bool) -> None:
        """Note the bound of a case that waits no longer."""
        case.bound = bound
        case.stop_waiting()
        if finished and self.search.rules_out(bound):
            case.finish()
        else:
            bound = case.least_bound()
        self.closed_bound = bound if self.closed_bound is None else max(bound, self.closed_bound)

    def _split(self, case: Case, path: PathOfPlay, value: float) -> bool:
        if not path.mixed:
            return False
        cutoff, narrowed = self.search.cutoff, self.relaxation.narrowed()
        if self.cases < EAGER_CASES or cutoff is None:
            at = earliest(path, case.chosen)
        else:
            gap = max(value - to_float(cutoff), self._tolerance, 1e-12)
            at = self.pseudocosts.best(path, case.chosen, value, gap)
        heapq.heappop(self.waiting)
        likeliest = sorted(range(len(at.sequences)), key=lambda b: -path.played[at].get(b, 0))
        case.branch, case.value = at, value
        case.children = [Case(case.chosen | {at: b}, narrowed, case) for b in sorted(likeliest)]
        case.stop_waiting()
        # The highest bound goes first, except in a dive, which follows the likeliest action down to
        # a pure follower and so to a policy.
        diving = self._diving is case or self._dived < DIVING_SHARE * (self.cases - EAGER_CASES)
        if diving:
            self._diving, self._dived = case.children[likeliest[0]], self._dived + 1
        for child in (case.children[b] for b in reversed(likeliest)):
            rank = -math.inf if child is self._diving else -round(value, 8)
            heapq.heappush(self.waiting, (rank, next(self._order), child))
        return True

    def report(self) -> None:
        """Turn the guesses that waiting cases rest on into exact bounds, and offer the proof."""
        began = time.monotonic()
        bounds = [] if self.closed_bound is None else [self.closed_bound]
        for _, _, waiting in self.waiting:
            self._make_exact(waiting if waiting.guess or not waiting.parent else waiting.parent)
            bounds.append(waiting.least_bound())
        self._next_report = time.monotonic() + max(0.3, 15 * (time.monotonic() - began))
        self.search.prove(max(bounds), self.proof)

    def _make_exact(self, case: Case) -> None:
        if case.guess:
            self._turn_to(case)
            multipliers = self.program.rounded(case.guess.multipliers)
            bound, case.guess = self.program.bound(multipliers), None
            if case.bound is None or bound < case.bound:
                case.rest_on(bound, multipliers)

    def proof(self) -> dict[str, Any]:
        return proof_of(self.bounds) | {"tree": tree_document(self.unrolling, self.root)}


def _positive(point: list[float]) -> dict[int, float]:
    return {j: point[j] for j in np.flatnonzero(np.array(point) > NEGLIGIBLE).tolist()}
