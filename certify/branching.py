"""A case analysis written as a flat list: each node, then its children's subtrees in order."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from certify.limits import Rejected, step
from certify.reading import array

Place = TypeVar("Place", bound=Hashable)


def bound_of_cases(
    nodes: object,
    visit: Callable[[Any, dict[Place, str]], tuple[Fraction | None, Place | None, Sequence[str]]],
    known: Fraction,
) -> Fraction:
    """The largest bound of any leaf, where a leaf's bound is the least one on its way from the root.

    `visit(node, chosen)` verifies a node, given the action chosen at each place above it. It gives
    the node's own bound if it has one, and the place that it branches on with every action there.
    `known` is a bound for the root.
    """
    pending: list[tuple[dict[Place, str], Fraction]] = [({}, known)]
    leaves = []
    for index, node in enumerate(array(nodes)):
        with step(f"node {index}"):
            if not pending:
                raise Rejected("belongs to no branch")
            chosen, inherited = pending.pop()
            own, place, actions = visit(node, chosen)
            bound = inherited if own is None else min(own, inherited)
            if place in chosen:
                raise Rejected("branches on a choice that is already made")
            if place is not None:
                pending += [(chosen | {place: action}, bound) for action in reversed(actions)]
            else:
                leaves.append(bound)
    if pending:
        raise Rejected("a branch is missing")
    return max(leaves)
