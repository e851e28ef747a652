"""Running the branch and bound on the follower, alone or with workers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing

from exactlf.engine.bounds.proof import UpperBound
from exactlf.engine.core.search import Search
from exactlf.engine.follower_tree.branch_and_bound import Tree
from exactlf.engine.follower_tree.histories import TreeTooLarge


def grow_tree(search: Search, bounds: UpperBound) -> Iterator[int]:
    """Branch and bound to the end or to a cap. Before each linear program it yields its columns."""
    tree = None
    try:
        tree = Tree(search, bounds)
        steps = tree.steps()
        problem = search.problem
        if (problem.jobs > 1 or problem.scheduler) and not problem.deterministic:
            from exactlf.engine.follower_tree.parallel import shared_steps

            steps = shared_steps(tree)
        with closing(steps):
            for _ in steps:
                yield len(tree.program.low)
        search.stopped = search.refusal or search.stopped
    except TreeTooLarge as cap:
        search.stopped = str(cap)
        if tree:
            tree.report()
