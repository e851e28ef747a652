"""exactlf, with its certificate made and checked, beside the floating-point MILP in the same run."""

import argparse
from pathlib import Path

import exactlf
from benchmarks.measure import geometric_mean, header, row, timed, warm_up
from benchmarks.milp import model_of, on_highs, on_scip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "games",
        nargs="*",
        default=sorted((Path(__file__).parents[1] / "tests/cases/medium").glob("*.json")),
    )
    parser.add_argument("--cap", type=float, default=60, help="seconds for the peer on each game")
    options = parser.parse_args()
    warm_up()
    header("Game", "exactlf (s)", "of which checking", "MILP (s)", "Faster solver", "Speed-up")
    speedups, shares = [], []
    for path in options.games:
        game = exactlf.load(path)
        ours, model = timed(game), model_of(game)
        best, winner = options.cap, "neither finished"
        for name, solver in (("SCIP", on_scip), ("HiGHS", on_highs)):
            seconds, value = solver(model, best)  # the second need only try to beat the first
            if value is not None and seconds < best:
                agrees = abs(value - ours.lower) < 1e-4
                best, winner = (
                    seconds,
                    name if agrees else f"{name}, with the wrong value {value:.6f}",
                )
        if not ours.certified:
            raise SystemExit(f"{path} was not certified")
        speedups.append(best / ours.total)
        shares.append(ours.checking / ours.finding)
        row(
            [
                game.name,
                f"{ours.total:.3f}",
                f"{ours.checking:.3f}",
                f"{best:.1f}",
                winner,
                f"{speedups[-1]:.0f}",
            ]
        )
    print(f"\nSpeed-up: geometric mean {geometric_mean(speedups):.0f}, least {min(speedups):.1f}.")
    print(f"Checking against finding: geometric mean {geometric_mean(shares):.2f}.")


if __name__ == "__main__":
    main()
