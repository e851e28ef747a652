"""Where to divide a box: the most promising branches are tried, and their gains remembered."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np

from exactlf.arithmetic.rationals import on_grid, to_float
from exactlf.engine.leader_tree.box_cases import Box, Cases, Share
from exactlf.engine.leader_tree.box_narrowing import decimals_for
from exactlf.engine.leader_tree.box_proof import Wall

MOST_TRIALS = 10
REMEMBERED = 8  # gains of each branch; older ones came from much wider boxes
GOOD_ENOUGH = 0.15  # of what a box is above the cutoff: a gain that ends the trials
OPTIMISM = 1.5  # a branch is tried if so many times its expected gain would be the best
ONE_SIDED = 0.005  # of the same, credited to a half that gains nothing, so that the other counts
INNER = 0.2  # of its width, which a new wall keeps from either end
LEAST_WIDTH = 1e-6  # below which floats say little about an axis
OFF_PATH = 0.05  # visits credited to every place, since play off the path sets the incentives
FRACTIONAL = 1e-9
IDLE = 1e-12  # the promise of an axis with no slope, for each unit of its width


class Branch(NamedTuple):
    """`promise` is a first guess at the gain, which `key`'s record of gains corrects."""

    promise: float
    key: tuple[str, int]
    on: Wall | Share


class Brancher:
    def __init__(self, cases: Cases) -> None:
        self.cases = cases
        self._ratios: dict[tuple[str, int], deque[float]] = defaultdict(
            lambda: deque(maxlen=REMEMBERED)
        )

    def divided(self, box: Box) -> list[Box]:
        """The two halves, solved, or nothing if floats see no way to divide the box."""
        cases, above = self.cases, self.cases.above_cutoff(box)
        branches = [*self._on_walls(box), *on_shares(cases, box)]
        best: tuple[float, Branch, list[Box]] | None = None
        for branch in sorted(branches, key=self._expected, reverse=True)[:MOST_TRIALS]:
            if best and best[0] > min(GOOD_ENOUGH * above, OPTIMISM * self._expected(branch)):
                break
            halves = [cases.solved(half) for half in box.halves(branch.on)]
            gains = [to_float(box.bound - half.bound) for half in halves if not cases.is_done(half)]
            if len(gains) < 2:  # the tree does not grow, but only the other half's gain is progress
                gain = min([above, *gains]) + 2 * ONE_SIDED * above
            else:
                gain = (
                    math.sqrt(math.prod(x + ONE_SIDED * above for x in gains)) - ONE_SIDED * above
                )
            self._ratios[branch.key].append(max(gain, 0) / branch.promise)
            if len(gains) < 2 or best is None or gain > best[0]:
                best = math.inf if len(gains) < 2 else gain, branch, halves
        if best is None:
            return []
        box.divide(best[1].on, *best[2])
        return best[2]

    def _expected(self, branch: Branch) -> float:
        ratios = self._ratios[branch.key]
        return branch.promise * (fmean(ratios) if ratios else 1 / FRACTIONAL**0.5)

    def _on_walls(self, box: Box) -> Iterator[Branch]:
        """A wall through the program's point, whose promise comes from the slopes at both ends."""
        assert box.point is not None and box.slopes is not None
        at, ends = self.cases.program.forms @ box.point, box.ends
        for axis in np.flatnonzero(box.widths[:-1] > LEAST_WIDTH).tolist():
            low, high = ends[2 * axis : 2 * axis + 2]
            inner = INNER * (high - low)
            middle = min(max(at[axis], low + inner), high - inner)
            promise = box.slopes[2 * axis : 2 * axis + 2] @ [middle - low, high - middle]
            wall = Wall.at(2 * axis, on_grid(middle, decimals_for(inner)))
            yield Branch(promise + IDLE * (high - low), ("wall", axis), wall)


def on_shares(cases: Cases, box: Box, fractional: float = FRACTIONAL) -> Iterator[Branch]:
    """The likeliest action at each place where the program's point mixes what cannot be mixed."""
    assert box.point is not None
    for of_leader in (False, True) if cases.pure else (False,):
        shares, visits = (x.sum(axis=2 if of_leader else 1) for x in cases.plays(box.point))
        astray = (visits * (1 - shares)).sum(axis=1)
        promises = astray + (visits.sum(axis=1) + OFF_PATH) * (1 - shares.max(axis=1)) / 2
        for k in np.flatnonzero(promises > fractional).tolist():
            if live := cases.open_shares(box, k, of_leader):
                share = live[max(live, key=(visits[k] + OFF_PATH * shares[k]).__getitem__)]
                yield Branch(promises[k], ("share", share.among[0]), share)
