"""The default method at an infinite horizon: cyclic controllers against rounds of cuts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from exactlf.arithmetic.rationals import ONE, ZERO, to_float
from exactlf.engine.bounds.myopic import Myopic, follower_is_myopic
from exactlf.engine.bounds.proof import prove
from exactlf.engine.bounds.stagewise import Bounds, can_refine
from exactlf.engine.bounds.stationary import MIX_PLACES, ForEver, bounds_for_ever
from exactlf.engine.bounds.team import team_for_ever
from exactlf.engine.candidates.induction import commitment, payoffs
from exactlf.engine.candidates.promises import promise_keeping, punishments
from exactlf.engine.core.arena import Values
from exactlf.engine.core.best_response import best_response
from exactlf.engine.core.controller import Mix, Plan, Slot, by_view, following, likeliest, shortened
from exactlf.engine.core.search import Search
from exactlf.methods.auto import restricted

MAX_ROUNDS = 1024  # cap
NEGLIGIBLE = 1e-6  # a discount

# Tuning.
COMMITMENT_ROUNDS = 12  # they may cycle, and later ones seldom gain
FIRST_ROUNDS = 2  # of cuts, which are enough for most games that close at all
FEW_ROUNDS = 16  # a policy that turns stationary this soon may meet the cuts exactly
PATIENCE = 5  # seconds for which the efforts may try to close a gap of under a millionth


def run(search: Search) -> None:
    arena, problem = search.arena, search.problem
    tables = {s: arena.tables[s] for s in arena.reachable}
    team = team_for_ever(arena, tables, Values(ONE, ZERO), search.tick)
    prove(search, team)
    search.offer(by_view(team.rules[0].__getitem__))
    if not problem.deterministic and follower_is_myopic(arena):
        search.status = "a program for each reply"
        solved = Myopic(arena, search.tick)
        prove(search, solved)
        search.offer(by_view(solved.rules[0].__getitem__))
    forever = bounds_for_ever(arena, arena.whole_table, search.tick)
    tails = stationary_plans(search, forever)
    if problem.leader == "history":
        _with_memory(search, forever, tails)
    else:
        _without_memory(search, forever, tails)
    search.stopped = search.stopped or "more rounds of cuts would not close the gap"


def _with_memory(search: Search, forever: ForEver, tails: list[dict[int, Plan]]) -> None:
    arena, pure = search.arena, search.problem.deterministic
    best = max(tails, key=lambda plans: arena.start_value({s: x.leader for s, x in plans.items()}))
    for bounds in _plain_rounds(search, forever):
        if not pure and (kept := promise_keeping(bounds, punishments(bounds, tails[0]), best)):
            search.offer(following(kept))
        if pure or len(bounds.layers) <= FEW_ROUNDS:
            _try_points(search, len(bounds.layers), tails, 0)
    from exactlf.methods.auto.memory import cuts_for_ever, cycles, in_turn

    with search.may_never_meet(PATIENCE):
        policies = _pure_policies(search, tails) if pure else cycles(search, forever, tails)
        in_turn(policies, cuts_for_ever(search, forever))


def _pure_policies(search: Search, tails: list[dict[int, Plan]]) -> Iterator[None]:
    """Closing a cycle breaks ties that only mixing mends, so these turn stationary instead."""
    for effort in (0, 1):
        _try_points(search, _rounds(search)[-1], tails, effort)
        yield


def _without_memory(search: Search, forever: ForEver, tails: list[dict[int, Plan]]) -> None:
    """A stationary leader has bounds of its own. A Markov one has only those with memory."""
    rules: list[dict[Slot, Mix]] = [{(None, s): x.mix for s, x in at.items()} for at in tails]
    stationary = search.problem.leader == "stationary"
    if stationary and search.problem.deterministic:
        prove(search, forever.unrolled(FIRST_ROUNDS))
        restricted.run(search, rules, None)
        return
    for _ in _plain_rounds(search, forever):
        pass
    from exactlf.methods.auto.memory import cuts_for_ever

    cuts = cuts_for_ever(search, forever)
    for _ in islice(cuts, FIRST_ROUNDS):
        pass
    restricted.run(search, rules, None)
    with search.may_never_meet():
        for _ in cuts:
            pass


def _plain_rounds(search: Search, forever: ForEver) -> Iterator[Bounds]:
    """Ever more rounds of plain cuts. Once those are rounded, the refined ones do better."""
    for rounds in _rounds(search):
        search.status = f"{rounds} rounds of cuts"
        bounds = forever.unrolled(rounds)
        prove(search, bounds)
        yield bounds
        if not all(x.exact for x in bounds.frontiers[0].values()) and can_refine(search.arena):
            return


def _rounds(search: Search) -> list[int]:
    """Counts that grow fourfold, until what comes after them is negligible."""
    counts, discount = [FIRST_ROUNDS], to_float(search.arena.discount)
    while discount ** counts[-1] > NEGLIGIBLE and counts[-1] < MAX_ROUNDS:
        counts.append(counts[-1] * 2)
    return sorted({FIRST_ROUNDS, *counts[::-2]})


def _try_points(search: Search, stages: int, tails: list[dict[int, Plan]], effort: int) -> None:
    """Try a controller that turns stationary after so many stages."""
    from exactlf.engine.candidates.point_search import EFFORTS, PointSearch

    points = PointSearch(search, tails=tails)
    points.add_stages([search.arena.reachable] * stages, EFFORTS[effort])
    search.offer(points.strategy())


def stationary_plans(search: Search, forever: ForEver) -> list[dict[int, Plan]]:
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
        best = {s: commitment(*payoffs(arena.tables[s], plans), pure)[0] for s in plans}
        rule = {s: shortened(mix, MIX_PLACES) for s, mix in best.items()}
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
