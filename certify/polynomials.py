"""Polynomials in variables that each lie between 0 and a size.

Each variable is a prime, and a monomial is the product of its variables. So monomials multiply as
integers do, and 1 is the constant.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from certify.limits import CELL_BITS, ONE, SLOW_BITS, Meter


class Polynomial:
    """Coefficients by monomial, over one denominator, since integers add faster than fractions."""

    def __init__(self, numerators: dict[int, int], denominator: int = 1) -> None:
        self.numerators = [(monomial, c) for monomial, c in numerators.items() if c]
        self.denominator = denominator
        self.bits = max(map(int.bit_length, (denominator, *numerators, *numerators.values())))


Term: TypeAlias = tuple[Fraction, Sequence[Polynomial]]  # a number times a product


def expand(terms: Iterable[Term], meter: Meter) -> Polynomial:
    """The sum of the terms."""
    scaled, common = [], 1
    for c, factors in terms:
        bits = sum(factor.bits for factor in factors)
        meter.spend(bits, bits)
        below = c.denominator * math.prod(factor.denominator for factor in factors)
        common = math.lcm(common, below)
        meter.spend(0, common.bit_length())
        scaled.append((c.numerator, below, factors, bits))
    total: dict[int, int] = {}
    for above, below, factors, bits in scaled:
        meter.tick()
        product = [(1, above * (common // below))]
        bits += product[0][1].bit_length()
        for factor in factors:
            meter.spend(len(product) * len(factor.numerators) * (CELL_BITS + 2 * bits))
            product = _times(product, factor, meter if bits > SLOW_BITS else None)
        for monomial, coefficient in product:
            total[monomial] = total.get(monomial, 0) + coefficient
    return Polynomial(total, common)


def _times(
    left: list[tuple[int, int]], right: Polynomial, meter: Meter | None
) -> list[tuple[int, int]]:
    product = []
    for m, c in left:
        for n, e in right.numerators:
            product.append((m * n, c * e))
            if meter:
                meter.tick()
    return product


class Variables:
    """Hands out the variables, and bounds a polynomial over their box."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.sizes: dict[int, Fraction] = {}
        self._known = lru_cache(maxsize=4096)(self._factorised)

    def new(self, size: Fraction) -> int:
        candidates = itertools.count(next(reversed(self.sizes), 1) + 1)
        prime = next(n for n in candidates if all(n % k for k in range(2, math.isqrt(n) + 1)))
        self.sizes[prime] = self.meter.keep(size)
        return prime

    def most(self, polynomial: Polynomial, vanishing: set[int]) -> Fraction:
        """The sum of the most that each monomial can be, where some variables are known to be 0."""
        totals: dict[int, int] = {}  # by denominator
        for monomial, c in polynomial.numerators:
            if monomial == 1 or c > 0:
                above, below, primes = self._known(monomial)
                if vanishing.isdisjoint(primes):
                    totals[below] = totals.get(below, 0) + c * above
                self.meter.tick()
        total = self.meter.sum(Fraction(above, below) for below, above in totals.items())
        return total / polynomial.denominator

    def _factorised(self, monomial: int) -> tuple[int, int, set[int]]:
        """The numerator and denominator of a monomial's size, and its variables."""
        product, primes = ONE, set()
        for prime, size in self.sizes.items():
            while monomial % prime == 0:
                product, monomial = self.meter.keep(product * size), monomial // prime
                primes.add(prime)
        return product.numerator, product.denominator, primes
