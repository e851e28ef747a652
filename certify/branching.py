"""A case analysis written as a flat list: each node, then its children's subtrees in order."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from certify.limits import CELL_BITS, Meter, Rejected, step
from certify.reading import array

Place = TypeVar("Place", bound=Hashable)


def bound_of_cases(
    nodes: object,
    visit: Callable[[Any, dict[Place, str]], tuple[Fraction | None, Place | None, Sequence[str]]],
    known: Fraction,
    meter: Meter,
) -> Fraction:
    """The largest bound of any leaf, where a leaf's bound is the least one on its way from the root.

    `visit(node, chosen)` verifies a node, given the action chosen at each place above it. It gives
    the node's own bound if it has one, and the place that it branches on with every action there.
    `known` is a bound for the root.
    """
    chosen: dict[Place, str] = {}
    path: list[tuple[Place, Iterator[str], Fraction]] = []  # with the actions still to come
    leaves: list[Fraction] = []
    inherited = known
    for position, node in enumerate(array(nodes)):
        with step(f"node {position}"), meter:
            meter.tick()
            if leaves and not path:
                raise Rejected("belongs to no branch")
            own, place, actions = visit(node, chosen)
            if place in chosen:
                raise Rejected("branches on a choice that is already made")
        bound = inherited if own is None else min(meter.keep(own), inherited)
        if place is None:
            leaves.append(bound)
        else:
            meter.spend(CELL_BITS)
            path.append((place, iter(actions), bound))
        while path:  # move on to the next case
            place, remaining, inherited = path[-1]
            if (action := next(remaining, None)) is not None:
                chosen[place] = action
                break
            del chosen[place], path[-1]
    if path or not leaves:
        raise Rejected("a branch is missing")
    return max(leaves)
