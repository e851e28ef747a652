"""Rules, the paper's memoryless deterministic policies: an action for each state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from certify import Rejected
from exactlf.errors import quoted
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.model.policy import Policy

Rule: TypeAlias = Mapping[str, str]


def arrivals(game: Game, rule: Rule) -> Iterator[str]:
    """The states that some follower can bring about, earliest first.

    The rule is asked for a state's action only after that state was yielded.
    """
    stages = {state: 0 for state in game.start if game.actions(state, LEADER)}
    queue = list(stages)
    for state in queue:  # grows as it is read
        yield state
        for after in _onward(game, stages[state], state, rule[state]):
            if after not in stages:
                stages[after] = stages[state] + 1
                queue.append(after)


def every_rule(game: Game) -> Iterator[Rule]:
    """One rule for each way of choosing wherever play can arrive."""
    pending: list[dict[str, str]] = [{}]
    while pending:
        rule = pending.pop()
        for state in arrivals(game, rule):
            if state not in rule:
                first, *others = game.actions(state, LEADER)
                pending += [rule | {state: action} for action in reversed(others)]
                rule[state] = first
        yield rule


def checked_rule(game: Game, rule: object) -> Rule:
    """The rule wherever play can arrive, or Rejected. A state with one action may be left out."""
    if not isinstance(rule, Mapping):
        raise Rejected(f"{quoted(rule)} is not a map from states to actions")
    for state, action in rule.items():
        if action not in game.actions(state, LEADER):
            raise Rejected(f"{quoted(action)} is no action of state {quoted(state)}")
    used: dict[str, str] = {}
    for state in arrivals(game, used):
        actions = game.actions(state, LEADER)
        if state not in rule and len(actions) > 1:
            raise Rejected(f"play can arrive in {quoted(state)}, where the rule has no action")
        used[state] = rule.get(state, actions[0])
    return used


def rule_of(game: Game, policy: Policy) -> Rule:
    """The rule of a complete controller, or Rejected if it randomises or remembers."""
    rule: dict[str, str] = {}
    queue = [(0, s, policy.start[s]) for s in game.start if game.actions(s, LEADER)]
    known = {entry[1:] for entry in queue}
    for stage, state, name in queue:  # grows as it is read
        action, *others = policy.nodes[name].play
        if others:
            raise Rejected(f"the policy randomises in {quoted(state)}")
        if rule.setdefault(state, action) != action:
            raise Rejected(f"the policy is not stationary: it plays two ways in {quoted(state)}")
        for after in _onward(game, stage, state, action):
            where = after, policy.nodes[name].next[action][after]
            if where not in known:
                known.add(where)
                queue.append((stage + 1, *where))
    return rule


def _onward(game: Game, stage: int, state: str, action: str) -> list[str]:
    replies = game.actions(state, FOLLOWER) if stage + 1 != game.horizon else ()
    reached = (after for b in replies for after in game.move(state, action, b).next)
    return [after for after in reached if game.actions(after, LEADER)]
