"""The default method where the state is hidden, so that no floor holds."""

from __future__ import annotations

from exactlf.arithmetic.rationals import ONE
from exactlf.engine.bounds.pareto import pareto_cuts
from exactlf.engine.bounds.team import Team
from exactlf.engine.core.controller import by_view
from exactlf.engine.core.search import Search

BLIND_POLICIES = 3  # tuning: they are quick to value, and rarely good


def run(search: Search, team: Team) -> None:
    from exactlf.methods.auto.tree import grow_tree

    arena = search.arena
    counts = [len(table) for table in arena.tables]
    for a in range(min(BLIND_POLICIES, max(counts))):  # these keep the follower's beliefs few
        search.offer(by_view([{min(a, count - 1): ONE} for count in counts].__getitem__))
    for _ in grow_tree(search, pareto_cuts(arena, search.tick)):
        pass
