"""Markov and stationary leaders: cases of the signs of polynomials, each closed by a sum of products."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from certify.branching import bound_of_cases
from certify.game import Game
from certify.limits import ONE, Meter, Rejected, step
from certify.places import AT_LEAST_ZERO, AT_MOST_ZERO, IS_ZERO, Line, Places
from certify.polynomials import Term, expand
from certify.reading import array, fields, index, number

NO, YES = "no", "yes"


def boxes_bound(
    game: Game, document: object, leader: str, deterministic: bool, known: Fraction, meter: Meter
) -> Fraction:
    # The class of the policy has already been checked, so the state is seen.
    if leader == "history" or (leader == "markov" and game.horizon is None):
        raise Rejected("they bound only a stationary leader, or a Markov one at a finite horizon")
    doc = fields(document, "places lines nodes")
    places = Places(game, doc["places"], leader == "stationary", deterministic, meter)
    lines: list[Line] = []
    for position, entry in enumerate(array(doc["lines"])):
        with step(f"line {position}"):
            lines.append(_read_line(entry, lines, places, meter))

    def visit(node: Any, chosen: dict[int, str]) -> tuple[Fraction | None, int | None, list[str]]:
        fields(node, "", "terms branch")
        own = _bound(node["terms"], chosen, lines, places, meter) if "terms" in node else None
        if "branch" not in node:
            return own, None, []
        return own, index(node["branch"], len(lines), "the index of a line"), [NO, YES]

    return bound_of_cases(doc["nodes"], visit, known, meter)


def _read_line(entry: object, lines: list[Line], places: Places, meter: Meter) -> Line:
    if not (words := array(entry)):
        raise Rejected("is empty")
    if words[0] != "sum":
        return places.line(words)
    terms, sign = _read_terms(array(words, 2)[1], lines, lambda i: lines[i].sign, meter)
    return Line(expand(terms, meter), sign)


def _bound(
    listed: object, chosen: dict[int, str], lines: list[Line], places: Places, meter: Meter
) -> Fraction:
    """objective <= objective + terms that are at least 0 <= the most of each monomial."""

    def sign_in_case(i: int) -> int | None:
        if i not in chosen or lines[i].choice:
            return lines[i].sign
        return AT_LEAST_ZERO if chosen[i] == YES else AT_MOST_ZERO

    terms, sign = _read_terms(listed, lines, sign_in_case, meter)
    if sign is None:
        raise Rejected("a term may be negative")
    vanishing: set[int] = set()
    for i, answer in chosen.items():
        if choice := lines[i].choice:
            meter.tick()
            own, alternatives = choice
            vanishing |= {own} if answer == NO else set(alternatives) - {own}
    return places.variables.most(expand([(ONE, [places.objective]), *terms], meter), vanishing)


def _read_terms(
    listed: object, lines: list[Line], sign_of: Callable[[int], int | None], meter: Meter
) -> tuple[list[Term], int | None]:
    """The terms, and whether all are zero, all are at least zero, or neither is known."""
    terms: list[Term] = []
    signs: set[int | None] = set()
    for entry in array(listed):
        if not array(entry):
            raise Rejected("a term is empty")
        c = meter.keep(number(entry[0]))
        factors = [index(i, len(lines), "the index of an earlier line") for i in entry[1:]]
        terms.append((c, [lines[i].polynomial for i in factors]))
        signs.add(_sign_of_product([(c.numerator > 0) - (c.numerator < 0), *map(sign_of, factors)]))
    if signs <= {IS_ZERO}:
        return terms, IS_ZERO
    return terms, AT_LEAST_ZERO if signs <= {IS_ZERO, AT_LEAST_ZERO} else None


def _sign_of_product(signs: list[int | None]) -> int | None:
    if IS_ZERO in signs:
        return IS_ZERO
    if None in signs:
        return None
    return AT_MOST_ZERO if signs.count(AT_MOST_ZERO) % 2 else AT_LEAST_ZERO
