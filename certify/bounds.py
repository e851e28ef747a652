"""Upper bounds by stage and state: floors, ceilings and cuts."""

from __future__ import annotations

from bisect import bisect_right
from fractions import Fraction
from itertools import pairwise
from typing import Any

from certify.game import FOLLOWER, Allowed, Game, Move
from certify.imitation import Imitation
from certify.joint import Joint
from certify.limits import CELL_BITS, ZERO, Meter, Rejected, step, times
from certify.reading import (
    array,
    distribution,
    fields,
    mapping,
    member,
    nonnegative,
    number,
    show,
)


class Entry:
    """What the proof states for one stage and state. `joint` says whether it has that part too."""

    def __init__(self, document: object, meter: Meter, joint: bool) -> None:
        doc = fields(document, "", "floor secured_by ceiling cuts")
        if ("floor" in doc) != ("secured_by" in doc):
            raise Rejected("floor and secured_by come together")
        meter.spend(2 * CELL_BITS)
        self.secured_by = doc.get("secured_by")
        self.stated = {
            key: meter.keep(number(doc[key])) for key in ("floor", "ceiling") if key in doc
        }
        keys, read = ("deviations imitations", number) if joint else ("deviations", nonnegative)
        self.cuts = [fields(cut, "weight bound", keys) for cut in array(doc.get("cuts", []))]
        self.weights = [meter.keep(read(cut["weight"])) for cut in self.cuts]
        self.bounds = [meter.keep(number(cut["bound"])) for cut in self.cuts]
        for low, high in pairwise(self.weights):
            meter.tick()
            if low >= high:
                raise Rejected("the weights of the cuts do not increase")
        self.slopes: dict[int, Fraction] = {}

    def get(self, key: str) -> Fraction:
        if key not in self.stated:
            raise Rejected(f"a {key} that it relies on is missing")
        return self.stated[key]

    def cut(self, weight: Fraction) -> Fraction:
        """H(weight): between two cuts their mixture, and past the last that cut plus the ceiling."""
        i = bisect_right(self.weights, weight) - 1
        if i < 0:
            raise Rejected(f"no cut covers the weight {show(weight)}")
        if weight == self.weights[i]:
            return self.bounds[i]
        if i not in self.slopes:
            self.slopes[i] = (
                (self.bounds[i + 1] - self.bounds[i]) / (self.weights[i + 1] - self.weights[i])
                if i + 1 < len(self.weights)
                else self.get("ceiling")
            )
        return self.bounds[i] + (weight - self.weights[i]) * self.slopes[i]


