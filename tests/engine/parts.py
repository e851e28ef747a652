"""Parts of the default method, run without the others."""

import certify
from exactlf.checking.certificate import certificate_of
from exactlf.engine.bounds.stagewise import Bounds
from exactlf.engine.bounds.team import team_optimum
from exactlf.engine.core.search import Problem, Search
from exactlf.engine.follower_tree.branch_and_bound import Tree


def cuts_of(search):
    bounds = Bounds(search.arena, search.arena.layers, search.arena.whole_table, search.tick)
    bounds.add_floors()
    bounds.add_cuts()
    return bounds


def by_tree_alone(game, whole):
    """The checked value by branch and bound, with no compact policy to shorten it."""
    search = Search(Problem(game))
    search.ends_when_settled, arena = False, search.arena
    if whole:  # everything is opened and watched, and neither floors nor deviation cuts are used
        team, ceilings = (
            team_optimum(arena, arena.layers, arena.whole_table, search.tick, i) for i in (0, 1)
        )
        arena.hidden = True
        tree = Tree(search, team._replace(ceilings=ceilings.values))
        histories = list(tree.relaxation.tree.roots.values())
        for at in histories:
            if at not in tree.relaxation.opened:
                tree.relaxation.open(at)
            histories += [child for after in at.next.values() for child in after.values()]
    else:
        tree = Tree(search, cuts_of(search))
    for _ in tree.steps():
        pass
    claim = certify.check(certificate_of(search, search.tick)[1])
    assert claim.lower == claim.upper
    return claim.lower
