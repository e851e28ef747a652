"""What a deviation cannot hide: in a next state, the follower may carry on as if it had obeyed."""

from __future__ import annotations

from fractions import Fraction

from certify.joint import Polygon
from certify.limits import Meter, Rejected
from certify.reading import fields, mapping, member, nonnegative, number


class Imitation:
    """The multipliers of one cut, for one reply and one next state. `mu` are the reply's own."""

    def __init__(self, document: object, mu: dict[str, Fraction], meter: Meter) -> None:
        doc = fields(document, "share weight deviations")
        self.meter = meter
        self.share = meter.keep(nonnegative(doc["share"]))
        self.weight = meter.keep(number(doc["weight"]))
        self.deviations = {
            member(c, mu, "a deviation of the cut"): meter.keep(nonnegative(nu))
            for c, nu in mapping(doc["deviations"]).items()
        }
        if self.share > 1:
            raise Rejected("the share is above 1")
        if any(nu > mu[c] for c, nu in self.deviations.items()):
            raise Rejected("more of a deviation imitates than there is")

    def term(
        self,
        chances: dict[str, Fraction],
        reply: str,
        raised: Fraction,
        cut: Fraction,
        floor: Fraction,
        joint: Polygon,
    ) -> Fraction:
        """T(s'), for one action of the leader.

        `chances` are those of arriving in s', by the follower's action. `cut` is H(weight) there.
        """
        obeying = chances[reply]
        straying = self.meter.sum(nu * chances[c] for c, nu in self.deviations.items())
        shared = self.share * obeying
        rest = joint.toward(obeying - shared, raised * obeying - shared * self.weight - straying)
        return self.meter.sum((shared * cut, straying * floor), rest)