class Bounds:
    """The entries of every stage, all verified on construction.

    At an infinite horizon the last stage given stands for all later ones too.
    """

    def __init__(
        self,
        game: Game,
        document: object,
        allowed: Allowed,
        meter: Meter,
        joint: Joint | None = None,
    ) -> None:
        self.game, self.meter, self.joint = game, meter, joint
        self.layers: list[dict[str, Entry]] = []
        for stage, layer in enumerate(array(document, game.horizon)):
            self.layers.append({})
            for state, entry in mapping(layer).items():
                with step(f"stage {stage}, state {show(state)}"):
                    member(state, game.actions[FOLLOWER], "a state with moves")
                    self.layers[stage][state] = Entry(entry, meter, joint is not None)
        if not self.layers:
            raise Rejected("there is no stage")
        for stage, entries in enumerate(self.layers):
            for state, entry in entries.items():
                with step(f"stage {stage}, state {show(state)}"), meter:
                    self._check(stage, state, entry, allowed)

    def at(self, stage: int, state: str) -> Entry:
        layer = self.layers[min(stage, len(self.layers) - 1)]
        if state not in layer:
            raise Rejected(f"state {show(state)} has no entry at stage {stage}")
        return layer[state]

    def upper(self) -> Fraction:
        return self.meter.sum(p * self.at(0, s).cut(ZERO) for s, p in self.game.start.items())

    def _check(self, stage: int, state: str, entry: Entry, allowed: Allowed) -> None:
        moves = {
            b: [self.game.moves[state, a, b] for a in allowed(stage, state)]
            for b in self.game.actions[FOLLOWER][state]
        }
        secured = _Secured(self, stage, moves)
        if "floor" in entry.stated:
            self._check_floor(entry, secured)
        if "ceiling" in entry.stated:
            for move in (move for column in moves.values() for move in column):
                if self.follower_gets(stage, move, "ceiling") > entry.get("ceiling"):
                    raise Rejected("the follower can get more than the ceiling")
        for i, cut in enumerate(entry.cuts):
            with step(f"cut {i}"):
                self._check_cut(stage, entry.weights[i], entry.bounds[i], cut, secured)

    def follower_gets(self, stage: int, move: Move, key: str) -> Fraction:
        """The follower's reward for a move, followed by the floors or the ceilings."""
        after = self.game.after(stage, move).items()
        return self.meter.sum(
            (times(p, self.at(stage + 1, s).get(key)) for s, p in after), move.follower
        )

    def _check_floor(self, entry: Entry, secured: _Secured) -> None:
        if self.game.hidden:
            raise Rejected("floors are unsound where the state is hidden")
        mix = distribution(entry.secured_by, self.meter)
        if min(secured.mixed(mix)) < entry.get("floor"):
            raise Rejected("the follower's mix does not secure the floor")

    def _check_cut(
        self,
        stage: int,
        weight: Fraction,
        bound: Fraction,
        cut: dict[str, Any],
        secured: _Secured,
    ) -> None:
        deviations, imitations = (mapping(cut.get(key, {})) for key in ("deviations", "imitations"))
        if (deviations or imitations) and self.game.hidden:
            raise Rejected("deviations are unsound where the state is hidden")
        last = self.game.horizon is None and stage == len(self.layers) - 1
        if deviations and last and not self.joint:
            raise Rejected("deviations are not allowed in the stage that refers to itself")
        for b in (*deviations, *imitations):
            member(b, secured.moves, "an action of the follower")
        meter, plain = self.meter, dict[str, Fraction]()
        for b, column in secured.moves.items():
            listed = mapping(deviations.get(b, {}))
            mu = {other: meter.keep(nonnegative(x)) for other, x in listed.items()}
            raised = meter.sum(mu.values(), weight)
            later = {} if mu else plain  # H(raised), by next state
            credits = secured.mixed(mu) if mu else None
            imitated = {
                s: self._imitated(stage, s, b, mu, raised, document, secured.moves)
                for s, document in mapping(imitations.get(b, {})).items()
            }
            for row, move in enumerate(column):
                after = self.game.after(stage, move)
                if imitated:
                    after = {s: p for s, p in after.items() if s not in imitated}
                for s in after:
                    if s not in later:
                        later[s] = meter.keep(self.at(stage + 1, s).cut(raised))
                total = move.leader + raised * move.follower if raised else move.leader
                total = meter.sum((times(p, later[s]) for s, p in after.items()), total)
                if imitated:
                    total = meter.sum((terms[row] for terms in imitated.values()), total)
                if (total - credits[row] if credits else total) > bound:
                    raise Rejected(f"exceeded when the follower plays {show(b)}")

    def _imitated(
        self,
        stage: int,
        state: str,
        reply: str,
        mu: dict[str, Fraction],
        raised: Fraction,
        document: object,
        moves: dict[str, list[Move]],
    ) -> list[Fraction]:
        """T(state) for each action of the leader, in place of the cut of weight `raised` there."""
        assert self.joint
        imitation = Imitation(document, mu, self.meter)
        joint, entry = self.joint.at(stage + 1, state), self.at(stage + 1, state)
        cut, floor = entry.cut(imitation.weight), entry.get("floor")
        terms = []
        for row in range(len(moves[reply])):
            named = (reply, *imitation.deviations)
            chances = {b: moves[b][row].after.get(state, ZERO) for b in named}
            terms.append(self.meter.keep(imitation.term(chances, reply, raised, cut, floor, joint)))
        return terms


class _Secured:
    """D(a, b): what the follower secures by playing b against a, and then keeping to its floor."""

    def __init__(self, bounds: Bounds, stage: int, moves: dict[str, list[Move]]) -> None:
        self.bounds, self.stage, self.moves = bounds, stage, moves
        self.columns: dict[str, list[Fraction]] = {}

    def mixed(self, weights: dict[str, Fraction]) -> list[Fraction]:
        """Σ weights[b] D(a, b), for each action a of the leader."""
        meter, totals = self.bounds.meter, dict[int, Fraction]()
        for b, weight in weights.items():
            if b not in self.columns:
                column = self.moves[member(b, self.moves, "an action of the follower")]
                self.columns[b] = [
                    meter.keep(self.bounds.follower_gets(self.stage, m, "floor")) for m in column
                ]
            for row, secured in enumerate(self.columns[b]):
                meter.add_to(totals, row, weight * secured)
        return list(totals.values())
