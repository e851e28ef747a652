"""Branch and bound on the follower: multipliers turn rows into a bound for each case."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from certify.bounds import Bounds
from certify.branching import bound_of_cases
from certify.game import Game
from certify.histories import Histories, History, read_history
from certify.limits import Meter, Rejected, step
from certify.reading import ONE, ZERO, array, fields, number, show
from certify.rows import Rows, Terms, Variable


def tree_bound(
    game: Game, document: object, bounds: Bounds | None, known: Fraction, meter: Meter
) -> Fraction:
    if game.horizon is None:
        raise Rejected("a tree needs a finite horizon")
    doc = fields(document, "leader follower rows nodes")
    histories = Histories(game, meter)
    maker = Rows(histories, doc["leader"], doc["follower"], bounds)
    rows = []
    for index, entry in enumerate(array(doc["rows"])):
        with step(f"row {index}"):
            rows.append(maker.read(entry))
    objective: Terms = [(("w", None, at), ONE) for at in histories.children(None).values()]
    system = _System(game, game.horizon, objective, rows, meter)

    def visit(
        node: Any, chosen: dict[History, str]
    ) -> tuple[Fraction | None, History | None, list[str]]:
        meter.tick()
        fields(node, "", "multipliers branch")
        own = system.bound(node["multipliers"], chosen) if "multipliers" in node else None
        if "branch" not in node:
            return own, None, []
        at = read_history(node["branch"], maker.followers)
        return own, at, at.actions

    return bound_of_cases(doc["nodes"], visit, known)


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
        denominators: dict[Variable, set[int]] = {}
        for terms in (objective, *(terms for terms, _ in rows)):
            for variable, c in terms:
                denominators.setdefault(variable, set()).add(c.denominator)
        self.variables = list(denominators)
        units = [self._common(found) for found in denominators.values()]
        position = {variable: j for j, variable in enumerate(self.variables)}

        def in_integers(terms: Terms) -> list[tuple[int, int]]:
            placed = [(position[variable], c) for variable, c in terms]
            meter.spend(sum(units[j].bit_length() for j, _ in placed))
            return [(j, c.numerator * (units[j] // c.denominator)) for j, c in placed]

        self.objective, self.rows = (
            in_integers(objective),
            [in_integers(terms) for terms, _ in rows],
        )
        largest = {
            "w": max((abs(move.leader) for move in game.moves.values()), default=ZERO),
            "v": max((abs(move.follower) for move in game.moves.values()), default=ZERO),
        }
        sizes: dict[tuple[str, History], Fraction] = {}
        self.sizes = []  # the most that each variable can be in size, as (numerator, denominator)
        for (kind, _, at), unit in zip(self.variables, units, strict=True):
            if kind != "q" and (kind, at) not in sizes:
                sizes[kind, at] = largest[kind] * (horizon - at.stage) * sum(at.fits.values())
                meter.keep(sizes[kind, at])
            size = ONE if kind == "q" else sizes[kind, at]
            self.sizes.append((size.numerator, size.denominator * unit))

    def bound(self, multipliers: object, chosen: dict[History, str]) -> Fraction:
        """objective <= objective - Σ multiplier × row <= the sum of the most that each term can be."""
        given = [self._multiplier(entry) for entry in array(multipliers)]
        with self.meter.scratch():
            scale = self._common({y.denominator for _, y in given})
            self.meter.spend(scale.bit_length() * len(self.variables))
        left = {j: scale * c for j, c in self.objective}
        for index, y in given:
            self.meter.tick()
            times = y.numerator * (scale // y.denominator)
            for j, c in self.rows[index]:
                left[j] = left.get(j, 0) - times * c
        totals: dict[int, int] = {}  # by denominator
        for j, c in left.items():
            kind, f, other = self.variables[j]
            if f is not None and chosen.get(f[0], f[1]) != f[1]:
                continue  # the follower does not play f in this case, so y(f) = 0
            if kind != "q":
                c = abs(c)  # v and w take either sign
            elif f is not None or other is not None:
                c = max(c, 0)  # q lies in [0, 1], and is 1 before anyone has chosen
            if c:
                size, denominator = self.sizes[j]
                totals[denominator] = totals.get(denominator, 0) + c * size
        total = ZERO
        for denominator, numerator in totals.items():
            self.meter.tick()
            total += Fraction(numerator, denominator)
        return total / scale

    def _multiplier(self, entry: object) -> tuple[int, Fraction]:
        index, given = array(entry, 2)
        if type(index) is not int or not 0 <= index < len(self.rows):
            raise Rejected(f"{show(index)} is not the index of a row")
        y = number(given)
        if y.numerator < 0 and not self.is_equation[index]:
            raise Rejected(f"the multiplier {show(y)} of row {index}, an inequality, is negative")
        return index, y

    def _common(self, denominators: Iterable[int]) -> int:
        multiple = 1
        for denominator in denominators:
            multiple = math.lcm(multiple, denominator)
            self.meter.spend(0, longest=multiple.bit_length())
        return multiple
