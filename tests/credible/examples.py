"""Small games and policies that the tests of the paper's system share."""

from fractions import Fraction

from exactlf import LEADER, Game, Move, Node, Policy

# Each column ends the game in a state of its own, so the filter keeps both.
SPLIT = Game(
    [
        Move("play", "row1", "col1", "col1", (2, 1)),
        Move("play", "row1", "col2", "col2", (4, 0)),
        Move("play", "row2", "col1", "col1", (1, 0)),
        Move("play", "row2", "col2", "col2", (3, 1)),
    ],
    "play",
    ["col1", "col2"],
    horizon=1,
)

PAY_AFTER_WORK = Policy(
    {"job": "start"},
    {
        "start": Node("wait", {"wait": {"worked": "pleased", "shirked": "displeased"}}),
        "pleased": Node("wait", {"wait": {"payday": "pay"}}),
        "displeased": Node("wait", {"wait": {"payday": "keep"}}),
        "pay": Node("pay"),
        "keep": Node("keep"),
    },
)


def random_mix(game, state, rng):
    odds = {a: rng.randint(0, 2) for a in game.actions(state, LEADER)}
    odds[rng.choice(list(odds))] += 1
    return {a: Fraction(n, sum(odds.values())) for a, n in odds.items()}


def random_policy(game, rng, markov=False):
    if markov:
        return Policy.markov(game, lambda _, state: random_mix(game, state, rng))
    return Policy.unfold(
        game, lambda s: (s,), lambda h: random_mix(game, h[-1], rng), lambda h, a, s: (*h, a, s)
    )
