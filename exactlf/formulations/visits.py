"""A game whose play is one walk, as counts of visits. Its size does not grow with the horizon.

This serves the path chain, where Bellman constraints would repeat every arc at every stage. Counts
that balance at each state, and are connected to the first, are those of a walk. Where each state
has one action in use, that walk is the play of the stationary policy.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from exactlf.formulations.bellman import mix_of
from exactlf.formulations.constraints import (
    ONE,
    UNIT,
    ZERO,
    AnyOf,
    Compare,
    Constraints,
    Linear,
    Range,
    alone,
    declare_decision,
    return_limits,
)
from exactlf.model.game import FOLLOWER, LEADER, Game, Move
from exactlf.model.policy import Policy


def is_one_walk(game: Game) -> bool:
    """Whether the follower alone chooses first, and the leader alone from then on.

    There must also be no chance, no discount, a finite horizon, and no way back to the start.
    """
    first, *others = game.start
    return (
        not others
        and isinstance(game.horizon, int)
        and game.discount == 1
        and len(game.actions(first, LEADER)) == 1
        and all(len(game.actions(s, FOLLOWER)) == 1 for s in game.states if s != first)
        and all(len(move.next) == 1 and first not in move.next for move in game.moves)
    )


def walks(game: Game) -> int:
    """How many of the follower's first actions are followed by a move of the leader's."""
    opening = (move for move in game.moves if move.state in game.start)
    return sum(game.horizon != 1 and bool(game.actions(_target(m), LEADER)) for m in opening)


class VisitQuery:
    """Writes the constraints to `out`. In each model, `policy` earns at least `objective`."""

    def __init__(self, out: Constraints, game: Game) -> None:
        assert isinstance(game.horizon, int)
        self.out, self.game, self._steps = out, game, Fraction(game.horizon - 1)
        (first,) = game.start
        self._moves: dict[str, list[Move]] = {state: [] for state in game.states}
        for move in game.moves:
            self._moves[move.state].append(move)
        opening = self._moves.pop(first)
        self._choices = {
            state: out.one_of([f"{state}: the leader plays {m.leader}" for m in moves], "x")
            for state, moves in self._moves.items()
        }
        self.unknowns = [x for choice in self._choices.values() for x in choice[:-1]]
        decision = declare_decision(out, [m.follower for m in opening], first, return_limits(game))
        leader, follower = map(alone, decision.values)
        out.require(AnyOf(decision.replies))
        for move, played in zip(opening, decision.replies, strict=True):
            gain, pay = self._returns(move)
            out.require(Compare(follower, ">=", pay))
            out.require(Compare(leader, "<=", gain), Compare(follower, "<=", pay), when=[played])
        self.objective = leader

    def policy(self, values: Sequence[bool | Fraction]) -> Policy:
        """The leader's policy, given the values of `unknowns`."""
        model = dict(zip(self.unknowns, values, strict=True))
        rule = {
            state: mix_of([move.leader for move in self._moves[state]], choice, model)
            for state, choice in self._choices.items()
        }
        return Policy.stationary(self.game, rule)

    def _returns(self, opening: Move) -> list[Linear]:
        """Each player's total, after this first move."""
        totals = [{UNIT: reward} for reward in opening.reward]
        if self._steps and _target(opening) in self._moves:
            visits, plays = self._counts(opening.follower)
            self._balance(_target(opening), visits, plays)
            self._connect(_target(opening), visits, plays, opening.follower)
            for state, moves in self._moves.items():
                for i, total in enumerate(totals):
                    # A reward for the state itself is said once, and of an integer.
                    total[visits[state]] = base = moves[0].reward[i]
                    total |= {
                        n: m.reward[i] - base for m, n in zip(moves, plays[state], strict=True)
                    }
        return [{x: c for x, c in total.items() if c} for total in totals]

    def _counts(self, reply: str) -> tuple[dict[str, str], dict[str, list[str]]]:
        """How often each state is left, and how often by each move: always, or never."""
        out, visits, plays = self.out, {}, {}
        for state, moves in self._moves.items():
            out.tick()
            where = f"after {reply}, {state}"
            visits[state] = left = out.amount(f"{where}: visits", "v", self._steps, whole=True)
            plays[state] = [
                out.amount(f"{where}: plays of {m.leader}", "p", self._steps) for m in moves
            ]
            out.require(Compare(alone(left), "=", dict.fromkeys(plays[state], ONE)))
            for chosen, count in zip(self._choices[state], plays[state], strict=True):
                out.require(Compare(alone(count), ">=", alone(left)), when=[chosen])
        return visits, plays

    def _balance(self, first: str, visits: dict[str, str], plays: dict[str, list[str]]) -> None:
        """No state is left more often than entered. Play lasts to the horizon, or a terminal state."""
        arrivals: dict[str, dict[str, Fraction]] = {state: {} for state in visits}
        arrivals[first][UNIT] = ONE
        ended: dict[str, Fraction] = {}
        for state, moves in self._moves.items():
            for move, count in zip(moves, plays[state], strict=True):
                arrivals.get(_target(move), ended)[count] = ONE
        for state, arriving in arrivals.items():
            self.out.require(Compare(alone(visits[state]), "<=", arriving))
        length, steps = dict.fromkeys(visits.values(), ONE), {UNIT: self._steps}
        self.out.require(Compare(length, "<=", steps))
        self.out.require(Compare(length | dict.fromkeys(ended, self._steps), ">=", steps))

    def _connect(
        self, first: str, visits: dict[str, str], plays: dict[str, list[str]], reply: str
    ) -> None:
        """Each state that is visited is first entered from one that was met earlier."""
        out, ranks = self.out, Range(ZERO, Fraction(len(visits)))
        rank = {s: out.real(f"after {reply}, {s}: its rank", "r", ranks) for s in visits}
        ways = {
            s: [out.boolean(f"after {reply}, {s}: no visit", "u")] for s in visits if s != first
        }
        for state, unvisited in ways.items():
            out.require(Compare(alone(visits[state]), "<=", {}), when=unvisited)
        for state, moves in self._moves.items():
            out.tick()
            for move, count in zip(moves, plays[state], strict=True):
                if (target := _target(move)) in ways and target != state:
                    label = f"after {reply}, {state}: {move.leader} is the first way to {target}"
                    ways[target].append(out.boolean(label, "w"))
                    out.require(
                        Compare(alone(count), ">=", alone(UNIT)),
                        Compare(alone(rank[target]), ">=", {rank[state]: ONE, UNIT: ONE}),
                        when=ways[target][-1:],
                    )
        for listed in ways.values():
            out.require(AnyOf(listed))


def _target(move: Move) -> str:
    return next(iter(move.next))
