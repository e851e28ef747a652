"""The default method: cheap bounds and compact policies first, and a tree only if a gap is left.

Each step ends the search by raising Stop as soon as the bounds meet or answer the question.
"""

from __future__ import annotations

from exactlf.engine.bounds import Bounds
from exactlf.engine.plans import backward_induction, promise_keeping, punishments
from exactlf.engine.search import Search
from exactlf.engine.special import team_optimum
from exactlf.engine.strategy import by_stage, by_view, following
from exactlf.lp.rationals import ONE


def run(search: Search) -> None:
    arena = search.arena
    team = team_optimum(arena, arena.layers, lambda _, s: arena.tables[s], search.tick)
    search.prove(team.upper(), lambda: {"bounds": team.document()})
    search.offer(by_view(lambda s: {0: ONE}))
    if search.problem.leader == "stationary":
        return
    bounds = team
    if not arena.hidden:
        search.offer(by_stage(lambda t, s: {team.actions[t][s]: ONE}))
        bounds = Bounds(arena, arena.layers, lambda _, s: arena.tables[s], search.tick)
        bounds.add_floors()
        bounds.add_cuts()
        search.prove(bounds.upper(), lambda: {"bounds": bounds.document()})
        search.offer(
            following(
                backward_induction(arena, arena.layers, search.problem.deterministic, search.tick)[
                    0
                ]
            )
        )
        if search.problem.leader != "history" or search.problem.deterministic:
            return
        if plans := promise_keeping(bounds, punishments(bounds)):
            search.offer(following(plans))
    from exactlf.engine.tree import Tree

    tree = Tree(search, bounds)
    try:
        for _ in tree.steps():
            pass
    finally:
        search.details = {
            "cases": tree.cases,
            "cols": len(tree.program.low),
            "rows": len(tree.program.rows),
            "work": tree.work,
        }
