"""The whole game as Bellman constraints, for leaders whose next move the follower can foresee.

That is every class but the randomising history-dependent one. A node is what the leader's choice
and the values may depend on: a sequence of states, a stage and a state, or a state for ever.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from exactlf.model.game import FOLLOWER, LEADER, Game, Move
from exactlf.model.policy import Policy
from exactlf.smt.session import Session, all_of, any_of, linear


@dataclass(eq=False)
class _Node:
    stage: int
    state: str
    choice: list[str]  # a term for each of the leader's actions: a Bool, or its probability
    replies: list[str]  # whether the follower plays each of its actions here
    values: tuple[str, str]  # to go. Where there is no reply, the follower's is only an upper bound
    next: dict[str, _Node] = field(default_factory=dict)


def declare_decision(
    session: Session, game: Game, state: str, where: str
) -> tuple[list[str], tuple[str, str]]:
    """Unknowns for whether the follower plays each action in a state, and for both values there."""
    replies = [
        session.declare("Bool", f"{where}: the follower plays {b}", "y")
        for b in game.actions(state, FOLLOWER)
    ]
    return replies, (
        session.declare("Real", f"{where}: the leader's value", "l"),
        session.declare("Real", f"{where}: the follower's value", "f"),
    )


class NodeQuery:
    """Says the constraints to `session`. In each model, `policy` earns at least `objective`."""

    def __init__(self, session: Session, game: Game, leader: str, deterministic: bool) -> None:
        self.session, self.game = session, game
        self.leader, self.deterministic = leader, deterministic
        self.unknowns: list[str] = []  # the leader's
        self._nodes: dict[object, _Node] = {}
        self._choices: dict[object, list[str]] = {}
        self._queue: list[_Node] = []
        self._first = {s: self._node(0, s) for s in game.start if game.actions(s, LEADER)}
        for node in self._queue:  # grows as it is read
            session.tick()
            # A deterministic leader needs replies only on the path of play. With replies
            # everywhere all values have equations, by which the non-linear solver eliminates them.
            if not deterministic or node is self._first.get(node.state):
                session.require(any_of(node.replies))
            self._constrain(node)
        self.objective = linear({n.values[LEADER]: game.start[s] for s, n in self._first.items()})

    def policy(self, values: Sequence[bool | Fraction]) -> Policy:
        """The leader's policy, given the values of `unknowns`."""
        model = dict(zip(self.unknowns, values, strict=True))

        def play(node: _Node) -> dict[str, Fraction]:
            weights = [Fraction(model[x]) for x in node.choice[:-1]]
            actions = self.game.actions(node.state, LEADER)
            return dict(zip(actions, [*weights, Fraction(1) - sum(weights)], strict=True))

        if self.leader == "stationary":
            return Policy.stationary(self.game, {node.state: play(node) for node in self._queue})
        return Policy.unfold(self.game, self._first.__getitem__, play, lambda n, _, s: n.next[s])

    def _node(self, stage: int, state: str) -> _Node:
        for_ever, say = self.game.horizon == "inf", self.session
        key = len(self._nodes) if self.leader == "history" else (0 if for_ever else stage, state)
        if key not in self._nodes:
            where = state if for_ever else f"stage {stage}, {state}"
            slot, label = (state, state) if self.leader == "stationary" else (key, where)
            if slot not in self._choices:
                self._choices[slot] = self._choice(state, label)
            replies, values = declare_decision(say, self.game, state, where)
            self._nodes[key] = _Node(stage, state, self._choices[slot], replies, values)
            self._queue.append(self._nodes[key])
        return self._nodes[key]

    def _choice(self, state: str, where: str) -> list[str]:
        """The last action has no unknown: it takes what the others leave."""
        say, sort = self.session, "Bool" if self.deterministic else "Real"
        free = [
            say.declare(sort, f"{where}: the leader plays {a}", "x")
            for a in self.game.actions(state, LEADER)[:-1]
        ]
        self.unknowns += free
        if self.deterministic:
            taken = free[0] if free else None
            for x in free[1:]:
                before, taken = (
                    taken,
                    say.declare("Bool", "one of the actions so far is played", "t"),
                )
                say.require(f"(and (not (and {before} {x})) (= {taken} (or {before} {x})))")
            return [*free, f"(not {taken})" if taken else "true"]
        choice = [*free, linear(dict.fromkeys(free, Fraction(-1)), Fraction(1))]
        for x in choice if free else ():
            say.require(f"(>= {x} 0.0)")
        return choice

    def _constrain(self, node: _Node) -> None:
        """No reply earns the follower more than its value. One that is played earns both values."""
        game, say = self.game, self.session
        leader, follower = node.values
        for b, played in zip(game.actions(node.state, FOLLOWER), node.replies, strict=True):
            moves = [game.move(node.state, a, b) for a in game.actions(node.state, LEADER)]
            onward = [self._onward(node, move) for move in moves]
            gains = [
                [
                    linear({n.values[i]: p for n, p in after.items()}, move.reward[i])
                    for move, after in zip(moves, onward, strict=True)
                ]
                for i in (LEADER, FOLLOWER)
            ]
            if self.deterministic:
                cases = list(zip(node.choice, gains[LEADER], gains[FOLLOWER], onward, strict=True))
            else:
                means = [_mean(node.choice, gain) for gain in gains]
                cases = [("true", means[LEADER], means[FOLLOWER], {})]
            for case, leader_gain, follower_gain, after in cases:
                earned = [f"(= {leader} {leader_gain})", f"(= {follower} {follower_gain})"]
                earned += [any_of(later.replies) for later in after]
                both = f"(and (>= {follower} {follower_gain}) (=> {played} {all_of(earned)}))"
                say.require(both if case == "true" else f"(=> {case} {both})")

    def _onward(self, node: _Node, move: Move) -> dict[_Node, Fraction]:
        """The next nodes, each with discount × probability."""
        live = [s for s in move.next if self.game.actions(s, LEADER)]
        if node.stage + 1 == self.game.horizon:
            return {}
        for state in live:
            if state not in node.next:
                node.next[state] = self._node(node.stage + 1, state)
        return {node.next[state]: self.game.discount * move.next[state] for state in live}


def _mean(weights: list[str], terms: list[str]) -> str:
    if len(set(terms)) == 1:
        return terms[0]
    return f"(+ {' '.join(f'(* {w} {term})' for w, term in zip(weights, terms, strict=True))})"
