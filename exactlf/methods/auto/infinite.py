"""The default method at an infinite horizon: cyclic controllers against rounds of cuts."""

from __future__ import annotations

from exactlf.arithmetic.rationals import ONE, ZERO, to_float
from exactlf.engine.bounds.proof import prove
from exactlf.engine.bounds.stagewise import Bounds
from exactlf.engine.bounds.stationary import ForEver, bounds_for_ever, simplified
from exactlf.engine.bounds.team import team_for_ever
from exactlf.engine.candidates.induction import commitment, payoffs
from exactlf.engine.candidates.promises import promise_keeping, punishments
from exactlf.engine.core.arena import Values
from exactlf.engine.core.best_response import best_response
from exactlf.engine.core.controller import Mix, Plan, Slot, by_view, following, likeliest
from exactlf.engine.core.search import Search
from exactlf.methods.auto import restricted

COMMITMENT_ROUNDS = 12
MAX_ROUNDS = 1024
PATIENCE = 5  # seconds for which the last effort may try to close a gap of under a millionth


def run(search: Search) -> None:
    arena, problem = search.arena, search.problem
    tables = {s: arena.tables[s] for s in arena.reachable}
    team = team_for_ever(arena, tables, Values(ONE, ZERO), search.tick)
    prove(search, team)
    search.offer(by_view(team.rules[0].__getitem__))
    forever = bounds_for_ever(arena, arena.whole_table, search.tick)
    tails = _stationary_plans(search, forever)
    listed = problem.deterministic and problem.leader == "stationary"
    for rounds in _rounds(search, few=listed):
        search.status = f"{rounds} rounds of cuts"
        bounds = forever.unrolled(rounds)
        prove(search, bounds)
        if problem.leader == "history":
            _try_controllers(search, bounds, tails, 0)
    if problem.leader == "history":
        with search.may_never_meet(PATIENCE):
            _try_controllers(search, bounds, tails, 1)
    else:
        rules: list[dict[Slot, Mix]] = [
            {(None, s): x.mix for s, x in plans.items()} for plans in tails
        ]
        restricted.run(search, rules, None)
    search.stopped = search.stopped or "more rounds of cuts would not close the gap"


def _rounds(search: Search, few: bool) -> list[int]:
    """Ever more rounds, until what comes after them is discounted to under a millionth."""
    counts, discount = [2], to_float(search.arena.discount)
    while not few and discount ** counts[-1] > 1e-6 and counts[-1] < MAX_ROUNDS:
        counts.append(counts[-1] * 2)
    return sorted({2, *counts[::-2]})


def _try_controllers(
    search: Search, bounds: Bounds, tails: list[dict[int, Plan]], effort: int
) -> None:
    """Try controllers that turn stationary after as many stages as there are rounds of cuts."""
    arena, problem = search.arena, search.problem
    best = max(tails, key=lambda plans: arena.start_value({s: x.leader for s, x in plans.items()}))
    if not problem.deterministic and (
        kept := promise_keeping(bounds, punishments(bounds, tails[0]), best)
    ):
        search.offer(following(kept))
    from exactlf.engine.candidates.point_search import EFFORTS, achievable_points, points_strategy

    last = {
        s: sorted((plans[s] for plans in tails), key=lambda x: x.follower) for s in arena.reachable
    }
    found = achievable_points(
        arena,
        bounds.layers,
        EFFORTS[effort],
        problem.deterministic,
        problem.seed,
        search.tick,
        last,
    )
    search.offer(points_strategy(arena, found, last))


def _stationary_plans(search: Search, forever: ForEver) -> list[dict[int, Plan]]:
    """Value each rule from every state, and improve the last by one-stage commitments.

    The first is the minimax policy, or the nearest pure one.
    """
    arena, pure = search.arena, search.problem.deterministic
    rules = [
        {s: {likeliest(mix): ONE} if pure else mix for s, mix in rule.items()}
        for rule in forever.rules
    ]
    tails = [_valued(search, rule) for k, rule in enumerate(rules) if rule not in rules[:k]]
    plans = tails[min(1, len(tails) - 1)]
    for _ in range(COMMITMENT_ROUNDS):
        rule = {s: simplified(commitment(*payoffs(arena.tables[s], plans), pure)[0]) for s in plans}
        if rule in rules:
            break
        rules.append(rule)
        plans = _valued(search, rule)
        tails.append(plans)
    return tails


def _valued(search: Search, rule: dict[int, Mix]) -> dict[int, Plan]:
    strategy = by_view(rule.__getitem__)
    search.offer(strategy)
    values = best_response(search.arena, strategy, search.tick, [(s, ONE) for s in rule]).values
    plans: dict[int, Plan] = {}
    plans |= {s: Plan(mix, plans, *values[s, s]) for s, mix in rule.items()}
    return plans
