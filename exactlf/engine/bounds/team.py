"""The bounds that need no frontier: a crude one, and the team's optimum."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from exactlf.arithmetic.rationals import ZERO
from exactlf.engine.core.arena import Arena, Table, expected
from exactlf.model.game import LEADER


def crude_bound(arena: Arena) -> fmpq:
    """The leader's largest reward at every stage, which the checker grants without a proof."""
    stages = [] if arena.horizon is None else [fmpq(arena.horizon)]
    stages += [] if arena.discount == 1 else [1 / (1 - arena.discount)]
    return min(stages) * max([ZERO, *(step.leader for step in arena.steps)])


class Team(NamedTuple):
    """The leader's best if it chose for both players, and its own action in that choice.

    It bounds every class of leader, with the state seen or hidden, and is the value of a
    common-payoff game with the state seen.
    """

    arena: Arena
    values: list[dict[int, fmpq]]
    actions: list[dict[int, int]]
    ceilings: list[dict[int, fmpq]] | None = (
        None  # the same for the follower, where a tree needs it
    )

    def upper(self) -> fmpq:
        return self.arena.start_value(self.values[0])

    def document(self) -> list[dict[str, Any]]:
        document = []
        for stage, layer in enumerate(self.values):
            entries: dict[str, Any] = {}
            for s, value in layer.items():
                entry: dict[str, Any] = {"cuts": [{"weight": 0, "bound": str(value)}]}
                entries[self.arena.names[s]] = entry
                if self.ceilings:
                    entry["ceiling"] = str(self.ceilings[stage][s])
            document.append(entries)
        return document


def team_optimum(
    arena: Arena,
    layers: Sequence[Sequence[int]],
    table: Callable[[int, int], Table],
    tick: Callable[[], None],
    player: int = LEADER,
) -> Team:
    values: list[dict[int, fmpq]] = [dict.fromkeys(range(len(arena.names)), ZERO)]
    actions: list[dict[int, int]] = []
    for stage in reversed(range(len(layers))):
        later, best = values[-1], {}
        for s in layers[stage]:
            tick()
            rows = [
                max(expected(x.follower if player else x.leader, x, later) for x in row)
                for row in table(stage, s)
            ]
            best[s] = max(enumerate(rows), key=lambda found: found[1])
        values.append({s: value for s, (_, value) in best.items()})
        actions.append({s: a for s, (a, _) in best.items()})
    return Team(arena, values[:0:-1], actions[::-1])
