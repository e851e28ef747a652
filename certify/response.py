"""The follower's exact best response, with ties broken in the leader's favour."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from certify.game import FOLLOWER, LEADER, Game
from certify.limits import Meter, Rejected
from certify.policy import Policy
from certify.reading import ONE, ZERO, mapping, pair, show

Weights: TypeAlias = dict[tuple[str, str], Fraction]  # by state and leader's node


class Value(NamedTuple):
    """The follower comes first, so that `max` is its choice with ties going to the leader."""

    follower: Fraction
    leader: Fraction


@dataclass(eq=False)
class Belief:
    """What the follower knows at a history: a distribution over states and leader's nodes."""

    stage: int
    seen: str
    weights: Weights
    options: dict[str, Option] = field(default_factory=dict)  # by follower's action
    value: Value = field(default=Value(ZERO, ZERO))


class Option(NamedTuple):
    """Rewards now, and each next belief with its discounted probability."""

    reward: Value
    onward: list[tuple[Fraction, Belief]]

    def value(self) -> Value:
        follower, leader = self.reward
        for weight, belief in self.onward:
            follower += weight * belief.value.follower
            leader += weight * belief.value.leader
        return Value(follower, leader)


def respond(game: Game, policy: Policy, meter: Meter, values: object = None) -> Option:
    """The follower's problem, solved, as the option of starting the game.

    At an infinite horizon the caller supplies `values[node][state] = [leader, follower]`, and they
    are checked against Bellman's equation, whose solution is unique.
    """
    beliefs: list[Belief] = []
    known: dict[object, Belief] = {}

    def split(stage: int, weights: Weights) -> Iterator[tuple[Fraction, Belief]]:
        """Group by what the follower sees, and merge equal beliefs."""
        groups: dict[str, Weights] = {}
        for (state, node), weight in weights.items():
            if weight:
                groups.setdefault(game.seen[FOLLOWER][state], {})[state, node] = weight
        for seen, group in groups.items():
            key: object
            if len(group) == 1:
                ((key, mass),) = group.items()
                group = dict.fromkeys(group, ONE)
            elif game.horizon is None:
                raise Rejected("at an infinite horizon the node must follow from the states seen")
            else:
                mass = sum(group.values(), ZERO)
                group = {where: weight / mass for where, weight in group.items()}
                key = frozenset(group.items())
            if game.horizon is not None:
                key = stage, key
            if key not in known:
                meter.keep(*group.values())
                known[key] = Belief(stage, seen, group)
                beliefs.append(known[key])
            meter.keep(mass)
            yield mass, known[key]

    def option(belief: Belief, b: str) -> Option:
        follower = leader = ZERO
        arriving: Weights = {}
        for (state, node), weight in belief.weights.items():
            meter.tick()
            for a, chance in policy.play[node].items():
                p, move = times(weight, chance), game.moves[state, a, b]
                follower = plus(follower, times(p, move.follower))
                leader = plus(leader, times(p, move.leader))
                for target, onward in game.after(belief.stage, move).items():
                    where = target, policy.next(node, a, game.seen[LEADER][target])
                    arriving[where] = plus(arriving.get(where, ZERO), times(p, onward))
        meter.keep(follower, leader)
        return Option(Value(follower, leader), list(split(belief.stage + 1, arriving)))

    first = {(s, policy.first(game.seen[LEADER][s])): p for s, p in game.start.items()}
    root = Option(Value(ZERO, ZERO), list(split(0, first)))
    for belief in beliefs:  # grows as it is read, stage by stage
        state, _ = next(iter(belief.weights))
        belief.options = {b: option(belief, b) for b in game.actions[FOLLOWER][state]}
    if game.horizon is None:
        _check_values(beliefs, values, meter)
    else:
        for belief in reversed(beliefs):
            belief.value = max(option.value() for option in belief.options.values())
            meter.keep(*belief.value)
    return root


def _check_values(beliefs: list[Belief], values: object, meter: Meter) -> None:
    table = mapping(values)
    rows = {node: mapping(row) for node, row in table.items()}
    for belief in beliefs:
        ((state, node),) = belief.weights
        if state not in rows.get(node, {}):
            raise Rejected(f"no values for node {show(node)} in state {show(state)}")
        leader, follower = pair(rows[node][state])
        meter.keep(leader, follower)
        belief.value = Value(follower, leader)
    for belief in beliefs:
        meter.tick()
        if belief.value != max(option.value() for option in belief.options.values()):
            ((state, node),) = belief.weights
            raise Rejected(f"Bellman's equation fails at node {show(node)} in state {show(state)}")


def times(x: Fraction, y: Fraction) -> Fraction:
    """x × y, skipping the slow general case when x is the constant ONE."""
    return y if x is ONE else x * y


def plus(x: Fraction, y: Fraction) -> Fraction:
    """x + y, skipping the slow general case when x is the constant ZERO."""
    return y if x is ZERO else x + y
