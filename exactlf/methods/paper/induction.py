"""The baselines BI and MY: one-stage commitments, from the last stage back."""

from __future__ import annotations

from exactlf.engine.candidates.induction import backward_induction, commitment, payoffs, valued
from exactlf.engine.core.controller import Plan, following, nothing_after
from exactlf.engine.core.search import Search
from exactlf.methods.paper.refusals import require


def run_bi(search: Search) -> None:
    """The follower answers each commitment with its whole value to go in mind."""
    require(search, "bi", "history", "markov")
    arena = search.arena
    plans = backward_induction(arena, arena.layers, search.problem.deterministic, search.tick)
    _offer(search, plans[0])


def run_myopic(search: Search) -> None:
    """The leader plans for a follower who looks at this stage's reward alone."""
    require(search, "myopic", "history", "markov")
    arena = search.arena
    then = nothing_after(arena)
    for layer in reversed(arena.layers):
        plans = {}
        for s in layer:
            search.tick()
            leader, _ = payoffs(arena.tables[s], then)
            rewards = [[step.follower for step in row] for row in arena.tables[s]]
            mix, _ = commitment(leader, rewards, search.problem.deterministic)
            plans[s] = valued(mix, then, leader, rewards)
        then = plans
    _offer(search, then)


def _offer(search: Search, plans: dict[int, Plan]) -> None:
    values = {s: plan.leader for s, plan in plans.items()}
    search.estimate = search.public(search.arena.start_value(values))
    search.offer(following(plans))
