"""Polygons around the values of every joint play, whether or not the follower best responds."""

from __future__ import annotations

from bisect import bisect_right
from fractions import Fraction
from itertools import pairwise, product

from certify.game import FOLLOWER, LEADER, Game
from certify.limits import ONE, ZERO, Meter, Rejected, step
from certify.reading import array, fields, mapping, member, number, pair, show


class Polygon:
    """least <= wF <= most, and wL + weight wF <= bound for each cut."""

    def __init__(self, document: object, meter: Meter) -> None:
        doc = fields(document, "least most cuts")
        self.least, self.most = meter.keep(number(doc["least"])), meter.keep(number(doc["most"]))
        self.cuts = [(meter.keep(x), meter.keep(y)) for x, y in map(pair, array(doc["cuts"]))]
        if not self.cuts:
            raise Rejected("there is no cut")
        self.weights = [weight for weight, _ in self.cuts]
        slopes = []
        for (low, below), (high, above) in pairwise(self.cuts):
            if low >= high:
                raise Rejected("the weights of the cuts do not increase")
            slopes.append(meter.keep((above - below) / (high - low)))
        # Corner i is where cuts i - 1 and i meet. The first is at `least`, and the last at `most`.
        self.corners = [
            (meter.keep(bound - weight * follower), follower)
            for (weight, bound), follower in zip(
                self.cuts[:1] + self.cuts, [self.least, *slopes, self.most], strict=True
            )
        ]

    def toward(self, leader: Fraction, follower: Fraction) -> Fraction:
        """J(α, β), which α wL + β wF does not exceed. α is at least 0."""
        if not leader:
            return follower * (self.most if follower > 0 else self.least)
        corner = self.corners[bisect_right(self.weights, follower / leader)]
        return leader * corner[LEADER] + follower * corner[FOLLOWER]


class Joint:
    """The polygons of every stage, all verified on construction.

    At an infinite horizon the last stage given stands for all later ones too.
    """

    def __init__(self, game: Game, document: object, meter: Meter) -> None:
        self.game, self.meter = game, meter
        self.layers: list[dict[str, Polygon]] = []
        for stage, layer in enumerate(array(document, game.horizon)):
            self.layers.append({})
            for state, entry in mapping(layer).items():
                with step(f"stage {stage}, state {show(state)}"):
                    member(state, game.actions[FOLLOWER], "a state with moves")
                    self.layers[stage][state] = Polygon(entry, meter)
        if not self.layers:
            raise Rejected("there is no stage")
        for stage, polygons in enumerate(self.layers):
            for state, polygon in polygons.items():
                with step(f"stage {stage}, state {show(state)}"):
                    self._check(stage, state, "`most`", ZERO, ONE, polygon.most)
                    self._check(stage, state, "`least`", ZERO, -ONE, -polygon.least)
                    for i, (weight, bound) in enumerate(polygon.cuts):
                        self._check(stage, state, f"cut {i}", ONE, weight, bound)

    def at(self, stage: int, state: str) -> Polygon:
        layer = self.layers[min(stage, len(self.layers) - 1)]
        if state not in layer or stage == self.game.horizon:
            raise Rejected(f"state {show(state)} has no joint polygon at stage {stage}")
        return layer[state]

    def _check(
        self, stage: int, state: str, what: str, alpha: Fraction, beta: Fraction, bound: Fraction
    ) -> None:
        later: dict[str, Fraction] = {}
        with self.meter:
            for a, b in product(*(actions[state] for actions in self.game.actions)):
                move = self.game.moves[state, a, b]
                after = self.game.after(stage, move)
                for s in (s for s in after if s not in later):
                    later[s] = self.meter.keep(self.at(stage + 1, s).toward(alpha, beta))
                now = alpha * move.leader + beta * move.follower
                if self.meter.sum((p * later[s] for s, p in after.items()), now) > bound:
                    raise Rejected(f"{show(a)} against {show(b)} goes beyond {what}")
