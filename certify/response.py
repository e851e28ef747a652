"""The follower's exact best response, with ties broken in the leader's favour."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from math import gcd
from typing import NamedTuple, TypeAlias

from certify.game import FOLLOWER, LEADER, Game
from certify.limits import CELL_BITS, ONE, ZERO, Meter, Rejected, times
from certify.policy import Policy
from certify.reading import array, fields, mapping, number, pair, show

Where: TypeAlias = tuple[str, str]  # a state and a node of the leader
Weights: TypeAlias = dict[Where, Fraction]
NO_BELIEFS: list[object] = []  # for a proof without that part, as opposed to an empty one


class Value(NamedTuple):
    """The follower comes first, so that `max` is its choice with ties going to the leader."""

    follower: Fraction
    leader: Fraction


_Outcome: TypeAlias = tuple[int, int, list[tuple[int, "Belief"]]]


@dataclass(eq=False)
class Belief:
    """What the follower knows at a history: a distribution over states and leader's nodes.

    `outcomes` are its `options` with every number times `unit`, the follower's reward first.
    """

    stage: int
    seen: str
    weights: Weights
    meter: Meter
    unit: int = 1
    outcomes: dict[str, _Outcome] = field(default_factory=dict)  # by follower's action
    value: Value = field(default=Value(ZERO, ZERO))

    @cached_property
    def options(self) -> dict[str, Option]:
        return {b: _option(outcome, self.unit, self.meter) for b, outcome in self.outcomes.items()}

    def best(self, among: Collection[str]) -> Value:
        """The largest value of these options."""
        meter, outcomes = self.meter, [self.outcomes[b] for b in among]
        later = {x: x.value for _, _, onward in outcomes for _, x in onward}
        with meter:
            scale, whole = meter.whole([x.as_integer_ratio() for v in later.values() for x in v])
        position = dict(zip(later, range(0, len(whole), 2), strict=True))
        greatest: tuple[int, ...] = ()  # below every pair
        for follower, leader, onward in meter.paced(outcomes):
            follower, leader = follower * scale, leader * scale
            for weight, belief in meter.paced(onward):
                follower += weight * whole[position[belief]]
                leader += weight * whole[position[belief] + 1]
            greatest = max(greatest, (follower, leader))
        follower, leader = greatest
        scale *= self.unit
        return Value(meter.keep(Fraction(follower, scale)), meter.keep(Fraction(leader, scale)))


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


def told(onward: Sequence[tuple[object, Belief]]) -> bool:
    """Whether the next beliefs are finer than what the follower sees."""
    return len({belief.seen for _, belief in onward}) < len(onward)


def _option(outcome: _Outcome, unit: int, meter: Meter) -> Option:
    meter.tick()
    follower, leader, onward = outcome
    reward = Value(Fraction(follower, unit), Fraction(leader, unit))
    return Option(reward, [(Fraction(x, unit), belief) for x, belief in meter.paced(onward)])


def respond(
    game: Game, policy: Policy, meter: Meter, values: object, mixed: object = NO_BELIEFS
) -> Option:
    """The follower's problem, solved, as the option of starting the game.

    At an infinite horizon the caller supplies `values[node][state] = [leader, follower]`, and lists
    the values of the `mixed` beliefs. They are checked against Bellman's equation, whose solution is
    unique. Otherwise both are empty. In place of a belief that is not listed, the follower is told
    the state and the node. That can only help it, so it does no harm if a best option needs no telling.
    """
    listed = _read_mixed(mixed, meter)
    beliefs: list[Belief] = []
    known: dict[object, Belief] = {}

    def finitely_many(seen: str, group: dict[Where, int]) -> list[tuple[str, dict[Where, int]]]:
        if len(group) == 1 or game.horizon is not None:
            return [(seen, group)]
        if mixed is NO_BELIEFS:
            raise Rejected("at an infinite horizon the node must follow from the states seen")
        mass = sum(group.values())
        if frozenset((at, Fraction(x, mass)) for at, x in meter.paced(group.items())) in listed:
            return [(seen, group)]
        return [(seen, {at: x}) for at, x in group.items()]

    def split(stage: int, weights: dict[Where, int]) -> list[tuple[int, Belief]]:
        """Group by what the follower sees, and merge beliefs whose weights are in proportion."""
        groups: dict[str, dict[Where, int]] = {}
        for where, weight in weights.items():
            if weight:
                groups.setdefault(game.seen[FOLLOWER][where[0]], {})[where] = weight
        onward = []
        for seen, group in (part for whole in groups.items() for part in finitely_many(*whole)):
            mass, key = sum(group.values()), (game.horizon and stage, _proportions(group, meter))
            if key not in known:
                known[key] = _belief(stage, seen, group, mass, meter)
                beliefs.append(known[key])
            onward.append((mass, known[key]))
        return onward

    def look_ahead(belief: Belief) -> None:
        played, ratios = [], []
        for (state, node), weight in belief.weights.items():
            for a, chance in meter.paced(policy.play[node].items()):
                above, below = times(weight, chance).as_integer_ratio()
                scale, moves = game.rows[state, a]
                played.append((node, a, moves))
                ratios.append((above, below * scale))
        with meter:
            belief.unit, shares = meter.whole(ratios)
        goes_on, seen = belief.stage + 1 != game.horizon, game.seen[LEADER]
        size = CELL_BITS + belief.unit.bit_length()
        for b in played[0][-1]:
            leader = follower = 0
            arriving: dict[Where, int] = {}
            for share, (node, a, moves) in zip(meter.paced(shares), played, strict=True):
                to_leader, to_follower, after = moves[b]
                leader, follower = leader + share * to_leader, follower + share * to_follower
                for target, p in meter.paced(after) if goes_on else ():
                    where = target, policy.next(node, a, seen[target])
                    arriving[where] = arriving.get(where, 0) + share * p
            meter.spend(size * (1 + len(arriving)) + leader.bit_length() + follower.bit_length())
            belief.outcomes[b] = follower, leader, split(belief.stage + 1, arriving)

    first = [(s, policy.first(game.seen[LEADER][s])) for s in game.start]
    unit, shares = meter.whole([p.as_integer_ratio() for p in game.start.values()])
    root = _option((0, 0, split(0, dict(zip(first, shares, strict=True)))), unit, meter)
    if told(root.onward):
        raise Rejected("a belief at the start is not listed")
    for belief in beliefs:  # grows as it is read, stage by stage
        look_ahead(belief)
    if game.horizon is None:
        _check_values(beliefs, values, listed, meter)
    elif mapping(values) or listed:
        raise Rejected("values serve only an infinite horizon")
    else:
        for belief in reversed(beliefs):
            belief.value = belief.best(belief.outcomes)
    return root


def _proportions(weights: dict[Where, int], meter: Meter) -> object:
    """A key that is the same for all multiples of these weights."""
    if len(weights) == 1:
        return next(iter(weights))
    divisor = reduce(gcd, meter.paced(weights.values()))
    return frozenset((where, x // divisor) for where, x in meter.paced(weights.items()))


def _belief(stage: int, seen: str, weights: dict[Where, int], mass: int, meter: Meter) -> Belief:
    meter.spend(3 * CELL_BITS * len(weights))  # with its key
    if len(weights) == 1:
        return Belief(stage, seen, dict.fromkeys(weights, ONE), meter)
    shares = {at: meter.keep(Fraction(x, mass)) for at, x in weights.items()}
    return Belief(stage, seen, shares, meter)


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
        state, node = next(iter(belief.weights))
        if belief.value != belief.best(belief.outcomes):
            raise Rejected(f"Bellman's equation fails at node {show(node)} in state {show(state)}")
        untold = [b for b, (_, _, onward) in belief.outcomes.items() if not told(onward)]
        if len(untold) < len(belief.outcomes) and not (
            untold and belief.value == belief.best(untold)
        ):
            raise Rejected(
                f"at node {show(node)} in state {show(state)}, every best action of the follower "
                "leads to a belief that is not listed"
            )
