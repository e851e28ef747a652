"""Statements about backward induction, the normal form, and the number of policies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product

from hypothesis import strategies as st

from exactlf import strategies
from exactlf.checking.evaluate import evaluate
from exactlf.credible import policy_count
from exactlf.credible.rules import finite_horizon
from exactlf.model.game import FOLLOWER, LEADER, Game, Move, Pair
from exactlf.solving.solve import solve
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, equal, premise, statement
from exactlf.theorems.milps import has_optimum, normal_form_program, solver
from exactlf.theorems.oracles import Rules, controller, normal_form, small_games, value

# The exponents of the table of policies, for horizons 1 to 4.
PRINTED_COUNTS = {
    "centipede": (1, 5, 73, 1111),
    "match": (1, 9, 73, 585),
    "dec-tiger": (1, 5, 21, 85),
    "mabc": (1, 9, 73, 585),
    "patrolling": (1, 31, 931, 27931),
}


def is_locally_best(game: Game, rules: Rules) -> bool:
    """Whether deterministic Markov rules solve the proposition's program at each stage and state."""
    later: dict[str, Pair] = {}

    def q(move: Move) -> Pair:
        onward = [(game.discount * p, later[s]) for s, p in move.next.items() if s in later]
        gain, pay = (move.reward[i] + sum(p * x[i] for p, x in onward) for i in (LEADER, FOLLOWER))
        return gain, pay

    for rule in reversed(rules):
        values = {}
        for state, played in rule.items():
            actions, replies = (game.actions(state, i) for i in (LEADER, FOLLOWER))
            pay, gain = max(q(game.move(state, played, b))[::-1] for b in replies)
            columns = ([q(game.move(state, a, b)) for a in actions] for b in replies)
            if any(x > gain for column in columns for x in _gains_at(column, pay)):
                return False
            values[state] = gain, pay
        later = values
    return True


def _gains_at(column: Sequence[Pair], pay: Fraction) -> Iterator[Fraction]:
    """The leader's values at the vertices of the mixes that give the follower exactly `pay`."""
    for (gain, low), (other, high) in product(column, repeat=2):
        if low <= pay <= high:
            yield gain + (other - gain) * (pay - low) / (high - low or 1)


def _markov_tables(game: Game) -> st.SearchStrategy[Rules]:
    table = st.fixed_dictionaries(
        {s: st.sampled_from(game.actions(s, LEADER)) for s in game.states}
    )
    return st.tuples(*[table] * finite_horizon(game))


@statement(
    "Proposition 2.1 denies it",
    game=small_games(),
    rules=_markov_tables,
    counterexample=counterexamples.always_take,
)
def local_improvement(game: Game, rules: Rules) -> Comparison:
    """A Markov policy that no one-stage step improves is an equilibrium."""
    premise(is_locally_best(game, rules))
    earned = evaluate(game, controller(game, rules)).leader
    return equal(earned, value(game), ("the policy's value", "the game's"))


@statement(
    "Section 2",
    game=strategies.games(("zero-sum", "common-payoff")),
    broken={"method": "myopic"},
)
def backward_induction(game: Game, method: str = "bi") -> Comparison:
    """Backward induction finds an equilibrium of a zero-sum or common-payoff game."""
    premise(game.horizon != 1)
    return equal(solve(game, method=method).lower, value(game), ("its value", "the game's"))


@statement("Appendix F.3", game=small_games(), broken={"deterministic": True})
def normal_form_lp(game: Game, deterministic: bool = False) -> Comparison:
    """One linear program for each deterministic policy of the follower gives the value."""
    found = solve(game, method="nf-lp", deterministic=deterministic).estimate
    return equal(found, value(game), ("the best program's value", "the game's"))


def _without_deviations(payoffs: list[list[Pair]]) -> list[list[Pair]]:
    return [[(gain, Fraction(0)) for gain, _ in row] for row in payoffs]


@statement("Appendix F.3", game=small_games(), broken={"seen": _without_deviations})
def normal_form_milp(
    game: Game, seen: Callable[[list[list[Pair]]], list[list[Pair]]] = list
) -> Comparison:
    """The mixed-integer program over pairs of deterministic policies gives the value."""
    payoffs, optimum = seen(normal_form(game)), value(game)
    with solver() as session:
        return has_optimum(session, normal_form_program(session, payoffs), optimum)


@statement(
    "Appendix G.1",
    actions=st.integers(1, 4),
    states=st.integers(1, 4),
    horizon=st.integers(1, 3),
    broken={"formula": lambda actions, states, horizon: actions ** (states * horizon)},
)
def count_of_policies(
    actions: int, states: int, horizon: int, formula: Callable[[int, int, int], int] = policy_count
) -> Comparison:
    """With one start, and every state always possible, the formula counts the maps from histories
    to actions."""
    anywhere = {str(s): Fraction(1, states) for s in range(states)}
    moves = [Move(s, str(a), "wait", anywhere) for s in anywhere for a in range(actions)]
    game = Game(moves, "0", (), horizon)
    found = (h for stage in range(horizon) for h in strategies.histories(game, stage, LEADER))
    listed = math.prod(len(game.actions(history[-1], LEADER)) for history in found)
    return equal(formula(actions, states, horizon), listed, ("the formula", "the list")).about(game)


@statement(
    "Appendix G.1, the table",
    benchmark=st.sampled_from(list(PRINTED_COUNTS)),
    horizon=st.integers(1, 4),
    broken={"table": PRINTED_COUNTS},
)
def table_of_counts(
    benchmark: str,
    horizon: int,
    table: Mapping[str, Sequence[int]] = PRINTED_COUNTS | {"centipede": (1, 7, 73, 1111)},
) -> Comparison:
    """With 2^7 for Centipede at horizon 2, the table of counts fits our five benchmarks."""
    import sympy

    game, t = counterexamples.built_in(benchmark, horizon), sympy.Symbol("t")
    actions = max(len(game.actions(state, LEADER)) for state in game.states)
    pairs = actions * (len(game.states) + len(game.terminal))
    exponent = int(sympy.summation(pairs**t, (t, 0, horizon - 1)))
    names = "the table's exponent", "the formula's"
    return equal(table[benchmark][horizon - 1], exponent, names).about(game)


table_of_counts_as_printed = table_of_counts.variant(
    "table-of-counts-as-printed",
    "The table of counts fits our five benchmarks.",
    table=PRINTED_COUNTS,
    counterexample=lambda: {"benchmark": "centipede", "horizon": 2},
)
