"""The default method where the state is hidden, so that no floor holds."""

from __future__ import annotations

from exactlf.arithmetic.rationals import ONE
from exactlf.engine.bounds.team import Team, team_optimum
from exactlf.engine.core.controller import (
    by_view,
)
from exactlf.engine.core.search import Search
from exactlf.model.game import FOLLOWER


def run(search: Search, team: Team) -> None:
    from exactlf.methods.auto.tree import grow_tree

    arena = search.arena
    counts = [len(table) for table in arena.tables]
    for a in range(min(3, max(counts))):  # blind policies keep the follower's beliefs few
        search.offer(by_view([{min(a, count - 1): ONE} for count in counts].__getitem__))
    ceilings = team_optimum(arena, arena.layers, arena.whole_table, search.tick, FOLLOWER)
    for _ in grow_tree(search, team._replace(ceilings=ceilings.values)):
        pass
