"""The bound of a zero-sum game, where the follower's floor caps the leader's value."""

from __future__ import annotations

from flint import fmpq

from exactlf.arithmetic.rationals import ZERO
from exactlf.engine.bounds.cuts import Cut
from exactlf.engine.bounds.proof import Figures
from exactlf.engine.bounds.stagewise import Bounds


class ZeroSum:
    """The floors of `bounds`, in a game where wL + weight × wF is always 0."""

    def __init__(self, bounds: Bounds, weight: fmpq) -> None:
        self.arena, self.stages = bounds.arena, bounds.layers
        self.floors, self.weight = bounds.floors, weight

    def figures(self, stage: int, s: int) -> Figures:
        """Only the first stage needs the cut of weight 0, whose multipliers are the secure mix."""
        floor, cuts = self.floors[stage][s], [Cut(self.weight, ZERO, {})]
        if stage == 0:
            mu = {b: self.weight * p for b, p in floor.secured_by.items()}
            replies = range(len(self.arena.tables[s][0]))
            cuts.insert(0, Cut(ZERO, -self.weight * floor.value, dict.fromkeys(replies, mu)))
        return Figures(cuts, floor=floor)
