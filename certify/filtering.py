"""The belief filter, applied at every stage under one policy, and what it does to the reward R.

docs/filter.md is the specification. R of the unfiltered sets is the policy's value under the
follower's best response, so those sets are never listed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, pairwise, product
from typing import NamedTuple

from certify.game import read_game
from certify.limits import CELL_BITS, ONE, ZERO, Meter, Rejected, step
from certify.policy import Policy, check_class, read_policy
from certify.reading import array, distribution, fields, index, number, show
from certify.response import Belief, Option, Value, respond

FORMAT = "exactlf-filter/1"

Chances = dict[str, Fraction]  # by state, terminal ones included, and not discounted
Reply = tuple[tuple[tuple[str, ...], str], ...]  # the follower's action after sequences of states


@dataclass(frozen=True)
class Loss:
    """The filter at `stage` drops the last occupancy state that leads to the best response.

    Each of the two states is given by the follower's choices that lead to it, and by its values so
    far as (leader, follower).
    """

    stage: int
    dropped: Reply
    dropped_so_far: tuple[Fraction, Fraction]
    cover: Reply
    cover_so_far: tuple[Fraction, Fraction]


@dataclass(frozen=True, repr=False)
class FilterClaim:
    """R at the horizon without the filter and with it. Where they differ, `loss` shows why."""

    unfiltered: Fraction
    filtered: Fraction
    loss: Loss | None

    @property
    def lossless(self) -> bool:
        return self.unfiltered == self.filtered

    def __str__(self) -> str:
        if self.loss is None:
            return f"the filter is lossless for this policy: R is {show(self.filtered)} either way"
        return (
            f"the filter turns R from {show(self.unfiltered)} into {show(self.filtered)} for this "
            f"policy; it drops the follower's best response after stage {self.loss.stage}"
        )

    def __repr__(self) -> str:
        return f"<FilterClaim: {self}>"


class Branch(NamedTuple):
    """One history of the follower's that goes on: its states, probability and conditional state."""

    states: tuple[str, ...]
    chance: Fraction
    belief: Belief


class Occupancy(NamedTuple):
    branches: list[Branch]  # in order of their states
    ended: Chances  # what has reached a terminal state, or the horizon
    so_far: Value
    reply: Reply

    def marginal(self, meter: Meter) -> frozenset[tuple[str, Fraction]]:
        chances = dict(self.ended)
        with meter:
            for branch in self.branches:
                meter.add_to(chances, branch.states[-1], branch.chance)
        return frozenset(chances.items())

    def best_end(self, scale: Fraction, meter: Meter) -> Value:
        """The values at the horizon if the follower does its best from here on."""
        with meter:
            onward = [(meter.keep(scale * chance), belief) for _, chance, belief in self.branches]
            return Option(self.so_far, onward).value(meter)


class Model(NamedTuple):
    policy: Policy
    targets: dict[tuple[str, str, str], Chances]
    meter: Meter


def check_filter(document: object, meter: Meter) -> FilterClaim:
    doc = fields(document, "format game policy covers claim")
    with step("game"):
        game = read_game(doc["game"], meter)
        if game.horizon is None or game.hidden or not game.discount:
            raise Rejected("the filter needs a finite horizon, a seen state and a discount above 0")
    targets = {
        (move["state"], move["leader"], move["follower"]): distribution(move["next"], meter)
        for move in doc["game"]["moves"]
    }
    with step("policy"):
        policy = read_policy(doc["policy"], meter)
        check_class(game, policy, "history", False, meter)
        root = respond(game, policy, meter, {})
    model, best, loss, scale = Model(policy, targets, meter), root.value(meter), None, ONE
    start = distribution(doc["game"]["start"], meter)
    branches = [Branch((_state(belief),), p, belief) for p, belief in root.onward]
    ended = {state: p for state, p in start.items() if state not in game.start}
    kept = [Occupancy(sorted(branches, key=lambda x: x.states), ended, Value(ZERO, ZERO), ())]
    with step("covers"):
        stages = array(doc["covers"], game.horizon)
    for stage, listed in enumerate(stages, 1):
        with step(f"covers, stage {stage}"):
            covers, following = array(listed), (_successors(model, o, scale) for o in kept)
            states = list(islice(chain.from_iterable(following), len(covers) + 1))
            if len(states) != len(covers):
                raise Rejected(f"{len(covers)} entries are not one for each occupancy state")
            kept, scale = _filtered(states, covers, meter), scale * game.discount
        if loss is None and all(o.best_end(scale, meter) != best for o in kept):
            i = next(i for i, o in enumerate(states) if o.best_end(scale, meter) == best)
            loss = Loss(stage, *_described(states[i]), *_described(states[covers[i]]))
    filtered = max(o.so_far for o in kept).leader
    with step("claim"):
        claim = fields(doc["claim"], "unfiltered filtered")
        for key, value in (("unfiltered", best.leader), ("filtered", filtered)):
            if number(claim[key]) != value:
                raise Rejected(f"the {key} R is {show(value)}, not {show(number(claim[key]))}")
    return FilterClaim(best.leader, filtered, None if filtered == best.leader else loss)


