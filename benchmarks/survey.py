"""How many random games too large to unroll are certified within a minute, and how soon."""

import argparse
from statistics import median

from benchmarks.measure import FIRST_SEED, geometric_mean, header, row, timed, warm_up
from exactlf.catalogue import open_game

SHAPES = [  # family, states, actions for each player, horizon
    ("random-simultaneous", 8, 2, 5),
    ("random-deterministic", 4, 2, 8),
    ("random-deterministic", 8, 3, 6),
    ("random-deterministic", 20, 3, 8),
]
SECONDS = 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", type=int, default=50, metavar="N", help="of each shape")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().games)
    warm_up()
    header("Game", "Certified", "Median (s)", "Slowest (s)", "Its seed", "Checking against finding")
    for family, states, actions, horizon in SHAPES:
        params = {"states": states, "leader_actions": actions, "follower_actions": actions}
        timings = {
            seed: timed(
                open_game(family, params=params, horizon=horizon, seed=seed), time_limit=SECONDS
            )
            for seed in seeds
        }
        _, slowest = max((x.total, seed) for seed, x in timings.items())
        row(
            [
                f"{family}, {states} states, {actions} by {actions}, horizon {horizon}",
                f"{sum(x.certified for x in timings.values())} of {len(seeds)}",
                f"{median(x.total for x in timings.values()):.2f}",
                f"{timings[slowest].total:.1f}",
                slowest,
                f"{geometric_mean(x.checking / x.finding for x in timings.values()):.2f}",
            ]
        )


if __name__ == "__main__":
    main()
