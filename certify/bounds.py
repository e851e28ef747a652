"""Upper bounds by stage and state: floors, ceilings and cuts."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from itertools import pairwise
from operator import mul
from typing import Any, NamedTuple

from certify.game import FOLLOWER, Allowed, Game
from certify.imitation import Imitation
from certify.joint import Joint
from certify.limits import CELL_BITS, ONE, WORD_BITS, ZERO, Meter, Rejected, step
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

_REPLY = "an action of the follower"


class Entry:
    """What the proof states for one stage and state. `joint` says whether it has that part too."""

    def __init__(self, document: object, meter: Meter, joint: bool) -> None:
        doc = fields(document, "", "floor secured_by ceiling cuts")
        if ("floor" in doc) != ("secured_by" in doc):
            raise Rejected("floor and secured_by come together")
        meter.spend(2 * CELL_BITS)
        self.meter, self.secured_by = meter, doc.get("secured_by")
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
        self.by_weight = {x.as_integer_ratio(): self.bounds[i] for i, x in enumerate(self.weights)}
        self.lines: dict[int, tuple[Fraction, Fraction]] = {}  # H(0) and slope, from cut i on

    def get(self, key: str) -> Fraction:
        if key not in self.stated:
            raise Rejected(f"a {key} that it relies on is missing")
        return self.stated[key]

    def cut(self, weight: Fraction) -> Fraction:
        """H(weight): between two cuts their mixture, and past the last that cut plus the ceiling."""
        if (stated := self.by_weight.get(weight.as_integer_ratio())) is not None:
            return stated
        i = bisect_right(self.weights, weight) - 1
        if i < 0:
            raise Rejected(f"no cut covers the weight {show(weight)}")
        if i not in self.lines:
            slope = (
                (self.bounds[i + 1] - self.bounds[i]) / (self.weights[i + 1] - self.weights[i])
                if i + 1 < len(self.weights)
                else self.get("ceiling")
            )
            self.lines[i] = self.bounds[i] - self.weights[i] * slope, slope
        return self.meter.keep(self.lines[i][0] + weight * self.lines[i][1])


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
        listed = [mapping(layer) for layer in array(document, game.horizon)]
        if not listed:
            raise Rejected("there is no stage")
        with step(lambda: f"stage {stage}, state {show(state)}"):
            for stage, layer in enumerate(listed):
                self.layers.append({})
                for state, entry in layer.items():
                    member(state, game.actions[FOLLOWER], "a state with moves")
                    self.layers[stage][state] = Entry(entry, meter, joint is not None)
            for stage, entries in enumerate(self.layers):
                for state, entry in entries.items():
                    with meter:
                        _Place(self, stage, state, allowed(stage, state)).check(entry)

    def at(self, stage: int, state: str) -> Entry:
        layer = self.layers[stage if stage < len(self.layers) else -1]
        if state not in layer:
            raise Rejected(f"state {show(state)} has no entry at stage {stage}")
        return layer[state]

    def upper(self) -> Fraction:
        return self.meter.sum(p * self.at(0, s).cut(ZERO) for s, p in self.game.start.items())


class _Column(NamedTuple):
    """A figure for each action of the leader: its integer, over `unit` times its row's scale."""

    unit: int
    whole: list[int]


