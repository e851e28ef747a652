"""Floors and frontiers for every stage and state, and their part of the proof."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from certify.limits import MAX_BITS
from exactlf.arithmetic.rationals import bits, to_float
from exactlf.engine.bounds.cuts import NO_FRONTIER, Cut, Frontier, frontier_backup
from exactlf.engine.bounds.floors import NO_FLOOR, Floor, floor_backup
from exactlf.engine.core.arena import Arena, Table
from exactlf.model.game import FOLLOWER, LEADER

SHORT_BITS = 96
# Exact floors can multiply their length at each stage. A floor of n thousand bits costs n², and they
# are rounded once their total cost passes a budget.
FLOOR_BUDGET = 2_000
LARGE_FLOOR_BUDGET = 200_000


@dataclass
class Bounds:
    """What is known at each stage. Each list has one layer more than `layers`, for what follows.

    What follows is nothing at a finite horizon, and the bounds that hold for ever at an infinite
    one. `table(stage, state)` holds the moves that are left to the leader.
    """

    arena: Arena
    layers: Sequence[Sequence[int]]
    table: Callable[[int, int], Table]
    tick: Callable[[], None]
    floors: list[dict[int, Floor]] = field(default_factory=list)
    frontiers: list[dict[int, Frontier]] = field(default_factory=list)

    def _allowance(self, stage: int) -> int:
        """The length that numbers reach by plain growth, with no mixing."""
        return 2 * self.arena.reward_bits + (len(self.layers) - stage) * self.arena.bits_per_stage

    def add_floors(
        self, last: dict[int, Floor] | None = None, budget: float = FLOOR_BUDGET
    ) -> None:
        layers = [last or dict.fromkeys(range(len(self.arena.names)), NO_FLOOR)]
        for stage in reversed(range(len(self.layers))):
            later, free = layers[-1], SHORT_BITS + self._allowance(stage)
            values = {s: floor.value for s, floor in later.items()}
            layers.append({})
            for s in self.layers[stage]:
                self.tick()
                exact = all(later[n].exact for n in self.arena.successors[s] if n in later)
                most = min(free + int(1000 * max(budget, 0) ** 0.5), MAX_BITS // 4)
                layers[-1][s] = floor = floor_backup(self.table(stage, s), values, exact, most)
                budget -= (max(bits(floor.value) - free, 0) / 1000) ** 2
        self.floors = layers[::-1]

    @property
    def nearly_exact(self) -> bool:
        """Whether floors were rounded, but so near the start that a larger budget may avoid it."""
        rounded = (
            t for t, layer in enumerate(self.floors) if not all(x.exact for x in layer.values())
        )
        return 0 <= max(rounded, default=-1) <= 2

    def add_cuts(self, last: dict[int, Frontier] | None = None, precision: float = 1e-4) -> None:
        """`precision` is the share of the largest reward that one stage may give away."""
        tolerance = precision * to_float(self.arena.largest[LEADER])
        layers = [last or dict.fromkeys(range(len(self.arena.names)), NO_FRONTIER)]
        for stage in reversed(range(len(self.layers))):
            floors, most = self.floor_values(stage + 1), SHORT_BITS + self._allowance(stage)
            layers.append({})
            for s in self.layers[stage]:
                self.tick()
                layers[-1][s] = frontier_backup(
                    self.table(stage, s), floors, layers[-2], most, tolerance
                )
        self.frontiers = layers[::-1]

    def floor_values(self, stage: int) -> dict[int, fmpq]:
        return {s: floor.value for s, floor in self.floors[stage].items()}

    def upper(self) -> fmpq:
        return self.arena.start_value({s: x.cuts[0].bound for s, x in self.frontiers[0].items()})

    def document(self) -> list[dict[str, Any]]:
        stages = len(self.layers) + (self.arena.horizon is None)
        return [
            {self.arena.names[s]: self._entry(stage, s) for s in self.frontiers[stage]}
            for stage in range(stages)
        ]

    def _entry(self, stage: int, s: int) -> dict[str, Any]:
        names, frontier = self.arena.actions[FOLLOWER][s], self.frontiers[stage][s]
        return floor_document(self.floors[stage][s], names) | {
            "ceiling": str(frontier.ceiling),
            "cuts": [cut_document(cut, names) for cut in frontier.cuts],
        }


def floor_document(floor: Floor, names: Sequence[str]) -> dict[str, Any]:
    return {
        "floor": str(floor.value),
        "secured_by": {names[b]: str(p) for b, p in floor.secured_by.items()},
    }


def cut_document(cut: Cut, names: Sequence[str]) -> dict[str, Any]:
    document: dict[str, Any] = {"weight": str(cut.weight), "bound": str(cut.bound)}
    if cut.deviations:
        document["deviations"] = {
            names[b]: {names[other]: str(x) for other, x in mu.items()}
            for b, mu in cut.deviations.items()
        }
    return document
