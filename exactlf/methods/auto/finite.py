"""The default method at a finite horizon, where the state is seen."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import nullcontext

from exactlf.arithmetic.rationals import ONE
from exactlf.engine.bounds.myopic import Myopic, follower_is_myopic
from exactlf.engine.bounds.proof import prove
from exactlf.engine.bounds.stagewise import FLOOR_BUDGET, LARGE_FLOOR_BUDGET, Bounds
from exactlf.engine.bounds.team import Team
from exactlf.engine.bounds.zero_sum import ZeroSum
from exactlf.engine.candidates.induction import backward_induction
from exactlf.engine.candidates.promises import promise_keeping, punishments
from exactlf.engine.core.controller import (
    Mix,
    Slot,
    by_slot,
    following,
    likeliest,
    slot_of,
)
from exactlf.engine.core.search import Search
from exactlf.engine.leader_tree.value_pairs import solve_by_pairs
from exactlf.methods.auto import restricted

# Most trees that ever close do so at once, so the tree runs alone for some seconds first.
HEAD_START = 1.5
HEAD_START_A_SLOT = 0.005  # for each stage and state, since the efforts take as much longer
LONG_TREE_SHARE = 0.1  # of its head start and of the efforts' time, which a long game's tree gets
FEW_STAGES = 3  # in which a deterministic leader's pairs of values stay few
SLOW_COLUMNS = 18_000  # one program this large may take all the time left, so the efforts go first
LONG = 10  # stages, past which a tree that has not closed soon is unlikely ever to
PATIENCE = 10  # seconds for which such a tree may try to close a gap of under a millionth
ROUNDED = "the exact floors are too long, so they were rounded"


def run(search: Search, team: Team) -> None:
    arena, rules = search.arena, [_offer_rule(search, team.rules)]
    if not arena.zero_sum and not search.problem.deterministic and follower_is_myopic(arena):
        search.status = "a program for each reply"
        if (solved := Myopic(arena, search.tick)).stages:
            prove(search, solved)
            rules.append(_offer_rule(search, solved.rules))
    _with_seen_state(search, rules, FLOOR_BUDGET)


def _with_seen_state(search: Search, rules: list[dict[Slot, Mix]], floor_budget: float) -> None:
    arena, problem = search.arena, search.problem
    bounds = Bounds(arena, arena.layers, arena.whole_table, search.tick)
    if not arena.zero_sum or problem.deterministic:
        search.status = "backward induction"
        plans = backward_induction(arena, arena.layers, problem.deterministic, search.tick)[:-1]
        rules.append(_offer_rule(search, [{s: x.mix for s, x in layer.items()} for layer in plans]))
    search.status = "floors and cuts"
    bounds.add_floors(budget=floor_budget)
    if ratio := arena.zero_sum and arena.reward_ratio:
        zero_sum = ZeroSum(bounds, -ratio)
        search.prove(zero_sum.upper, zero_sum.proof)
        rules.append(_offer_rule(search, _minimax(bounds)))
    else:
        bounds.add_cuts()
        prove(search, bounds)
    if problem.leader != "history":
        restricted.run(search, rules, lambda side: _with_memory(side, bounds))
    elif problem.deterministic:
        _deterministic_with_memory(search)
    elif (
        _with_memory(search, bounds, again=floor_budget != FLOOR_BUDGET)
        and bounds.nearly_exact
        and floor_budget == FLOOR_BUDGET
    ):
        _with_seen_state(search, rules, LARGE_FLOOR_BUDGET)


def _offer_rule(search: Search, stages: list[dict[int, Mix]]) -> dict[Slot, Mix]:
    """Offer a Markov rule, or the nearest thing to it in the problem's class."""
    stationary, rule = search.problem.leader == "stationary", {}
    for stage, layer in reversed(list(enumerate(stages))):
        for s, mix in layer.items():
            pure = {likeliest(mix): ONE}
            rule[slot_of(stage, s, stationary)] = pure if search.problem.deterministic else mix
    search.offer(by_slot(rule, stationary))
    return rule


def _minimax(bounds: Bounds) -> list[dict[int, Mix]]:
    return [{s: floor.punishment for s, floor in layer.items()} for layer in bounds.floors[:-1]]


def _with_memory(search: Search, bounds: Bounds, again: bool = False) -> bool:
    """Returns whether the gap that is left comes from rounded floors alone.

    If it runs `again`, with longer floors, the point-based search would only find the same.
    """
    search.stopped = ROUNDED
    if search.arena.zero_sum:
        return True
    if plans := promise_keeping(bounds, punishments(bounds)):
        search.offer(following(plans))
    with search.may_never_meet(PATIENCE) if len(search.arena.layers) > LONG else nullcontext():
        _tree_and_efforts(search, bounds, again)
    return search.stopped == ROUNDED


def _tree_and_efforts(search: Search, bounds: Bounds, again: bool) -> None:
    """The tree takes turns with the efforts, and starts afresh once on tighter cuts."""
    from exactlf.methods.auto.tree import grow_tree

    tree, layers = grow_tree(search, bounds), search.arena.layers
    if not again:
        share = LONG_TREE_SHARE if len(layers) > LONG else 1
        quick = _grow(tree, max(HEAD_START * share, HEAD_START_A_SLOT * sum(map(len, layers))))
        from exactlf.methods.auto.memory import efforts

        began = time.monotonic()
        for tighter in efforts(search, bounds):
            if tighter:
                tree, quick = grow_tree(search, tighter), True
            quick = quick and _grow(tree, (time.monotonic() - began) * share)
            began = time.monotonic()
    for _ in tree:
        pass


def _grow(tree: Iterator[int], seconds: float) -> bool:
    """Returns whether the tree's next program is small enough to come before further efforts."""
    end = time.monotonic() + seconds
    for columns in tree:
        if columns > SLOW_COLUMNS or time.monotonic() > end:
            return columns <= SLOW_COLUMNS
    return False


def _deterministic_with_memory(search: Search) -> None:
    if len(search.arena.layers) > FEW_STAGES:  # the sets may take long, so have something in hand
        _try_points(search, 1)
    solve_by_pairs(search)
    _try_points(search, None)


def _try_points(search: Search, how_many: int | None) -> None:
    from exactlf.engine.candidates.point_search import EFFORTS, PointSearch

    for effort in EFFORTS[:how_many]:
        points = PointSearch(search)
        points.add_stages(search.arena.layers, effort)
        search.offer(points.strategy())
