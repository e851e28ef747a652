"""The follower's exact best response, with ties broken in the leader's favour."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from certify.game import FOLLOWER, LEADER, Game
from certify.limits import CELL_BITS, ONE, ZERO, Meter, Rejected, times
from certify.policy import Policy
from certify.reading import array, fields, mapping, number, pair, show

Weights: TypeAlias = dict[tuple[str, str], Fraction]  # by state and leader's node
NO_BELIEFS: list[object] = []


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

    def value(self, meter: Meter) -> Value:
        follower, leader = self.reward
        for weight, belief in self.onward:
            follower += times(weight, belief.value.follower)
            leader += times(weight, belief.value.leader)
            meter.spend(0, (follower.denominator | leader.denominator).bit_length())
        return Value(follower, leader)


def respond(
    game: Game, policy: Policy, meter: Meter, values: object, mixed: object = NO_BELIEFS
) -> Option:
    """The follower's problem, solved, as the option of starting the game.

    At an infinite horizon the caller supplies `values[node][state] = [leader, follower]`, and lists
    the values of the `mixed` beliefs. They are checked against Bellman's equation, whose solution is
    unique. Otherwise both are empty.
    """
    listed = _read_mixed(mixed, meter)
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
            else:
                with meter:
                    mass = meter.sum(group.values())
                    group = {where: meter.keep(weight / mass) for where, weight in group.items()}
                key = frozenset(group.items())
                if game.horizon is None and key not in listed:  # so the beliefs are finitely many
                    raise Rejected(
                        "at an infinite horizon the node must follow from the states seen, "
                        "or the belief be listed"
                    )
            if game.horizon is not None:
                key = stage, key
            if key not in known:
                meter.spend(3 * CELL_BITS * (len(group) - 1))  # a mixed belief has a large key
                known[key] = Belief(stage, seen, {at: meter.keep(p) for at, p in group.items()})
                beliefs.append(known[key])
            yield meter.keep(mass), known[key]

    def option(belief: Belief, b: str) -> Option:
        rewards: dict[int, Fraction] = {}
        arriving: Weights = {}
        with meter:
            for (state, node), weight in belief.weights.items():
                for a, chance in policy.play[node].items():
                    p, move = times(weight, chance), game.moves[state, a, b]
                    meter.add_to(rewards, LEADER, times(p, move.leader))
                    meter.add_to(rewards, FOLLOWER, times(p, move.follower))
                    for target, onward in game.after(belief.stage, move).items():
                        where = target, policy.next(node, a, game.seen[LEADER][target])
                        meter.add_to(arriving, where, times(p, onward))
        reward = Value(meter.keep(rewards[FOLLOWER]), meter.keep(rewards[LEADER]))
        return Option(reward, list(split(belief.stage + 1, arriving)))

    first = {(s, policy.first(game.seen[LEADER][s])): p for s, p in game.start.items()}
    root = Option(Value(ZERO, ZERO), list(split(0, first)))
    for belief in beliefs:  # grows as it is read, stage by stage
        state, _ = next(iter(belief.weights))
        belief.options = {b: option(belief, b) for b in game.actions[FOLLOWER][state]}
    if game.horizon is None:
        _check_values(beliefs, values, listed, meter)
    elif mapping(values) or listed:
        raise Rejected("values serve only an infinite horizon")
    else:
        for belief in reversed(beliefs):
            follower, leader = max(option.value(meter) for option in belief.options.values())
            belief.value = Value(meter.keep(follower), meter.keep(leader))
    return root


def _read_mixed(document: object, meter: Meter) -> dict[object, Value]:
    """Values by belief. An entry that is no distribution matches no belief, and does no harm."""
    listed: dict[object, Value] = {}
    for entry in array(document):
        key = frozenset(
            ((state, node), meter.keep(number(weight)))
            for node, row in mapping(fields(entry, "weights values")["weights"]).items()
            for state, weight in mapping(row).items()
        )
        if key in listed:
            raise Rejected("a belief is listed twice")
        leader, follower = pair(entry["values"])
        listed[key] = Value(meter.keep(follower), meter.keep(leader))
    return listed


def _check_values(
    beliefs: list[Belief], values: object, mixed: dict[object, Value], meter: Meter
) -> None:
    table = {}
    for node, row in mapping(values).items():
        for state, listed in mapping(row).items():
            leader, follower = pair(listed)
            table[state, node] = Value(meter.keep(follower), meter.keep(leader))
    for belief in beliefs:
        (state, node), *others = belief.weights
        if not others and (state, node) not in table:
            raise Rejected(f"no values for node {show(node)} in state {show(state)}")
        belief.value = mixed[frozenset(belief.weights.items())] if others else table[state, node]
    for belief in beliefs:
        if belief.value != max(option.value(meter) for option in belief.options.values()):
            state, node = next(iter(belief.weights))
            raise Rejected(f"Bellman's equation fails at node {show(node)} in state {show(state)}")
