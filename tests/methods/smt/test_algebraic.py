"""Guessing an algebraic number from a bracket, and reading cvc5's."""

from fractions import Fraction

import pytest
import sympy

from exactlf.methods.smt.algebraic import Root, guesses

X = sympy.Symbol("x")


def bracket(value, width):
    low = Fraction(str(sympy.N(value, 80))) - width / 3
    return low, low + width


@pytest.mark.parametrize(
    ("value", "unit"),
    [
        (-sympy.sqrt(2), 1),
        (sympy.cbrt(2) / 3 - 1, 1),
        (sympy.sqrt(2) - sympy.sqrt(3), 1),
        ((1 + sympy.sqrt(5)) / 10**30, Fraction(1, 10**30)),
    ],
)
def test_the_first_guess_has_the_minimal_polynomial_and_the_right_root(value, unit):
    root = next(guesses(*bracket(value, unit * Fraction(1, 10**15)), Fraction(unit), 8))
    assert root.polynomial().as_expr() == sympy.minimal_polynomial(value, X)
    assert abs(sympy.N(root.to_sympy() / value, 30) - 1) < 1e-25


def test_a_rational_is_guessed_and_pi_is_not():
    width, one = Fraction(1, 10**20), Fraction(1)
    assert list(guesses(*bracket(sympy.Rational(-355, 113), width), one, 8)) == [
        Fraction(-355, 113)
    ]
    assert list(guesses(*bracket(sympy.pi, width), one, 4)) == []


def test_cvc5s_algebraic_numbers_are_read_and_narrowed():
    root = Root.from_cvc5("((x1 (_ real_algebraic_number <3*x^3 + (-1*x) + (-1), (3/4, 1)>)))")
    assert root == Root((-1, -1, 0, 3), Fraction(3, 4), Fraction(1))
    close = Root.from_cvc5("(_ real_algebraic_number <1*x^2 + (-2), (-3/2, -5/4)>)").narrowed(
        Fraction(1, 10**9)
    )
    assert close.low < -sympy.sqrt(2) < close.high <= close.low + Fraction(1, 10**9)
