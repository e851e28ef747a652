"""For each kind of game and of leader, the size that is settled in a minute, and the gap beyond it.

Sizes are tried in turn, and the first game that is not settled ends its row.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import exactlf
import games
from benchmarks.field import matrix
from benchmarks.measure import FIRST_SEED, header, row, timed, warm_up
from exactlf.catalogue import open_game

MILLIONTH = Fraction(1, 10**6)
Maker = Callable[[int, int], exactlf.Game]  # from a size and a seed


class Ladder(NamedTuple):
    game: str
    sizes: Sequence[int]
    make: Maker
    question: dict[str, Any] = {}  # noqa: RUF012
    seeded: bool = True


def longer(family: str, states: int, actions: int) -> Maker:
    params = {"states": states, "leader_actions": actions, "follower_actions": actions}
    return lambda n, seed: open_game(f"random-{family}", params=params, horizon=n, seed=seed)


def for_ever(states: int, seed: int) -> exactlf.Game:
    return games.random_simultaneous(states=states, seed=seed, horizon="inf", discount="9/10")


def square(kind: str) -> Maker:
    return lambda n, seed: matrix(kind, n, n, 1, seed)


SMALL, FOR_EVER = "4 states, 2 by 2, horizon n", "n states, 2 by 2, for ever"
LADDERS = [
    Ladder("n by n matrix of floats", (300, 1000), square("floats")),
    Ladder("the same, zero-sum", (150, 300, 500), square("zero-sum")),
    Ladder(
        "10 by 10 matrices, n types",
        (5, 10, 15, 20),
        lambda n, seed: matrix("integers", 10, 10, n, seed),
    ),
    Ladder(
        "Liar's Dice, n sides",
        (4, 5, 6),
        lambda n, _: exactlf.from_openspiel(f"liars_dice(dice_sides={n})"),
        seeded=False,
    ),
    Ladder("`flip-it`, horizon n", (3, 4, 5), lambda n, _: games.flip_it(horizon=n), seeded=False),
    Ladder(SMALL, (4, 6, 8, 10, 12), longer("simultaneous", 4, 2)),
    Ladder("the same, zero-sum", (8, 10, 12, 16), longer("zero-sum", 4, 2)),
    Ladder("4 states, 3 by 3, horizon n", (3, 4, 5, 6, 8), longer("simultaneous", 4, 3)),
    Ladder("20 states, 3 by 3, no chance", (6, 8, 10, 12, 16), longer("deterministic", 20, 3)),
    Ladder(SMALL, (3, 4, 5, 6, 8), longer("simultaneous", 4, 2), {"deterministic": True}),
    Ladder(
        SMALL, (3, 4, 6, 8), longer("simultaneous", 4, 2), {"leader": "markov", "gap": MILLIONTH}
    ),
    Ladder(
        SMALL,
        (4, 6, 8, 12, 16),
        longer("simultaneous", 4, 2),
        {"leader": "markov", "deterministic": True},
    ),
    Ladder(FOR_EVER, (4, 6, 8, 12), for_ever, {"leader": "stationary", "gap": MILLIONTH}),
    Ladder(
        FOR_EVER, (12, 16, 20, 24, 32), for_ever, {"leader": "stationary", "deterministic": True}
    ),
]


def climb(ladder: Ladder, count: int, seconds: float) -> list[str]:
    """The last size at which every game was settled, and the first gap that was left."""
    reached = "none"
    for size in ladder.sizes:
        slowest = 0.0
        for seed in range(FIRST_SEED, FIRST_SEED + (count if ladder.seeded else 1)):
            game = ladder.make(size, seed)
            found = timed(game, time_limit=seconds, **ladder.question)
            largest = float(max(abs(move.reward[0]) for move in game.moves))
            gap = found.gap / found.scale(largest)
            if not (found.certified or 0 < gap <= ladder.question.get("gap", 0)):
                return [reached, f"{size}: {100 * gap:.2g} %"]
            slowest = max(slowest, found.total)
        reached = f"{size} ({slowest:.0f} s)"
    return [reached, "not tried"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", help="only these, counted from 0")
    parser.add_argument("--games", type=int, default=3, metavar="N", help="of each size")
    parser.add_argument("--seconds", type=float, default=60, metavar="S", help="for each game")
    options = parser.parse_args()
    warnings.simplefilter("ignore", exactlf.Notice)
    warm_up()
    header("Game", "Leader", "Settled at n", "Gap at the next n")
    for ladder in (LADDERS[i] for i in options.rows or range(len(LADDERS))):
        pure = ", deterministic" * ladder.question.get("deterministic", False)
        leader = ladder.question.get("leader", "history") + pure
        row([ladder.game, leader, *climb(ladder, options.games, options.seconds)])


if __name__ == "__main__":
    main()
