"""Linear facts about any leader's policy and any pure best response to it.

With x and y the two players' realisation weights, V(I) the most that the follower can get from its
history I on, and W(I) what the leader then gets, the variables are

    q(f, l) = y(f) x(l)      v(f, I) = y(f) V(I)      w(I) = y(parent of I) W(I)

V and W are weighted by chance, the discount and x. A row is a sum of terms that is at most 0.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

from certify.bounds import Bounds, Entry
from certify.game import FOLLOWER, LEADER
from certify.histories import Histories, History, Sequence, last_choice, read_history, read_sequence
from certify.limits import ONE, Rejected, times
from certify.reading import array, member, nonnegative

Variable: TypeAlias = tuple[str, Any, Any]  # ("q", f, l), ("v", f, I) or ("w", None, I)
Terms: TypeAlias = list[tuple[Variable, Fraction]]

MINUS_ONE = -ONE
EQUATIONS = ("flow", "split", "carry", "tell")  # these rows are exactly 0


class Rows:
    """Builds the row that a proof names, from the game and the verified bounds alone."""

    def __init__(
        self, histories: Histories, leader: object, follower: object, bounds: Bounds | None
    ) -> None:
        self.histories, self.bounds, self.meter = histories, bounds, histories.meter
        self.leaders = histories.read_table(leader, LEADER)
        self.followers = histories.read_table(follower, FOLLOWER)
        self.rewards: dict[tuple[int, History, str], list[tuple[Sequence, Fraction]]] = {}
        readers: dict[str, Callable[[object], object]] = {
            "f": lambda x: read_sequence(x, self.followers),
            "l": lambda x: read_sequence(x, self.leaders),
            "I": lambda x: read_history(x, self.followers),
            "J": lambda x: read_history(x, self.leaders),
            "λ": nonnegative,
        }
        signatures = {"flow": "fJ", "split": "Il", "carry": "I", "deviate": "ff", "obey": "f"}
        signatures |= {"tell": "II", "gain": "I", "floor": "fI", "ceiling": "I", "cut": "Iλ"}
        self.readers = {kind: [readers[x] for x in letters] for kind, letters in signatures.items()}

    def read(self, entry: object) -> tuple[Terms, bool]:
        """The terms of the row [kind, arguments...], and whether it is an equation."""
        kind, *given = array(entry) or [None]
        readers = self.readers[member(kind, self.readers, "a kind of row")]
        arguments = [read(x) for read, x in zip(readers, array(given, len(readers)), strict=True)]
        terms: Terms = getattr(self, kind)(*arguments)
        return [(_plain(*variable), self.meter.keep(c)) for variable, c in terms], kind in EQUATIONS

    def flow(self, f: Sequence, at: History) -> Terms:
        """The leader's actions at a history share the weight of arriving there."""
        return [(("q", f, (at, a)), ONE) for a in at.actions] + [(("q", f, at.parent), MINUS_ONE)]

    def split(self, at: History, lead: Sequence) -> Terms:
        """So do the follower's."""
        shares: Terms = [(("q", (at, b), lead), ONE) for b in at.actions]
        return [*shares, (("q", at.parent, lead), MINUS_ONE)]

    def carry(self, at: History) -> Terms:
        """The follower's value at a history goes to the action that it takes."""
        return self.tell(at, at)

    def tell(self, at: History, other: History) -> Terms:
        """So does its value at any other history, since y(parent of I) = Σ y(I, b)."""
        shares: Terms = [(("v", (at, b), other), ONE) for b in at.actions]
        return [*shares, (("v", at.parent, other), MINUS_ONE)]

    def deviate(self, f: Sequence, deviation: Sequence) -> Terms:
        """No action earns the follower more than V."""
        at, b = _played(deviation)
        terms = self._reward(FOLLOWER, f, at, b)
        terms += [(("v", f, child), ONE) for child in self.histories.children(deviation).values()]
        return [*terms, (("v", f, at), MINUS_ONE)]

    def obey(self, f: Sequence) -> Terms:
        """The action that the follower takes earns it V."""
        return _negated(self.deviate(f, f))

    def gain(self, at: History) -> Terms:
        """The leader gets its reward now, and W afterwards."""
        terms: Terms = []
        for b in at.actions:
            terms += self._reward(LEADER, (at, b), at, b)
            terms += [
                (("w", None, child), ONE) for child in self.histories.children((at, b)).values()
            ]
        return [(("w", None, at), ONE), *_negated(terms)]

    def floor(self, f: Sequence, at: History) -> Terms:
        return [*self._stated(f, at, lambda entry: entry.get("floor")), (("v", f, at), MINUS_ONE)]

    def ceiling(self, at: History) -> Terms:
        limit = self._stated(at.parent, at, lambda entry: entry.get("ceiling"))
        return [(("v", at.parent, at), ONE), *_negated(limit)]

    def cut(self, at: History, weight: Fraction) -> Terms:
        limit = self._stated(at.parent, at, lambda entry: entry.cut(weight))
        return [(("w", None, at), ONE), (("v", at.parent, at), weight), *_negated(limit)]

    def _reward(self, player: int, f: Sequence, at: History, b: str) -> Terms:
        """y(f) times a player's weighted reward when the follower plays b at a history."""
        if (player, at, b) not in self.rewards:
            totals: dict[Sequence, Fraction] = {}
            for (state, leader), weight in at.fits.items():
                self.meter.tick()
                for a in leader.actions:
                    move = self.histories.game.moves[state, a, b]
                    if reward := move.leader if player == LEADER else move.follower:
                        self.meter.add_to(totals, (leader, a), times(weight, reward))
            self.rewards[player, at, b] = list(totals.items())
        return [(("q", f, lead), total) for lead, total in self.rewards[player, at, b]]

    def _stated(self, f: Sequence, at: History, figure: Callable[[Entry], Fraction]) -> Terms:
        """y(f) times a figure of the bounds, weighted over everything that fits the history."""
        if self.bounds is None:
            raise Rejected("the proof has no bounds")
        keep, states = self.meter.keep, {state for state, _ in at.fits}
        with self.meter:  # until `read` counts the whole row
            figures = {s: keep(figure(self.bounds.at(at.stage, s))) for s in states}
            return [(("q", f, J.parent), keep(p * figures[s])) for (s, J), p in at.fits.items()]


def _plain(kind: str, f: Sequence, other: Any) -> Variable:
    """One name for variables that differ only by forced actions, and so are equal."""
    return kind, last_choice(f), last_choice(other) if kind == "q" else other


def _played(sequence: Sequence) -> tuple[History, str]:
    if sequence is None:
        raise Rejected("the row needs an action, not the empty sequence")
    return sequence


def _negated(terms: Terms) -> Terms:
    return [
        (variable, MINUS_ONE if c is ONE else ONE if c is MINUS_ONE else -c)
        for variable, c in terms
    ]