def _successors(model: Model, occupancy: Occupancy, scale: Fraction) -> Iterator[Occupancy]:
    """τ under each deterministic rule of the follower's. The last branch's action varies fastest."""
    meter = model.meter
    for actions in product(*(sorted(branch.belief.options) for branch in occupancy.branches)):
        branches, reply = [], list(occupancy.reply)
        ended = {state: meter.keep(p) for state, p in occupancy.ended.items()}
        follower, leader = occupancy.so_far
        for (states, chance, belief), b in zip(occupancy.branches, actions, strict=True):
            option = belief.options[b]
            follower = meter.sum([scale * chance * option.reward.follower], follower)
            leader = meter.sum([scale * chance * option.reward.leader], leader)
            onward = {_state(later): later for _, later in option.onward}
            with meter:
                chances = sorted(_next_states(model, belief, b).items())
            for state, p in chances:
                if state in onward:
                    meter.spend(64 * len(states))
                    branches.append(Branch((*states, state), meter.keep(chance * p), onward[state]))
                else:
                    meter.add_to(ended, state, chance * p)
            if len(belief.options) > 1:
                reply.append((states, b))
        meter.spend(2 * CELL_BITS + 64 * len(reply))
        yield Occupancy(
            branches, ended, Value(meter.keep(follower), meter.keep(leader)), tuple(reply)
        )


def _state(belief: Belief) -> str:
    """The state that the follower knows it is in, whatever name it sees that by."""
    return next(iter(belief.weights))[0]


def _next_states(model: Model, belief: Belief, b: str) -> Chances:
    chances: Chances = {}
    for (state, node), weight in belief.weights.items():
        for a, x in model.policy.play[node].items():
            for target, p in model.targets[state, a, b].items():
                model.meter.add_to(chances, target, weight * x * p)
    return chances


def _filtered(states: list[Occupancy], covers: list[int], meter: Meter) -> list[Occupancy]:
    """The states that name themselves, once it is confirmed that they are 𝔽 of all the states."""
    for j in covers:
        index(j, len(states), "the number of an occupancy state")
    marginals = [state.marginal(meter) for state in states]
    classes: dict[object, list[Value]] = {}
    for i, (state, j) in enumerate(zip(states, covers, strict=True)):
        meter.tick()
        if covers[j] != j:
            raise Rejected(f"state {i} is covered by {j}, which is not kept")
        if marginals[j] != marginals[i]:
            raise Rejected(f"state {i} is covered by {j}, which has another marginal belief")
        if any(x < y for x, y in zip(states[j].so_far, state.so_far, strict=True)):
            raise Rejected(f"state {i} is covered by {j}, which is worse for a player")
        if i == j:
            classes.setdefault(marginals[i], []).append(state.so_far)
    for values in classes.values():
        if any(low.leader <= high.leader for low, high in pairwise(sorted(values))):
            raise Rejected("one kept state covers another, so the filter would drop more")
    return [state for i, state in enumerate(states) if covers[i] == i]


def _described(occupancy: Occupancy) -> tuple[Reply, tuple[Fraction, Fraction]]:
    return occupancy.reply, (occupancy.so_far.leader, occupancy.so_far.follower)
