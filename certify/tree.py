"""Branch and bound on the players' actions: multipliers turn rows into a bound for each case."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import reduce
from itertools import starmap
from typing import Any

from certify.bounds import Bounds
from certify.branching import bound_of_cases
from certify.game import Game
from certify.histories import Histories, History, read_history
from certify.limits import CELL_BITS, ONE, Meter, Rejected, step
from certify.reading import array, fields, index, mapping, number, show
from certify.rows import Rows, Terms, Variable


def tree_bound(
    game: Game,
    document: object,
    bounds: Bounds | None,
    known: Fraction,
    meter: Meter,
    deterministic: bool = False,
) -> Fraction:
    if game.horizon is None:
        raise Rejected("a tree needs a finite horizon")
    doc = fields(document, "leader follower rows nodes")
    histories = Histories(game, meter)
    maker = Rows(histories, doc["leader"], doc["follower"], bounds)
    rows = []
    for position, entry in enumerate(array(doc["rows"])):
        with step(f"row {position}"):
            rows.append(maker.read(entry))
    objective: Terms = [(("w", None, at), ONE) for at in histories.children(None).values()]
    system = _System(game, game.horizon, objective, rows, meter)

    def visit(
        node: Any, chosen: dict[History, str]
    ) -> tuple[Fraction | None, History | None, list[str]]:
        fields(
            node, "", "multipliers commit" if "commit" in mapping(node) else "multipliers branch"
        )
        own = system.bound(node["multipliers"], chosen) if "multipliers" in node else None
        if "commit" in node:
            if not deterministic:
                raise Rejected("only a deterministic leader commits to one action")
            at = read_history(node["commit"], maker.leaders)
        elif "branch" in node:
            at = read_history(node["branch"], maker.followers)
        else:
            return own, None, []
        return own, at, at.actions

    return bound_of_cases(doc["nodes"], visit, known, meter)


class _System:
    """The objective and the rows in integers, which add many times faster than fractions.

    Each variable is counted in units of the common denominator of its coefficients.
    """

    def __init__(
        self,
        game: Game,
        horizon: int,
        objective: Terms,
        rows: list[tuple[Terms, bool]],
        meter: Meter,
    ) -> None:
        self.meter, self.is_equation = meter, [is_equation for _, is_equation in rows]
        units: dict[Variable, int] = {}
        for terms in (objective, *(terms for terms, _ in rows)):
            for variable, c in terms:
                units[variable] = self._multiple(units.get(variable, 1), c.denominator)
        meter.spend(CELL_BITS * len(units))
        self.variables = list(units)
        columns = {variable: (j, unit) for j, (variable, unit) in enumerate(units.items())}

        def in_integers(variable: Variable, c: Fraction) -> tuple[int, int]:
            j, unit = columns[variable]
            if unit == 1:
                return j, c.numerator
            meter.spend(unit.bit_length())
            return j, c.numerator * (unit // c.denominator)

        self.objective = list(starmap(in_integers, objective))
        self.rows = [list(starmap(in_integers, terms)) for terms, _ in rows]
        largest = {"w": game.most(lambda x, _: abs(x)), "v": game.most(lambda _, y: abs(y))}
        sizes: dict[tuple[str, History], Fraction] = {}
        self.sizes = []  # the most that each variable can be in size, as (numerator, denominator)
        for (kind, _, at), unit in units.items():
            if kind != "q" and (kind, at) not in sizes:
                sizes[kind, at] = largest[kind] * (horizon - at.stage) * meter.sum(at.fits.values())
                meter.keep(sizes[kind, at])
            size = ONE if kind == "q" else sizes[kind, at]
            meter.spend(size.denominator.bit_length() + unit.bit_length())
            self.sizes.append((size.numerator, size.denominator * unit))

    def bound(self, multipliers: object, chosen: dict[History, str]) -> Fraction:
        """objective <= objective - Σ multiplier × row <= the sum of the most that each term can be."""
        given, denominators = [], set()
        for row, y in map(self._multiplier, array(multipliers)):
            given.append((row, y))
            denominators.add(y.denominator)
        scale = reduce(self._multiple, denominators, 1)
        longest = scale.bit_length() + max((y.numerator.bit_length() for _, y in given), default=0)
        self.meter.spend(longest * len(self.variables))
        left = {j: scale * c for j, c in self.objective}
        slow, tick = longest > 10_000, self.meter.tick  # else one row is soon done
        for row, y in given:
            tick()
            times = y.numerator * (scale // y.denominator)
            for j, c in self.rows[row]:
                left[j] = left.get(j, 0) - times * c
                if slow:
                    tick()
        totals: dict[int, int] = {}  # by denominator
        for j, c in left.items():
            kind, f, other = self.variables[j]
            if f is not None and chosen.get(f[0], f[1]) != f[1]:
                continue  # the follower does not play f in this case, so y(f) = 0
            if kind != "q":
                c = abs(c)  # v and w take either sign
            elif other is not None and chosen.get(other[0], other[1]) != other[1]:
                continue  # nor does the leader play l, so x(l) = 0
            elif f is not None or other is not None:
                c = max(c, 0)  # q lies in [0, 1], and is 1 before anyone has chosen
            if c:
                size, denominator = self.sizes[j]
                totals[denominator] = totals.get(denominator, 0) + c * size
                tick()
        return self.meter.sum(Fraction(total, below) for below, total in totals.items()) / scale

    def _multiplier(self, entry: object) -> tuple[int, Fraction]:
        row, given = array(entry, 2)
        index(row, len(self.rows), "the index of a row")
        y = self.meter.keep(number(given))
        if y.numerator < 0 and not self.is_equation[row]:
            raise Rejected(f"the multiplier {show(y)} of row {row}, an inequality, is negative")
        return row, y

    def _multiple(self, multiple: int, denominator: int) -> int:
        """The least common multiple, counted by what it grows."""
        if denominator in (1, multiple):
            return multiple
        grown = math.lcm(multiple, denominator)
        self.meter.spend(grown.bit_length() - multiple.bit_length(), grown.bit_length())
        return grown
