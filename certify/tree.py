"""Branch and bound on the follower: multipliers turn rows into a bound for each case."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from certify.bounds import Bounds
from certify.branching import bound_of_cases
from certify.game import Game
from certify.histories import Histories, History, read_history
from certify.limits import Meter, Rejected, step
from certify.reading import ONE, ZERO, array, fields, nonnegative, number, show
from certify.rows import MINUS_ONE, Rows, Variable


def tree_bound(game: Game, document: object, bounds: Bounds | None, meter: Meter) -> Fraction:
    horizon = game.horizon
    if horizon is None:
        raise Rejected("a tree needs a finite horizon")
    doc = fields(document, "leader follower rows nodes")
    histories = Histories(game, meter)
    maker = Rows(histories, doc["leader"], doc["follower"], bounds)
    rows = []
    for index, entry in enumerate(array(doc["rows"])):
        with step(f"row {index}"):
            rows.append(maker.read(entry))
    largest = {
        "w": max((abs(move.leader) for move in game.moves.values()), default=ZERO),
        "v": max((abs(move.follower) for move in game.moves.values()), default=ZERO),
    }

    def most(variable: Variable, coefficient: Fraction, chosen: dict[History, str]) -> Fraction:
        """The most that coefficient × variable can be in this case."""
        kind, f, other = variable
        if f is not None and chosen.get(f[0], f[1]) != f[1]:
            return ZERO  # the follower does not play f here, so y(f) = 0
        if kind != "q":
            mass: Fraction = sum(other.fits.values(), ZERO)
            stages: int = horizon - other.stage
            return abs(coefficient) * largest[kind] * stages * mass
        return coefficient if coefficient > 0 or (f is None and other is None) else ZERO

    def bound(multipliers: object, chosen: dict[History, str]) -> Fraction:
        """objective <= objective - Σ multiplier × row <= the most that each term can be."""
        left: dict[Variable, Fraction] = {
            ("w", None, at): ONE for at in histories.children(None).values()
        }
        for entry in array(multipliers):
            meter.tick()
            index, given = array(entry, 2)
            if type(index) is not int or not 0 <= index < len(rows):
                raise Rejected(f"{show(index)} is not the index of a row")
            terms, is_equation = rows[index]
            y = number(given) if is_equation else nonnegative(given)
            minus_y = -y
            for variable, c in terms:
                term = minus_y if c is ONE else y if c is MINUS_ONE else minus_y * c
                left[variable] = left[variable] + term if variable in left else term
        total = ZERO
        for variable, c in left.items():
            if c and (term := most(variable, c, chosen)):
                meter.tick()
                total += term
        return total

    def visit(
        node: Any, chosen: dict[History, str]
    ) -> tuple[Fraction | None, History | None, list[str]]:
        meter.tick()
        fields(node, "", "multipliers branch")
        own = bound(node["multipliers"], chosen) if "multipliers" in node else None
        if "branch" not in node:
            return own, None, []
        at = read_history(node["branch"], maker.followers)
        return own, at, at.actions

    return bound_of_cases(doc["nodes"], visit, bounds.upper() if bounds else None)