class _Place:
    """The rules for one stage and state, where the leader has these actions."""

    def __init__(self, bounds: Bounds, stage: int, state: str, actions: Sequence[str]) -> None:
        self.bounds, self.game, self.meter = bounds, bounds.game, bounds.meter
        self.stage, self.state, self.actions = stage, state, actions
        self.rows = [self.game.rows[state, a] for a in actions]
        self.replies = self.rows[0].moves.keys()
        self.secured: dict[str, _Column] = {}  # D(a, b), by b

    def check(self, entry: Entry) -> None:
        if "floor" in entry.stated:
            if self.game.hidden:
                raise Rejected("floors are unsound where the state is hidden")
            mix = distribution(entry.secured_by, self.meter)
            ones = _Column(1, [row.scale for row in self.rows])
            if max(self._less_secured(entry.get("floor"), ones, mix).whole) > 0:
                raise Rejected("the follower's mix does not secure the floor")
        if "ceiling" in entry.stated:
            excess = self._excess(self.replies, ZERO, ONE, _ceiling, entry.get("ceiling"))
            if any(max(column.whole) > 0 for column in excess.values()):
                raise Rejected("the follower can get more than the ceiling")
        for i, cut in enumerate(entry.cuts):
            with step(f"cut {i}"):
                self._check_cut(entry.weights[i], entry.bounds[i], cut)

    def _check_cut(self, weight: Fraction, bound: Fraction, cut: dict[str, Any]) -> None:
        deviations = mapping(cut["deviations"]) if "deviations" in cut else {}
        imitations = mapping(cut["imitations"]) if "imitations" in cut else {}
        if (deviations or imitations) and self.game.hidden:
            raise Rejected("deviations are unsound where the state is hidden")
        last = self.game.horizon is None and self.stage == len(self.bounds.layers) - 1
        if deviations and last and not self.bounds.joint:
            raise Rejected("deviations are not allowed in the stage that refers to itself")
        named = {member(b, self.replies, _REPLY): None for b in (*deviations, *imitations)}
        plain = [b for b in self.replies if b not in named]
        excess = self._excess(plain, ONE, weight, lambda later: later.cut(weight), bound)
        for b in named:
            mu = mapping(deviations.get(b, {}))
            excess[b] = self._deviating(b, weight, bound, mu, mapping(imitations.get(b, {})))
        for b in self.replies:
            if max(excess[b].whole) > 0:
                raise Rejected(f"exceeded when the follower plays {show(b)}")

    def _deviating(
        self,
        b: str,
        weight: Fraction,
        bound: Fraction,
        listed: dict[str, Any],
        imitations: dict[str, Any],
    ) -> _Column:
        """How far the left side of a cut's rule is above its bound, for a reply with multipliers."""
        mu = {other: self.meter.keep(nonnegative(x)) for other, x in listed.items()}
        unit, parts = self.meter.whole([x.as_integer_ratio() for x in (weight, *mu.values())])
        raised = Fraction(sum(parts), unit)
        found = self._excess([b], ONE, raised, lambda later: later.cut(raised), bound, imitations)
        excess = found[b]
        if imitations:
            terms = [self._imitated(s, b, mu, raised, doc) for s, doc in imitations.items()]
            totals = [
                self.meter.sum(own, Fraction(x, excess.unit * row.scale)) * row.scale
                for x, row, *own in zip(excess.whole, self.rows, *terms, strict=True)
            ]
            excess = _Column(*self.meter.whole([x.as_integer_ratio() for x in totals]))
        return self._less_secured(ONE, excess, mu)

    def _imitated(
        self, target: str, reply: str, mu: dict[str, Fraction], raised: Fraction, document: object
    ) -> list[Fraction]:
        """T(target) for each action of the leader, in place of the cut of weight `raised` there."""
        assert self.bounds.joint
        imitation = Imitation(document, mu, self.meter)
        joint = self.bounds.joint.at(self.stage + 1, target)
        entry = self.bounds.at(self.stage + 1, target)
        cut, floor = entry.cut(imitation.weight), entry.get("floor")
        named = [member(b, self.replies, _REPLY) for b in (reply, *imitation.deviations)]
        terms = []
        for a in self.actions:
            chances = {b: self.game.moves[self.state, a, b].after.get(target, ZERO) for b in named}
            terms.append(self.meter.keep(imitation.term(chances, reply, raised, cut, floor, joint)))
        return terms

    def _excess(
        self,
        replies: Collection[str],
        leader: Fraction,
        follower: Fraction,
        figure: Callable[[Entry], Fraction],
        bound: Fraction,
        skipped: Collection[str] = (),
    ) -> dict[str, _Column]:
        """leader × rL + follower × rF + E[figure] - bound, by reply. Skipped next states count 0."""
        meter, stage, found = self.meter, self.stage + 1, {}
        goes_on = stage != self.game.horizon
        ratios = [leader.as_integer_ratio(), follower.as_integer_ratio(), bound.as_integer_ratio()]
        position: dict[str, int] = {}  # of each next state's figure among the ratios
        for row in self.rows if goes_on else ():
            for b in replies:
                for s, _ in row.moves[b][2]:
                    if s not in position:
                        position[s] = len(ratios)
                        later = ZERO if s in skipped else figure(self.bounds.at(stage, s))
                        ratios.append(later.as_integer_ratio())
        unit, whole = meter.whole(ratios)
        on_leader, on_follower, limit = whole[:3]
        meter.spend(len(replies) * len(self.rows) * _size(whole))
        for b in replies:
            totals = []
            for scale, moves in meter.paced(self.rows):
                to_leader, to_follower, after = moves[b]
                total = on_leader * to_leader + on_follower * to_follower - limit * scale
                if goes_on:
                    for s, p in meter.paced(after):
                        total += p * whole[position[s]]
                totals.append(total)
            found[b] = _Column(unit, totals)
        return found

    def _less_secured(
        self, times: Fraction, column: _Column, weights: dict[str, Fraction]
    ) -> _Column:
        """times × column - Σ weights[b] D(a, b)."""
        new = [member(b, self.replies, _REPLY) for b in weights if b not in self.secured]
        if new:
            self.secured |= self._excess(new, ZERO, ONE, _floor, ZERO)
        columns, ratios = [column.whole], [(times.numerator, times.denominator * column.unit)]
        for b, weight in weights.items():
            columns.append(self.secured[b].whole)
            ratios.append((-weight.numerator, weight.denominator * self.secured[b].unit))
        unit, factors = self.meter.whole(ratios)
        self.meter.spend(len(self.rows) * _size(factors))
        rows = zip(*columns, strict=True)
        return _Column(unit, [sum(map(mul, factors, self.meter.paced(row))) for row in rows])


def _size(factors: list[int]) -> int:
    """What a total of products with these factors takes to hold."""
    return WORD_BITS + max(map(int.bit_length, factors))


def _floor(entry: Entry) -> Fraction:
    return entry.get("floor")


def _ceiling(entry: Entry) -> Fraction:
    return entry.get("ceiling")
