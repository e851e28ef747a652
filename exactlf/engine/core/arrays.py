"""A state's moves as floating-point arrays, for the searches that only suggest."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.core.arena import Arena

Floats: TypeAlias = NDArray[np.float64]


class Stage(NamedTuple):
    """One state's moves as arrays [a, b] and [a, b, next state]."""

    leader: Floats
    follower: Floats
    chances: Floats


def stage_arrays(arena: Arena, s: int) -> Stage:
    table, position = arena.tables[s], {n: k for k, n in enumerate(arena.successors[s])}
    chances = np.zeros((len(table), len(table[0]), len(position)))
    for a, row in enumerate(table):
        for b, step in enumerate(row):
            for n, p in step.after:
                chances[a, b, position[n]] = to_float(p)
    return Stage(
        np.array([[to_float(step.leader) for step in row] for row in table]),
        np.array([[to_float(step.follower) for step in row] for row in table]),
        chances,
    )
