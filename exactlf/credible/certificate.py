"""Writing the certificate of what the belief filter does under one policy (docs/filter.md)."""

from __future__ import annotations

from fractions import Fraction
from itertools import product
from typing import Any

from exactlf.arithmetic.numbers import exact_text
from exactlf.checking.evaluate import evaluate
from exactlf.credible.occupancy import (
    JointHistory,
    OccupancyState,
    add,
    follower_histories,
    initial_occupancy,
    transition,
)
from exactlf.credible.rules import History, TooLarge, finite_horizon
from exactlf.credible.sets import CredibleSet, count_successors, covers, terminal_reward
from exactlf.errors import InputError
from exactlf.formats.native import game_document, policy_document
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.model.policy import Policy

FILTER_FORMAT = "exactlf-filter/1"
MOST_HISTORIES = 500_000  # joint histories built, over all stages


def filter_certificate(
    game: Game, policy: Policy, *, limit: int = MOST_HISTORIES
) -> dict[str, Any]:
    """For each stage, the kept state that covers each one; and R with the filter and without.

    Pass it to `certify.check`, whose claim says whether the filter was lossless.
    """
    horizon = finite_horizon(game)
    if not game.discount:
        raise InputError("at discount 0 only one stage counts; give --horizon 1 --discount 1")
    unfiltered = evaluate(game, policy).leader  # which also refuses an incomplete policy
    kept, stages, built = [initial_occupancy(game)], [], 0
    for stage in range(1, horizon + 1):
        too_large = TooLarge(
            f"the credible set after stage {stage} is past the limit of {limit:,} joint "
            "histories; shorten the horizon"
        )
        if built + sum(len(o.weights) * count_successors(game, [o]) for o in kept) > limit:
            raise too_large
        states = []
        for occupancy in kept:
            live = [h for h in follower_histories(occupancy) if game.actions(h[-1], FOLLOWER)]
            live.sort(key=lambda history: history[::2])
            for actions in product(*(sorted(game.actions(h[-1], FOLLOWER)) for h in live)):
                states.append(_step(game, policy, occupancy, dict(zip(live, actions, strict=True))))
                if (built := built + len(states[-1].weights) * (1 + stage // 32)) > limit:
                    raise too_large
        stages.append(covers(states))
        kept = [state for i, state in enumerate(states) if stages[-1][i] == i]
    filtered = terminal_reward(game, CredibleSet(kept))
    return {
        "format": FILTER_FORMAT,
        "claim": {"unfiltered": exact_text(unfiltered), "filtered": exact_text(filtered)},
        "game": game_document(game),
        "policy": policy_document(policy),
        "covers": stages,
    }


def _step(
    game: Game, policy: Policy, occupancy: OccupancyState, reply: dict[History, str]
) -> OccupancyState:
    """τ, with each history of the leader's cut down to (node, state), which is all that it uses."""

    def node(history: History) -> str:
        return history[0] if occupancy.stage else policy.start[game.seen(history[0], LEADER)]

    following = transition(game, occupancy, lambda h: policy.nodes[node(h)].play, reply)
    weights: dict[JointHistory, Fraction] = {}
    for (state, own, other), p in following.weights.items():
        if game.actions(state, FOLLOWER) and following.stage != game.horizon:
            later = policy.nodes[node(own)].next[own[-2]][game.seen(state, LEADER)]
            add(weights, JointHistory(state, (later, state), other), p)
        else:
            add(weights, JointHistory(state, (state,), (state,)), p)
    return OccupancyState(following.stage, weights, following.so_far)
