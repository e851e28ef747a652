"""Upper bounds for deterministic leaders: sets of value pairs, and cases of the leader's choices."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from certify.bounds import Bounds
from certify.branching import bound_of_cases
from certify.game import FOLLOWER, LEADER, Game, Move
from certify.limits import Meter, Rejected, step
from certify.policy import Policy
from certify.reading import ONE, ZERO, array, fields, mapping, member, pair, show
from certify.response import respond

Slot: TypeAlias = tuple[int | None, str]  # a stage, or None for every stage, and a state


def pairs_bound(game: Game, document: object, meter: Meter) -> Fraction:
    """Each stage and state lists, for every value the follower can have, the leader's most."""
    if game.horizon is None:
        raise Rejected("pairs need a finite horizon")
    later: dict[str, dict[Fraction, Fraction]] = {}
    for stage, layer in reversed(list(enumerate(array(document, game.horizon)))):
        sets = {}
        for state, listed in mapping(layer).items():
            with step(f"stage {stage}, state {show(state)}"):
                member(state, game.actions[LEADER], "a state with moves")
                sets[state] = {follower: leader for leader, follower in map(pair, array(listed))}
                meter.keep(*sets[state], *sets[state].values())
                for a in game.actions[LEADER][state]:
                    _check_pairs(game, stage, state, a, later, sets[state], meter)
        later = sets
    return sum(
        (p * max(later[member(s, later, "listed")].values()) for s, p in game.start.items()), ZERO
    )


def _check_pairs(
    game: Game,
    stage: int,
    state: str,
    a: str,
    later: dict[str, dict[Fraction, Fraction]],
    listed: dict[Fraction, Fraction],
    meter: Meter,
) -> None:
    """Groups of the follower's actions that share no next state are listed one by one."""
    groups: list[tuple[set[str], list[Move]]] = []
    for b in game.actions[FOLLOWER][state]:
        meter.tick()
        moves = [game.moves[state, a, b]]
        targets = {
            member(s, later, "listed at the next stage") for s in game.after(stage, moves[0])
        }
        for group in [group for group in groups if group[0] & targets]:
            groups.remove(group)
            targets, moves = targets | group[0], moves + group[1]
        groups.append((targets, moves))
    with meter.scratch():
        found = [_outcomes(game, stage, *group, later, meter) for group in groups]
    secured = max(min(outcomes) for outcomes in found)
    for follower, leader in (outcome for outcomes in found for outcome in outcomes.items()):
        if follower >= secured and (follower not in listed or listed[follower] < leader):
            raise Rejected(
                f"{show(a)} gives ({show(leader)}, {show(follower)}), which is not covered"
            )


def _outcomes(
    game: Game,
    stage: int,
    targets: set[str],
    moves: list[Move],
    later: dict[str, dict[Fraction, Fraction]],
    meter: Meter,
) -> dict[Fraction, Fraction]:
    """The leader's most for each value of the follower's best among these moves."""
    found: dict[Fraction, Fraction] = {}
    for picks in itertools.product(*(later[s].items() for s in targets)):
        meter.tick()
        picked, replies = dict(zip(targets, picks, strict=True)), []
        for move in moves:
            follower, leader = move.follower, move.leader
            for target, p in game.after(stage, move).items():
                follower, leader = follower + p * picked[target][0], leader + p * picked[target][1]
            replies.append((follower, leader))
        follower, leader = max(replies)
        if follower not in found:
            meter.keep(follower, leader)
        found[follower] = max(leader, found.get(follower, leader))
    return found


def choices_bound(
    game: Game, nodes: object, stationary: bool, known: Fraction, meter: Meter
) -> Fraction:
    """Cases of a deterministic Markov or stationary leader's action at each slot."""
    if game.horizon is None and not stationary:
        raise Rejected("a Markov leader's choices need a finite horizon")

    def slot(stage: int, state: str) -> Slot:
        return None if stationary else stage, state

    def visit(node: Any, chosen: dict[Slot, str]) -> tuple[Fraction | None, Slot | None, list[str]]:
        def allowed(stage: int, state: str) -> Sequence[str]:
            at = slot(stage, state)
            return [chosen[at]] if at in chosen else game.actions[LEADER][state]

        meter.tick()
        fields(node, "", "bounds branch values")
        own = None
        with meter.scratch():
            if "values" in node:
                policy = _whole_policy(game, chosen, stationary, meter)
                own = respond(game, policy, meter, node["values"]).value().leader
            elif "bounds" in node:
                own = Bounds(game, node["bounds"], allowed, meter).upper()
        if "branch" not in node:
            return own, None, []
        stage, state = array(node["branch"], 2)
        if not (stage is None if stationary else type(stage) is int):
            raise Rejected(f"the stage {show(stage)} does not suit the class of leader")
        member(state, game.actions[LEADER], "a state with moves")
        return own, (stage, state), game.actions[LEADER][state]

    return bound_of_cases(nodes, visit, known)


def _whole_policy(game: Game, chosen: dict[Slot, str], stationary: bool, meter: Meter) -> Policy:
    """The one policy left in a case, which must fix an action wherever any follower can arrive."""
    seen = game.seen[LEADER]

    def node(stage: int, state: str) -> str:
        return state if stationary else f"{stage} {state}"

    policy = Policy({seen[s]: node(0, s) for s in game.start}, {}, {})
    queue = [(0, state) for state in game.start]
    for stage, state in queue:  # grows as it is read, so a node is first met at its earliest stage
        meter.keep(ONE)
        if node(stage, state) in policy.play:
            continue
        at, actions = (None if stationary else stage, state), game.actions[LEADER][state]
        if at not in chosen and len(actions) > 1:
            raise Rejected(
                f"play can arrive in {show(state)} at stage {stage}, which is still open"
            )
        a = chosen.get(at, actions[0])
        policy.play[node(stage, state)] = {a: ONE}
        for b in game.actions[FOLLOWER][state]:
            for target in game.after(stage, game.moves[state, a, b]):
                policy.links[node(stage, state), a, seen[target]] = node(stage + 1, target)
                queue.append((stage + 1, target))
    return policy
