"""The whole game in sequence form, for a randomising history-dependent leader.

The unknowns are the leader's realisation weights and the follower's pure strategy. Once that
strategy is fixed a linear program remains, so the same rows serve cvc5 and the exact LP solver.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from exactlf.arithmetic.rationals import ONE, ZERO, to_fmpq, to_fraction
from exactlf.formulations.bellman import declare_decision
from exactlf.lp.program import Program
from exactlf.model.game import FOLLOWER, LEADER, Game
from exactlf.model.policy import Policy
from exactlf.smt.session import Session, all_of, any_of, linear

Row: TypeAlias = dict[str, Fraction]  # a sum of unknowns with coefficients
_UNIT = "1.0"  # the weight of the empty sequence


@dataclass(eq=False)
class _Decision:
    """One of the leader's histories, with the realisation weight of each action there."""

    weights: dict[str, str]
    next: dict[tuple[str, str], _Decision] = field(default_factory=dict)


@dataclass(eq=False)
class _InformationSet:
    """One of the follower's histories. `chance` is discounted, by the leader's history."""

    stage: int
    state: str
    chance: dict[_Decision, Fraction]
    replies: list[str]
    values: tuple[str, str]  # as at a node, but weighted by the probability of getting here


class SequenceQuery:
    """Says the constraints to `session`. In each model, `policy` earns at least `objective`."""

    def __init__(self, session: Session, game: Game) -> None:
        self.session, self.game = session, game
        self.unknowns: list[str] = []  # the follower's
        self._weights: list[str] = []
        self._flows: list[Row] = []  # each is 0
        self._excesses: list[tuple[str, Row, Row]] = []  # each player's value less a reply's gain
        self._queue: list[_InformationSet] = []
        self._onward: dict[str, list[_InformationSet]] = {}  # by reply
        self._first = {
            s: self._decision(0, s, _UNIT) for s in game.start if game.actions(s, LEADER)
        }
        self._roots = [self._set(0, s, {first: game.start[s]}) for s, first in self._first.items()]
        for root in self._roots:
            session.require(any_of(root.replies), "play starts here")
        for known in self._queue:  # grows as it is read
            for b, played in zip(game.actions(known.state, FOLLOWER), known.replies, strict=True):
                session.tick()
                self._constrain(known, b, played)
        self._gain = {root.values[LEADER]: Fraction(1) for root in self._roots}
        self.objective = linear(self._gain)

    def policy(self, values: Sequence[bool | Fraction]) -> Policy:
        """The leader's best policy among those that the follower of a model best responds to."""
        model, played, reached = (
            dict(zip(self.unknowns, values, strict=True)),
            set(),
            self._roots[:],
        )
        for (
            known
        ) in reached:  # grows as it is read; replies off the path would only constrain the LP
            reply = next(y for y in known.replies if model[y])
            played.add(reply)
            reached += self._onward[reply]
        weight = self._best_weights(played) if played else {}

        def play(decision: _Decision) -> dict[str, Fraction]:
            total = sum(weight[x] for x in decision.weights.values())
            return {a: weight[x] / total for a, x in decision.weights.items()}

        return Policy.unfold(self.game, self._first.__getitem__, play, lambda d, a, s: d.next[a, s])

    def _decision(self, stage: int, state: str, before: str) -> _Decision:
        say = self.session
        weights = {
            a: say.declare("Real", f"stage {stage}, {state}: the leader plays {a}", "x")
            for a in self.game.actions(state, LEADER)
        }
        self._weights += weights.values()
        self._flows.append(dict.fromkeys(weights.values(), Fraction(1)) | {before: Fraction(-1)})
        signs = (f"(>= {x} 0.0)" for x in weights.values())
        say.require(all_of([f"(= {linear(self._flows[-1])} 0.0)", *signs]))
        return _Decision(weights)

    def _set(self, stage: int, state: str, chance: dict[_Decision, Fraction]) -> _InformationSet:
        replies, values = declare_decision(
            self.session, self.game, state, f"stage {stage}, {state}"
        )
        self.unknowns += replies
        self._queue.append(_InformationSet(stage, state, chance, replies, values))
        return self._queue[-1]

    def _constrain(self, known: _InformationSet, b: str, played: str) -> None:
        """No reply earns the follower more than its value. One that is played earns both values."""
        game, stage = self.game, known.stage + 1
        rows = [{value: Fraction(1)} for value in known.values]
        arriving: dict[str, dict[_Decision, Fraction]] = {}
        for decision, chance in known.chance.items():
            for a, weight in decision.weights.items():
                move = game.move(known.state, a, b)
                for row, reward in zip(rows, move.reward, strict=True):
                    row[weight] = -chance * reward
                for state, p in move.next.items():
                    if stage != game.horizon and game.actions(state, LEADER):
                        if (a, state) not in decision.next:
                            decision.next[a, state] = self._decision(stage, state, weight)
                        later = arriving.setdefault(state, {})
                        later[decision.next[a, state]] = chance * game.discount * p
        onward = [self._set(stage, state, chance) for state, chance in arriving.items()]
        self._onward[played] = onward
        for i, row in enumerate(rows):
            row |= {later.values[i]: Fraction(-1) for later in onward}
        self._excesses.append((played, rows[LEADER], rows[FOLLOWER]))
        earned = [f"(<= {linear(row)} 0.0)" for row in rows]
        earned += [any_of(later.replies) for later in onward]
        self.session.require(f"(>= {linear(rows[FOLLOWER])} 0.0)")
        self.session.require(f"(=> {played} {all_of(earned)})")

    def _best_weights(self, played: set[str]) -> dict[str, Fraction]:
        """The exact optimum of the linear program that remains. A model shows that it has one."""
        program, stages = Program(self.session.tick), self._queue[-1].stage + 1
        weights = {_UNIT: program.add_column(ONE, ONE)}
        weights |= {x: program.add_column() for x in self._weights}
        # Each player's values are in units of the most that it can win or lose.
        most = [stages * max(abs(move.reward[i]) for move in self.game.moves) for i in (0, 1)]
        columns = weights | {
            value: program.add_column(-ONE, ONE, ONE if value in self._gain else ZERO)
            for known in self._queue
            for value in known.values
        }

        def add(row: Row, unit: Fraction, equation: bool = False) -> None:
            entries = {columns[x]: c / unit if x in weights else c for x, c in row.items() if c}
            program.add_row(list(entries), list(map(to_fmpq, entries.values())), equation)

        for flow in self._flows:
            add(flow, Fraction(1), equation=True)
        for reply, leader, follower in self._excesses:
            add({x: -c for x, c in follower.items()}, most[FOLLOWER], equation=reply in played)
            if reply in played:
                add(leader, most[LEADER])
        point = program.solve().point
        assert point is not None
        return {x: to_fraction(point.get(j, ZERO)) for x, j in weights.items()}
