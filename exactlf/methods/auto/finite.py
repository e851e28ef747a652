"""The default method at a finite horizon, where the state is seen."""

from __future__ import annotations

import time
from contextlib import nullcontext

from exactlf.arithmetic.rationals import ONE
from exactlf.engine.bounds.one_stage import OneStage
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

# Seconds that each effort of the point-based search takes for one stage and state. An effort gets its
# turn once the tree has run for half as long as the effort will, and at least a little while.
POINTS_SECONDS = 0.01, 0.03, 0.1
SLOW_COLUMNS = 18_000  # one program this large may take all the time left, so the efforts go first
LONG = 10  # stages, past which a tree that has not closed soon is unlikely ever to
PATIENCE = 10  # seconds for which such a tree may try to close a gap of under a millionth
ROUNDED = "the exact floors are too long, so they were rounded"


def run(search: Search, team: Team) -> None:
    arena, rules = search.arena, [_offer_rule(search, team.rules)]
    if arena.one_stage and not arena.zero_sum and not search.problem.deterministic:
        search.status = "a program for each reply"
        solved = OneStage(arena, search.tick)
        prove(search, solved)
        _offer_rule(search, solved.rules)
    else:
        _with_seen_state(search, rules, FLOOR_BUDGET, _all_efforts())


def _with_seen_state(
    search: Search, rules: list[dict[Slot, Mix]], floor_budget: float, efforts: list[int]
) -> None:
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
        restricted.run(search, rules, lambda side: _with_memory(side, bounds, _all_efforts()))
    elif problem.deterministic:
        _deterministic_with_memory(search)
    elif (
        _with_memory(search, bounds, efforts)
        and bounds.nearly_exact
        and floor_budget == FLOOR_BUDGET
    ):
        _with_seen_state(search, rules, LARGE_FLOOR_BUDGET, efforts)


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


def _with_memory(search: Search, bounds: Bounds, efforts: list[int]) -> bool:
    """Returns whether the gap that is left comes from rounded floors alone.

    It uses up `efforts`, since the point-based search would find the same again.
    """
    search.stopped = ROUNDED
    if search.arena.zero_sum:
        return True
    if plans := promise_keeping(bounds, punishments(bounds)):
        search.offer(following(plans))
    with search.may_never_meet(PATIENCE) if len(search.arena.layers) > LONG else nullcontext():
        _tree_and_points(search, bounds, efforts)
    return search.stopped == ROUNDED


def _tree_and_points(search: Search, bounds: Bounds, efforts: list[int]) -> None:
    from exactlf.methods.auto.tree import grow_tree

    size, began = max(60, sum(map(len, search.arena.layers)) / 2), time.monotonic()
    for columns in grow_tree(search, bounds):
        while efforts and (
            columns > SLOW_COLUMNS or time.monotonic() - began > POINTS_SECONDS[efforts[0]] * size
        ):
            paused = time.monotonic()
            _try_points(search, efforts.pop(0))
            began += time.monotonic() - paused
    while efforts:
        _try_points(search, efforts.pop(0))


def _all_efforts() -> list[int]:
    return list(range(len(POINTS_SECONDS)))


def _try_points(search: Search, effort: int) -> None:
    from exactlf.engine.candidates.point_search import EFFORTS, achievable_points, points_strategy

    arena, problem = search.arena, search.problem
    search.status = f"point-based search, {EFFORTS[effort].bins} points a state"
    found = achievable_points(
        arena, arena.layers, EFFORTS[effort], problem.deterministic, problem.seed, search.tick
    )
    search.offer(points_strategy(arena, found))


def _deterministic_with_memory(search: Search) -> None:
    if len(search.arena.layers) > 3:  # the sets may take long, so first have something in hand
        _try_points(search, 0)
    solve_by_pairs(search)
    for effort in _all_efforts():
        _try_points(search, effort)
