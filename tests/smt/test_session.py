from fractions import Fraction
from itertools import combinations

import pytest

from exactlf.smt.session import Session, SolverFailed, any_of, linear, number


def pigeonhole(session, holes):
    """A query that no CDCL solver finishes."""
    rows = [[session.declare("Bool") for _ in range(holes)] for _ in range(holes + 1)]
    for row in rows:
        session.require(any_of(row))
    for first, second in combinations(rows, 2):
        for x, y in zip(first, second, strict=True):
            session.require(f"(not (and {x} {y}))")


def test_long_numbers_go_in_and_come_out_exact():
    with Session() as session:
        x = session.declare("Real")
        session.require(
            f"(= {linear({x: Fraction(-3)}, Fraction(1))} {number(Fraction(10**5000))})"
        )
        assert session.check(f"(> {x} 0.0)") is False
        assert session.check() is True
        assert session.values([x]) == [Fraction(1 - 10**5000, 3)]


def test_what_tick_raises_ends_a_long_check_and_its_process():
    ticks = iter(range(6))
    with pytest.raises(StopIteration), Session(lambda: next(ticks)) as session:
        pigeonhole(session, 20)
        session.check()
    assert not session._child.alive


def test_a_resource_limit_gives_unknown():
    with Session(options={"reproducible-resource-limit": "1000"}) as session:
        pigeonhole(session, 12)
        assert session.check() is None


def test_a_refused_command_and_a_dead_process_are_reported():
    with Session() as session:
        with pytest.raises(SolverFailed, match="refused"):
            session.check("undeclared")
        session._child.terminate()
        with pytest.raises(SolverFailed, match="killed by signal 15"):
            session.check()


def test_a_label_stays_a_comment():
    session = Session(record=True)
    session.declare("Real", "é\r\n(assert false)\u2028")
    assert (
        session.script().splitlines()[-1]
        == r"(declare-const v1 Real) ; \xe9\r\n(assert false)\u2028"
    )
