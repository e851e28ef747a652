"""The default method: cheap bounds and compact policies first, and a tree only if a gap is left.

Any step may be the last, since the search raises Stop once the bounds meet or answer the question.
Modules that need NumPy or HiGHS are imported late, because most games never get that far.
"""

from __future__ import annotations

from exactlf.engine.bounds.proof import prove
from exactlf.engine.bounds.team import team_optimum
from exactlf.engine.core.search import Search
from exactlf.methods.auto import finite, hidden, infinite


def run(search: Search) -> None:
    arena = search.arena
    if arena.horizon is None:
        infinite.run(search)
        return
    team = team_optimum(arena, arena.layers, arena.whole_table, search.tick)
    prove(search, team)
    (hidden if arena.hidden else finite).run(search, team)
