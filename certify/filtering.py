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
from certify.limits import Meter, Rejected, step
from certify.policy import Policy, check_class, read_policy
from certify.reading import ONE, ZERO, array, distribution, fields, number, show
from certify.response import Belief, Value, respond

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

    def marginal(self) -> frozenset[tuple[str, Fraction]]:
        chances = dict(self.ended)
        for branch in self.branches:
            _add(chances, branch.states[-1], branch.chance)
        return frozenset(chances.items())

    def best_end(self, scale: Fraction) -> Value:
        """The values at the horizon if the follower does its best from here on."""
        follower, leader = self.so_far
        for _, chance, belief in self.branches:
            follower += scale * chance * belief.value.follower
            leader += scale * chance * belief.value.leader
        return Value(follower, leader)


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
        (move["state"], move["leader"], move["follower"]): distribution(move["next"])
        for move in doc["game"]["moves"]
    }
    with step("policy"):
        policy = read_policy(doc["policy"])
        check_class(game, policy, "history", False, meter)
        root = respond(game, policy, meter)
    model, best, loss, scale = Model(policy, targets, meter), root.value(), None, ONE
    start = distribution(doc["game"]["start"])
    branches = [Branch((belief.seen,), p, belief) for p, belief in root.onward]
    ended = {state: p for state, p in start.items() if state not in game.start}
    kept = [Occupancy(sorted(branches, key=lambda x: x.states), ended, Value(ZERO, ZERO), ())]
    with step("covers"):
        stages = array(doc["covers"], game.horizon)
    for stage, listed in enumerate(stages, 1):
        with step(f"covers, stage {stage}"), meter.scratch():
            covers, following = array(listed), (_successors(model, o, scale) for o in kept)
            states = list(islice(chain.from_iterable(following), len(covers) + 1))
            if len(states) != len(covers):
                raise Rejected(f"{len(covers)} entries are not one for each occupancy state")
            kept, scale = _filtered(states, covers, meter), scale * game.discount
        if loss is None and all(o.best_end(scale) != best for o in kept):
            i = next(i for i, o in enumerate(states) if o.best_end(scale) == best)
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
    for actions in product(*(sorted(branch.belief.options) for branch in occupancy.branches)):
        branches, ended, reply = [], dict(occupancy.ended), list(occupancy.reply)
        follower, leader = occupancy.so_far
        for (states, chance, belief), b in zip(occupancy.branches, actions, strict=True):
            option = belief.options[b]
            follower += scale * chance * option.reward.follower
            leader += scale * chance * option.reward.leader
            onward = {later.seen: later for _, later in option.onward}
            for state, p in sorted(_next_states(model, belief, b).items()):
                if state in onward:
                    branches.append(Branch((*states, state), chance * p, onward[state]))
                else:
                    _add(ended, state, chance * p)
                model.meter.keep(chance * p, *[ZERO] * (len(states) // 32))  # and the states' room
            if len(belief.options) > 1:
                reply.append((states, b))
        model.meter.keep(follower, leader, *ended.values(), *[ZERO] * (len(reply) // 32))
        yield Occupancy(branches, ended, Value(follower, leader), tuple(reply))


def _next_states(model: Model, belief: Belief, b: str) -> Chances:
    chances: Chances = {}
    for (state, node), weight in belief.weights.items():
        model.meter.tick()
        for a, x in model.policy.play[node].items():
            for target, p in model.targets[state, a, b].items():
                _add(chances, target, weight * x * p)
    return chances


def _filtered(states: list[Occupancy], covers: list[int], meter: Meter) -> list[Occupancy]:
    """The states that name themselves, once it is confirmed that they are 𝔽 of all the states."""
    for j in covers:
        if type(j) is not int or not 0 <= j < len(states):
            raise Rejected(f"{show(j)} is not the number of an occupancy state")
    classes: dict[object, list[Value]] = {}
    for i, (state, j) in enumerate(zip(states, covers, strict=True)):
        meter.tick()
        if covers[j] != j:
            raise Rejected(f"state {i} is covered by {j}, which is not kept")
        if states[j].marginal() != state.marginal():
            raise Rejected(f"state {i} is covered by {j}, which has another marginal belief")
        if any(x < y for x, y in zip(states[j].so_far, state.so_far, strict=True)):
            raise Rejected(f"state {i} is covered by {j}, which is worse for a player")
        if i == j:
            classes.setdefault(state.marginal(), []).append(state.so_far)
    for values in classes.values():
        if any(low.leader <= high.leader for low, high in pairwise(sorted(values))):
            raise Rejected("one kept state covers another, so the filter would drop more")
    return [state for i, state in enumerate(states) if covers[i] == i]


def _described(occupancy: Occupancy) -> tuple[Reply, tuple[Fraction, Fraction]]:
    return occupancy.reply, (occupancy.so_far.leader, occupancy.so_far.follower)


def _add(chances: Chances, state: str, p: Fraction) -> None:
    chances[state] = chances.get(state, ZERO) + p
