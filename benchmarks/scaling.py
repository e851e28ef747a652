"""Time and memory against horizon and states, the paper's 45 rows, and the start of the command."""

import subprocess
import sys
import time
from typing import Any

from benchmarks.measure import header, row, timed, timed_alone, warm_up
from exactlf.catalogue import open_game

PAPER_ROWS = {"centipede": 10, "match": 15, "dec-tiger": 8, "mabc": 6, "patrolling": 6}


def growth() -> None:
    header("Game", "From", "To", "Seconds", "Times", "MB above start", "Checking against finding")
    base = timed_alone("matrix", {}).megabytes
    runs: list[tuple[str, str, list[dict[str, Any]]]] = [
        (name, "horizon", [{"horizon": h // (10 if name == "mabc" else 1)} for h in (1000, 10_000)])
        for name in PAPER_ROWS
    ]
    team = "random-common-payoff"
    runs += [
        (team, "horizon", [{"horizon": h, "params": {"states": 20}} for h in (100, 1000)]),
        (team, "states", [{"horizon": 40, "params": {"states": n}} for n in (100, 1000)]),
    ]
    for name, what, openings in runs:
        small, large = (timed_alone(name, opening) for opening in openings)
        sizes = [f"{what} {x.get('params', {}).get(what) or x[what]:,}" for x in openings]
        if not (small.certified and large.certified):
            raise SystemExit(f"{name} was not certified")
        row(
            [
                name,
                *sizes,
                f"{small.total:.2f} to {large.total:.2f}",
                f"{large.total / small.total:.0f}",
                f"{max(small.megabytes - base, 0):.0f} to {large.megabytes - base:.0f}",
                f"{large.checking / large.finding:.1f}",
            ]
        )


def paper_rows() -> None:
    warm_up()
    games = [
        open_game(name, horizon=h) for name, most in PAPER_ROWS.items() for h in range(1, most + 1)
    ]
    timings = [timed(game) for game in games]
    certified, seconds = sum(x.certified for x in timings), sum(x.total for x in timings)
    print(f"The paper's table: {certified} of {len(games)} rows certified in {seconds:.2f} s.")


def start_up() -> None:
    for words in ("--help", "solve centipede --horizon 8"):
        times = []
        for _ in range(5):
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "exactlf", *words.split()], check=True, capture_output=True
            )
            times.append(time.perf_counter() - began)
        print(f"`exactlf {words}` as a process: {sorted(times)[2]:.2f} s, the median of 5.")


if __name__ == "__main__":
    for part in (paper_rows, start_up, growth):
        part()
        print()
