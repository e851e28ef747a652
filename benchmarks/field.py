"""exactlf, with its certificate made and checked, beside the fastest floating-point peer."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random

import exactlf
import games
from benchmarks.measure import geometric_mean, header, row, timed, warm_up
from benchmarks.peers.fastest import fastest_peer

Maker = Callable[[], exactlf.Game]
NOTICEABLE = 0.2  # seconds; a shorter time counts as this much in the second mean
SHERIFF = "sheriff(max_bribe=3,max_items=3,num_rounds={})"
BATTLESHIP = (
    "battleship(board_width=2,board_height=2,ship_sizes=[1],ship_values=[1.0],num_shots=2,"
    "allow_repeated_shots=False,loss_multiplier=2.0)"
)


def matrix(kind: str, rows: int, columns: int, types: int, seed: int) -> exactlf.Game:
    """Floats are standard normal, and opposed ones have the correlation -0.9."""
    random = Random(f"{kind} {rows} {columns} {types} {seed}")

    def cell() -> tuple[float, float]:
        x, y = random.gauss(0, 1), random.gauss(0, 1)
        whole = random.randint(-99, 99), random.randint(-99, 99)
        pairs = {"floats": (x, y), "opposed": (x, -0.9 * x + 0.436 * y), "zero-sum": (x, -x)}
        return pairs.get(kind, whole)

    def one() -> exactlf.Game:
        cells = [[cell() for _ in range(columns)] for _ in range(rows)]
        return exactlf.from_matrices(*([[x[i] for x in line] for line in cells] for i in (0, 1)))

    return exactlf.from_types([one() for _ in range(types)]) if types > 1 else one()


def kinds(seed: int) -> dict[str, dict[str, Maker]]:
    def matrices(*shapes: tuple[str, int, int, int]) -> dict[str, Maker]:
        return {
            f"{kind} {m} by {n}" + f", {k} types" * (k > 1): partial(matrix, kind, m, n, k, seed)
            for kind, m, n, k in shapes
        }

    def guarded(*shapes: tuple[int, int, int]) -> dict[str, Maker]:
        return {
            f"security, {n} targets, {m} guards" + f", {k} types" * (k > 1): partial(
                games.security, targets=n, guards=m, types=k, seed=seed
            )
            for n, m, k in shapes
        }

    def spiel(**strings: str) -> dict[str, Maker]:
        return {name: partial(exactlf.from_openspiel, text) for name, text in strings.items()}

    medium = sorted((Path(__file__).parents[1] / "tests/cases/medium").glob("*.json"))
    return {
        "independent matrices": matrices(
            ("integers", 80, 80, 1),
            ("floats", 40, 40, 1),
            ("floats", 300, 300, 1),
            ("floats", 2000, 10, 1),
            ("floats", 10, 2000, 1),
        ),
        "opposed matrices": matrices(*(("opposed", n, n, 1) for n in (30, 60, 150))),
        "zero-sum matrices": matrices(*(("zero-sum", n, n, 1) for n in (60, 150))),
        "security games": guarded((15, 4, 1), (20, 4, 1)),
        "follower types": guarded((8, 3, 4), (10, 3, 6))
        | matrices(("integers", 10, 10, 5), ("integers", 5, 5, 12), ("integers", 20, 20, 3)),
        "zero-sum trees": spiel(leduc="leduc_poker", liars_dice="liars_dice(dice_sides=4)"),
        "general-sum trees": {"search": games.search, "flip-it": games.flip_it}
        | spiel(sheriff=SHERIFF.format(3), auction="first_sealed_auction", battleship=BATTLESHIP),
        "stochastic games": {path.stem: partial(exactlf.load, path) for path in medium},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="only kinds or games whose name holds one of these")
    parser.add_argument("--cap", type=float, default=30, help="seconds for each side on a game")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", exactlf.Notice)
    warm_up()
    header("Game", "exactlf (s)", "of which checking", "Peer (s)", "Fastest peer", "Speed-up")
    pairs: dict[str, list[tuple[float, float]]] = {}
    for kind, makers in kinds(options.seed).items():
        for name, make in makers.items():
            if any(word in f"{kind} {name}" for word in options.only or [""]):
                pairs.setdefault(kind, []).append(_race(name, make(), options.cap))
    print()
    header("Kind", "Games", "Speed-up", "Least", "Most", f"Times under {NOTICEABLE} s raised to it")
    for kind, times in pairs.items():
        speedups = [theirs / ours for ours, theirs in times]
        felt = (max(theirs, NOTICEABLE) / max(ours, NOTICEABLE) for ours, theirs in times)
        figures = geometric_mean(speedups), min(speedups), max(speedups), geometric_mean(felt)
        row([kind, len(times), *(f"{x:.3g}" for x in figures)])


def _race(name: str, game: exactlf.Game, cap: float) -> tuple[float, float]:
    ours, peer = timed(game, time_limit=cap), fastest_peer(game, cap)
    remark = "" if ours.certified else f", gap {ours.gap:.2g}"
    wrong = peer.value is not None and not -1e-4 < peer.value - ours.lower < ours.gap + 1e-4
    row(
        [
            name,
            f"{ours.total:.3f}{remark}",
            f"{ours.checking:.3f}",
            f"{peer.seconds:.3f}",
            peer.name + (f", with the wrong value {peer.value:.6f}" if wrong else ""),
            f"{peer.seconds / ours.total:.3g}",
        ]
    )
    return ours.total, peer.seconds


if __name__ == "__main__":
    main()
