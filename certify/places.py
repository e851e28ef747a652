"""The places of a Markov or stationary policy: their variables, and what always holds of those."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from certify.game import FOLLOWER, LEADER, Game
from certify.limits import CELL_BITS, ONE, ZERO, Meter, Rejected, step
from certify.polynomials import Polynomial, Term, Variables, expand
from certify.reading import array, index, member, number, show

# What is known of a polynomial's sign. None stands for nothing.
IS_ZERO, AT_LEAST_ZERO, AT_MOST_ZERO = 0, 1, -1

_ARGUMENTS = {  # what follows the place in each kind of line: an action of this player
    "mix": [LEADER],
    "reply": [FOLLOWER],
    "value": [],
    "visits": [],
    "mixes": [],
    "replies": [],
    "regret": [FOLLOWER],
    "obeys": [FOLLOWER],
    "flow": [],
    "pure": [LEADER, LEADER],
}


class Line(NamedTuple):
    """A variable that is 0 or 1 has `choice`: itself, and all of which exactly one is 1."""

    polynomial: Polynomial
    sign: int | None
    choice: tuple[int, Collection[int]] | None = None


class Place(NamedTuple):
    """The follower's value is `low` plus the variable `value`."""

    stage: int | None
    state: str
    low: Fraction
    high: Fraction
    mix: dict[str, int]
    reply: dict[str, int]
    value: int
    visits: int


class Places:
    """The listed places, whose ranges are verified on construction."""

    def __init__(
        self, game: Game, listed: object, stationary: bool, deterministic: bool, meter: Meter
    ) -> None:
        self.game, self.deterministic, self.meter = game, deterministic, meter
        self.variables = Variables(meter)
        self.named: dict[tuple[int | None, str], Place] = {}
        mixes: dict[tuple[int | None, str], dict[str, int]] = {}
        most_visits = Fraction(game.horizon) if game.horizon else 1 / (1 - game.discount)
        for position, entry in enumerate(array(listed)):
            with step(f"place {position}"):
                stage, state, low, high = self._read(entry)
                slot = None if stationary else stage, state
                if slot not in mixes:
                    mixes[slot] = self._shares(LEADER, state)
                value, visits = map(self.variables.new, (high - low, most_visits))
                self.named[stage, state] = Place(
                    stage,
                    state,
                    low,
                    high,
                    mixes[slot],
                    self._shares(FOLLOWER, state),
                    value,
                    visits,
                )
        self.places = list(self.named.values())
        first = 0 if game.horizon else None
        self.arrivals: dict[int, list[tuple[Fraction, int]]] = {k.visits: [] for k in self.places}
        for state, p in game.start.items():
            self.arrivals[self._at(first, state).visits].append((p, 1))
        earnings: list[tuple[Fraction, int]] = []
        for position, k in enumerate(self.places):
            with step(f"place {position}"):
                self._check_range(k)
            for a, b in product(k.mix, k.reply):
                meter.spend(CELL_BITS)
                played = k.visits * k.mix[a] * k.reply[b]
                earnings.append((game.moves[k.state, a, b].leader, played))
                for p, later in self._after(k, a, b):
                    meter.spend(CELL_BITS)
                    self.arrivals[later.visits].append((p, played))
        self.objective = self._sum(earnings)

    def _read(self, entry: object) -> tuple[int | None, str, Fraction, Fraction]:
        stage, state, low, high = array(entry, 4)
        if self.game.horizon:
            index(stage, self.game.horizon, "a stage")
        elif stage is not None:
            raise Rejected(f"at an infinite horizon a place has no stage, not {show(stage)}")
        if (stage, member(state, self.game.actions[LEADER], "a state with moves")) in self.named:
            raise Rejected("repeats an earlier place")
        return stage, state, self.meter.keep(number(low)), self.meter.keep(number(high))

    def _shares(self, player: int, state: str) -> dict[str, int]:
        return {action: self.variables.new(ONE) for action in self.game.actions[player][state]}

    def _at(self, stage: int | None, state: str) -> Place:
        if (stage, state) not in self.named:
            raise Rejected(f"play can arrive in {show(state)}, which is not listed at that stage")
        return self.named[stage, state]

    def _after(self, k: Place, a: str, b: str) -> list[tuple[Fraction, Place]]:
        move = self.game.moves[k.state, a, b]
        if k.stage is None:
            return [(p, self._at(None, s)) for s, p in move.after.items()]
        return [(p, self._at(k.stage + 1, s)) for s, p in self.game.after(k.stage, move).items()]

    def _check_range(self, k: Place) -> None:
        def gets(a: str, b: str, highest: bool) -> Fraction:
            later = (p * (n.high if highest else n.low) for p, n in self._after(k, a, b))
            return self.meter.sum(later, self.game.moves[k.state, a, b].follower)

        if max(min(gets(a, b, False) for a in k.mix) for b in k.reply) < k.low:
            raise Rejected("no action of the follower secures the low end")
        if max(gets(a, b, True) for a in k.mix for b in k.reply) > k.high:
            raise Rejected("the follower can get more than the high end")

    def line(self, entry: list[Any]) -> Line:
        """A variable, or a fact about every policy of the class with its best response."""
        kind = member(entry[0], _ARGUMENTS, "a kind of line")
        _, position, *actions = array(entry, 2 + len(_ARGUMENTS[kind]))
        k = self.places[index(position, len(self.places), "the index of a place")]
        for player, action in zip(_ARGUMENTS[kind], actions, strict=True):
            member(action, self.game.actions[player][k.state], "an action of that player there")
        if kind in ("value", "visits"):
            return Line(Polynomial({k.value if kind == "value" else k.visits: 1}), AT_LEAST_ZERO)
        if kind in ("mix", "reply"):
            shares = k.mix if kind == "mix" else k.reply
            own, is_pure = shares[actions[0]], kind == "reply" or self.deterministic
            choice = (own, shares.values()) if is_pure else None
            return Line(Polynomial({own: 1}), AT_LEAST_ZERO, choice)
        if kind == "regret":
            return Line(self._sum(self._regret(k, actions[0])), AT_LEAST_ZERO)
        return Line(self._sum(self._equation(kind, k, actions)), IS_ZERO)

    def _regret(self, k: Place, b: str) -> list[tuple[Fraction, int]]:
        terms = [(k.low, 1), (ONE, k.value)]
        for a, x in k.mix.items():
            terms.append((-self.game.moves[k.state, a, b].follower, x))
            for p, later in self._after(k, a, b):
                terms += [(self.meter.keep(-p * later.low), x), (-p, x * later.value)]
        return terms

    def _equation(self, kind: str, k: Place, actions: list[str]) -> list[tuple[Fraction, int]]:
        if kind == "obeys":
            return [(c, m * k.reply[actions[0]]) for c, m in self._regret(k, actions[0])]
        if kind == "flow":
            return [(ONE, k.visits), *((-p, m) for p, m in self.arrivals[k.visits])]
        if kind == "pure":
            if not self.deterministic:
                raise Rejected("only a deterministic leader's mixes are pure")
            x, other = (k.mix[a] for a in actions)
            return [(ONE, x * other), (-ONE if x == other else ZERO, x)]
        shares = k.mix if kind == "mixes" else k.reply
        return [(-ONE, 1), *((ONE, share) for share in shares.values())]

    def _sum(self, monomials: list[tuple[Fraction, int]]) -> Polynomial:
        terms: list[Term] = [(c, [Polynomial({m: 1})]) for c, m in monomials]
        return expand(terms, self.meter)
