"""The bound of a game that ends after one stage, which needs no floor and only the cut of weight 0."""

from __future__ import annotations

from collections.abc import Callable

from exactlf.arithmetic.rationals import ZERO
from exactlf.engine.bounds.cuts import Cut
from exactlf.engine.bounds.proof import Figures
from exactlf.engine.core.arena import Arena, matrix
from exactlf.engine.core.controller import Mix
from exactlf.engine.core.stage_games import best_mixed
from exactlf.model.game import FOLLOWER, LEADER


class OneStage:
    """The programs that find each first state's best mix also prove that none is better."""

    def __init__(self, arena: Arena, tick: Callable[[], None]) -> None:
        self.arena, self.stages = arena, arena.layers
        self.commitments = {
            s: best_mixed(matrix(table, LEADER), matrix(table, FOLLOWER), tick)
            for s in arena.layers[0]
            for table in [arena.tables[s]]
        }

    @property
    def rules(self) -> list[dict[int, Mix]]:
        return [{s: best.mix for s, best in self.commitments.items()}]

    def figures(self, stage: int, s: int) -> Figures:
        best = self.commitments[s]
        return Figures([Cut(ZERO, best.value, best.deviations)])
