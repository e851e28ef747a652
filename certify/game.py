"""The game, read from a certificate by the checker's own reader."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from certify.limits import CELL_BITS, MAX_HORIZON, ONE, Meter, Rejected, step, times
from certify.reading import (
    array,
    distribution,
    fields,
    mapping,
    member,
    name,
    number,
    pair,
    show,
)

LEADER, FOLLOWER = 0, 1

Allowed: TypeAlias = Callable[[int, str], Sequence[str]]
"""The actions left to the leader at a stage and state."""


class Move(NamedTuple):
    """Expected rewards, and discount × probability for each next state that has moves."""

    leader: Fraction
    follower: Fraction
    after: dict[str, Fraction]


class Row(NamedTuple):
    """The moves of one action of the leader, by the follower's. Every number is times `scale`."""

    scale: int
    moves: dict[str, tuple[int, int, list[tuple[str, int]]]]


@dataclass(frozen=True)
class Game:
    """Terminal states are left out everywhere, since nothing is earned from them on."""

    horizon: int | None  # None is the infinite horizon
    discount: Fraction
    start: dict[str, Fraction]
    moves: dict[tuple[str, str, str], Move]
    actions: tuple[dict[str, list[str]], dict[str, list[str]]]  # by player, then state
    seen: tuple[dict[str, str], dict[str, str]]  # by player, then state
    hidden: bool
    rows: dict[tuple[str, str], Row] = field(init=False, default_factory=dict, compare=False)

    def row(self, state: str, a: str, meter: Meter) -> Row:
        """The same moves in integers, worked out once."""
        if (state, a) not in self.rows:
            moves = {b: self.moves[state, a, b] for b in self.actions[FOLLOWER][state]}
            numbers = [x for move in moves.values() for x in (move[0], move[1], *move[2].values())]
            with meter:
                scale, whole = meter.whole([x.as_integer_ratio() for x in numbers])
                meter.spend(CELL_BITS * len(moves))
                meter.hold()
            n = iter(whole)
            self.rows[state, a] = Row(
                scale,
                {b: (next(n), next(n), list(zip(m.after, n))) for b, m in moves.items()},  # noqa: B905
            )
        return self.rows[state, a]

    def every_action(self, stage: int, state: str) -> Sequence[str]:
        return self.actions[LEADER][state]

    def after(self, stage: int, move: Move) -> dict[str, Fraction]:
        """Where play goes on after a move at this stage: nowhere, at the horizon."""
        return {} if stage + 1 == self.horizon else move.after

    def in_units(self, leader: Fraction, follower: Fraction, meter: Meter) -> Game:
        """The game with each player's rewards divided by a positive unit."""
        if leader <= 0 or follower <= 0:
            raise Rejected("units must be positive")
        moves = {
            key: Move(meter.keep(x / leader), meter.keep(y / follower), after)
            for key, (x, y, after) in self.moves.items()
        }
        return replace(self, moves=moves)


def read_horizon(value: object) -> int | None:
    if value == "inf":
        return None
    if type(value) is not int or not 1 <= value <= MAX_HORIZON:
        raise Rejected(f'the horizon {show(value)} is not "inf" or from 1 to {MAX_HORIZON:,}')
    return value


def read_game(document: object, meter: Meter) -> Game:
    doc = fields(
        document, "format horizon start moves", "name discount terminal question observations"
    )
    member(doc["format"], ["exactlf-game/1"], "a known format")
    horizon, discount = read_horizon(doc["horizon"]), number(doc.get("discount", 1))
    if not 0 <= discount <= 1 or (horizon is None and discount == 1):
        raise Rejected(f"the discount {show(discount)} does not suit the horizon")
    entries = array(doc["moves"])
    states = dict.fromkeys(
        name((x if type(x) is dict else mapping(x)).get("state")) for x in entries
    )
    terminal = set(map(name, array(doc.get("terminal", []))))
    for state in terminal & states.keys():
        raise Rejected(f"the terminal state {show(state)} has moves")
    known = terminal | states.keys()

    def onward(weights: dict[str, Fraction], factor: Fraction) -> dict[str, Fraction]:
        live = (s for s in weights if member(s, known, "a state") in states)
        return {s: meter.keep(times(factor, weights[s])) for s in live}

    moves: dict[tuple[str, str, str], Move] = {}
    certain: dict[str, dict[str, Fraction]] = {}  # `after` for each sole next state, shared
    factor = ONE if discount == 1 else discount
    with step(lambda: f"move {len(moves) + 1}"):
        for entry in entries:
            fields(entry, "state leader follower next", "reward")
            key = entry["state"], name(entry["leader"]), name(entry["follower"])
            if key in moves:
                raise Rejected("repeats an earlier move")
            reward, target = entry.get("reward", [0, 0]), entry["next"]
            if type(target) is str and type(reward) is list and target in certain:
                (leader, follower), after = pair(reward), certain[target]
            else:
                with meter:
                    targets = distribution(target, meter)
                    leader, follower = _expected(reward, targets, meter)
                after = onward(targets, factor)
                if type(target) is str:
                    certain[target] = after
            moves[key] = Move(meter.keep(leader), meter.keep(follower), after)
    actions = _actions(moves)
    seen = _observations(mapping(doc.get("observations", {})), known, actions)
    hidden = any(len(set(views.values())) < len(states) for views in seen)
    with step("start"):
        start = onward(distribution(doc["start"], meter), ONE)
    return Game(horizon, discount, start, moves, actions, seen, hidden)


def _expected(
    reward: object, targets: dict[str, Fraction], meter: Meter
) -> tuple[Fraction, Fraction]:
    if type(reward) is not dict:
        return pair(reward)
    leader, follower = (
        meter.sum(
            targets[member(s, targets, "a next state")] * pair(paid)[player]
            for s, paid in reward.items()
        )
        for player in (LEADER, FOLLOWER)
    )
    return leader, follower


_Actions: TypeAlias = tuple[dict[str, list[str]], dict[str, list[str]]]


def _actions(moves: dict[tuple[str, str, str], Move]) -> _Actions:
    """Each state's actions in order of appearance, every pair of them having a move."""
    pairs: dict[str, list[tuple[str, str]]] = {}
    for state, a, b in moves:
        pairs.setdefault(state, []).append((a, b))
    leads = {s: list(dict.fromkeys(a for a, _ in found)) for s, found in pairs.items()}
    follows = {s: list(dict.fromkeys(b for _, b in found)) for s, found in pairs.items()}
    for state, found in pairs.items():
        if len(found) != len(leads[state]) * len(follows[state]):
            raise Rejected(f"a pair of actions in state {show(state)} has no move")
    return leads, follows


def _observations(
    listed: dict[str, Any], known: set[str], actions: _Actions
) -> tuple[dict[str, str], dict[str, str]]:
    for state, views in listed.items():
        member(state, known, "a state")
        array(views, 2)
    seen: tuple[dict[str, str], dict[str, str]] = {}, {}
    for player in (LEADER, FOLLOWER):
        offered: dict[str, set[str]] = {}
        for state, own in actions[player].items():
            view = seen[player][state] = name(listed[state][player]) if state in listed else state
            if offered.setdefault(view, set(own)) != set(own):
                raise Rejected(f"states seen as {show(view)} offer different actions")
    return seen
