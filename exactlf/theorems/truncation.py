"""Statements about cutting an infinite horizon short."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

from hypothesis import strategies as st

from exactlf import strategies
from exactlf.checking.evaluate import evaluate
from exactlf.credible import initial_occupancy, transition
from exactlf.credible.occupancy import without_histories
from exactlf.model.game import FOLLOWER, Game
from exactlf.model.horizon import truncation_horizon
from exactlf.model.policy import Policy
from exactlf.theorems import counterexamples
from exactlf.theorems.claims import Comparison, at_most, equal, of_kind, premise, statement
from exactlf.theorems.oracles import largest_reward, value

HorizonFor = Callable[[Game, Fraction], int]

_GAMES = strategies.games(horizons=["inf"])
_EPSILONS = st.sampled_from([Fraction(1, n) for n in (1, 2, 4, 10, 64)])


def _replies(game: Game) -> st.SearchStrategy[dict[str, str]]:
    return st.fixed_dictionaries(
        {s: st.sampled_from(game.actions(s, FOLLOWER)) for s in game.states}
    )


def _for_one_reward(game: Game, epsilon: Fraction) -> int:
    """The horizon that bounds the next reward, and forgets the rest of the tail."""
    return truncation_horizon(game, epsilon / (1 - game.discount))


@of_kind("asserted")
@statement(
    "Section 2",
    game=_GAMES,
    epsilon=_EPSILONS,
    policy=partial(strategies.policies, leader="stationary"),
    reply=_replies,
    broken={"horizon_for": _for_one_reward},
)
def truncation(
    game: Game,
    epsilon: Fraction,
    policy: Policy,
    reply: Mapping[str, str],
    horizon_for: HorizonFor = truncation_horizon,
) -> Comparison:
    """Truncating at the stated horizon moves the return of a fixed joint policy by at most ε."""
    moves = [m for m in game.moves if m.follower == reply[m.state]]
    forever = evaluate(game.replace(moves=moves), policy)
    horizon = horizon_for(game, epsilon)
    short, nodes = game.replace(horizon=horizon), dict(policy.start)
    for node in policy.nodes.values():
        nodes |= {state: name for links in node.next.values() for state, name in links.items()}
    rule = {state: policy.nodes[name].play for state, name in nodes.items()}
    occupancy = initial_occupancy(short)
    for _ in range(horizon):
        occupancy = without_histories(transition(short, occupancy, rule, reply))
    gain, pay = occupancy.so_far
    premise(change := max(abs(gain - forever.leader), abs(pay - forever.follower)))
    return at_most(change, epsilon, ("the change", "ε"))


@of_kind("unclaimed")
@statement(
    "Section 2, read as a bound on the value",
    game=_GAMES,
    epsilon=_EPSILONS,
    counterexample=counterexamples.annuity,
)
def truncation_of_value(game: Game, epsilon: Fraction) -> Comparison:
    """Truncating at the stated horizon moves the equilibrium value by at most ε.

    The leader is stationary and deterministic, so that both values are exact. In the
    counterexample it has no choice, so its class does not matter.
    """
    short = game.replace(horizon=truncation_horizon(game, epsilon))
    change = abs(value(game, "stationary", True) - value(short, "stationary", True))
    return at_most(change, epsilon, ("the change", "ε"))


@of_kind("asserted")
@statement("Section 2", game=_GAMES, epsilon=_EPSILONS, broken={"horizon_for": _for_one_reward})
def truncation_formula(
    game: Game, epsilon: Fraction, horizon_for: HorizonFor = truncation_horizon
) -> Comparison:
    """The stated logarithm is the first horizon whose geometric tail is at most ε."""
    import sympy

    premise(largest_reward(game) > epsilon * (1 - game.discount))
    m, gamma, bound = map(sympy.Rational, (largest_reward(game), game.discount, epsilon))
    horizon, t = horizon_for(game, epsilon), sympy.Symbol("t", integer=True)
    exponent = sympy.expand_log(sympy.log((1 - gamma) * bound / m, gamma), force=True, factor=True)
    tail = sympy.summation(m * gamma**t, (t, horizon, sympy.oo))
    return equal(horizon, int(sympy.ceiling(exponent)), ("the horizon", "the formula's")) and (
        Comparison(bool(tail <= bound < tail / gamma), f"the tail from {horizon} is {tail}")
    )
