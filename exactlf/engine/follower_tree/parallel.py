"""Sharing out the waiting cases of a tree among workers, whose proofs are grafted into it.

Nothing that a worker says is trusted. Its policy is valued afresh, and its proof becomes part of
the one certificate, which the checker then accepts or rejects.
"""

from __future__ import annotations

import heapq
import time
from collections.abc import Generator
from concurrent.futures import Future
from typing import Any, NamedTuple

from flint import fmpq

from exactlf.arithmetic.rationals import ZERO
from exactlf.engine.bounds.proof import Figures
from exactlf.engine.core.arena import Arena
from exactlf.engine.core.best_response import Response
from exactlf.engine.core.controller import by_slot, to_policy
from exactlf.engine.core.search import Problem, Search, Stop
from exactlf.engine.follower_tree.branch_and_bound import Tree
from exactlf.engine.follower_tree.histories import History, TreeTooLarge
from exactlf.engine.follower_tree.proof import Case, tree_document
from exactlf.errors import notice
from exactlf.model.policy import Policy
from exactlf.system.pool import WorkerDied, workers

# Tuning.
CASES_PER_WORKER = 3  # cases differ in length, so each worker needs a few to keep all busy
ALONE_SECONDS = 1.0  # most trees end sooner, and by then the point-based search has had a turn
WORKERS_SHARE, RETURN_SECONDS = 0.9, 0.3  # of the time left; the rest is for sending proofs back
POLL_SECONDS = 0.1  # between looks at the clock while workers are busy


class Task(NamedTuple):
    """One case. A path lists the follower's (view, action) up to and including a chosen action."""

    problem: Problem
    figures: list[dict[int, Figures]]
    paths: list[list[tuple[int, int]]]
    lower: fmpq
    upper: fmpq
    seconds: float  # from when a worker starts, since machines share no clock


class _Sent(NamedTuple):
    """An upper bound as it reaches a worker."""

    arena: Arena
    stages: list[dict[int, Figures]]

    def figures(self, stage: int, s: int) -> Figures:
        return self.stages[stage][s]


class Answer(NamedTuple):
    bound: fmpq
    tree: dict[str, Any]
    policy: Policy | None
    stopped: str | None


def shared_steps(tree: Tree) -> Generator[None, None, None]:
    """Like `Tree.steps`, but once enough cases wait, workers take them."""
    search, steps = tree.search, tree.steps()
    with workers(search.problem.jobs, search.problem.scheduler) as pool:
        enough, due = CASES_PER_WORKER * pool.size, time.monotonic() + ALONE_SECONDS
        for _ in steps:
            yield
            if len(tree.waiting) >= enough and search.best and time.monotonic() >= due:
                begun = tree.waiting[0][2]  # a graft would replace what it has proved so far
                if begun.guess is None and begun.bound is None:
                    break
        else:
            return
        tree.report()
        unsent = sorted(tree.waiting, reverse=True)
        sent: dict[Future[Answer], tuple[float, int, Case]] = {}
        while unsent or sent:
            while unsent and len(sent) < pool.size:
                entry = unsent.pop()
                sent[pool.submit(solve_case, _task(tree, entry[2]))] = entry
            search.status = f"tree: {len(unsent) + len(sent):,} cases left for {pool.size} workers"
            search.tick()
            yield
            for future in pool.finished(timeout=POLL_SECONDS):
                entry = sent.pop(future)
                try:
                    _graft(tree, entry, future.result())
                except WorkerDied:
                    notice("a worker died, so its case is solved here")
    yield from tree.steps()


def _task(tree: Tree, case: Case) -> Task:
    search, bounds = tree.search, tree.bounds
    figures = [{s: bounds.figures(t, s) for s in states} for t, states in enumerate(bounds.stages)]
    paths = []
    for chosen in case.chosen.items():
        path = []
        step: tuple[History, int] | None = chosen
        while step:
            path.append((step[0].view, step[1]))
            step = step[0].origin
        paths.append(path[::-1])
    assert search.lower is not None
    seconds = WORKERS_SHARE * search.seconds_left - RETURN_SECONDS
    return Task(search.problem, figures, paths, search.lower, case.least_bound(), seconds)


def _graft(tree: Tree, entry: tuple[float, int, Case], answer: Answer) -> None:
    if answer.policy:
        tree.search.offer_policy(answer.policy)
    tree.search.stopped = answer.stopped or tree.search.stopped
    tree.waiting.remove(entry)
    heapq.heapify(tree.waiting)
    entry[2].graft = answer.tree
    tree.record(entry[2], answer.bound, finished=not answer.stopped)
    tree.report()


def solve_case(task: Task) -> Answer:
    """A worker's whole job."""
    deadline = time.monotonic() + task.seconds
    arena = Arena(task.problem.game)
    search = Search(task.problem, arena)
    bounds = _Sent(arena, task.figures)
    # Of the best policy so far, only its value matters here.
    known = search.best = by_slot({}, True), Response(task.lower, ZERO, {})
    search.ends_when_settled = False
    search.deadline = deadline
    tree, stopped = Tree(search, bounds), None
    tree.root.bound, relaxation = task.upper, tree.relaxation
    search.prove(task.upper, tree.proof)
    try:
        for path in task.paths:
            histories = tree.unrolling.roots
            for view, b in path:
                at = histories[view]
                if at not in relaxation.opened:
                    relaxation.open(at)
                histories = at.next[b]
            tree.root.chosen[at] = b
        for _ in tree.steps():
            pass
    except Stop as stop:
        stopped = stop.reason
    except TreeTooLarge as cap:
        stopped = str(cap)
    assert search.upper is not None
    policy = None if search.best is known else to_policy(arena, search.best[0])
    return Answer(search.upper, tree_document(tree.unrolling, tree.root), policy, stopped)
