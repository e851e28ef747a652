"""A sweep of 200 games with one job and with two: the time, and whether the values agree."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from exactlf.sweep.rows import read_rows

GAMES = ["random-simultaneous", "--param", "states=4", "--seed", "0-199"]
WANTED = 1.7


def timed(jobs: int, horizon: int) -> tuple[float, float, list[tuple[object, ...]]]:
    """The whole command's seconds, its processor seconds, and its rows' values."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "rows.jsonl")
        flags = ["--horizon", str(horizon), "--jobs", str(jobs), "--output", str(output)]
        before, began = os.times(), time.perf_counter()
        command = [sys.executable, "-m", "exactlf", "sweep", *GAMES, *flags]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds, used = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
        rows = read_rows(output)
    return seconds, used, [(x.seed, x.status, x.lower, x.upper, x.follower) for x in rows]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--horizon", type=int, default=3)
    horizon = parser.parse_args().horizon
    runs = {jobs: timed(jobs, horizon) for jobs in (1, 2)}
    alone, _, values = runs[1]
    print(f"`exactlf sweep {' '.join(GAMES)} --horizon {horizon}`, on {os.cpu_count()} cores\n")
    print("| Jobs | Seconds | Processor seconds | Speed-up | Certified | Same values |")
    print("|---:|---:|---:|---:|---:|---|")
    for jobs, (seconds, used, found) in runs.items():
        certified = sum(row[1] == "certified" for row in found)
        print(
            f"| {jobs} | {seconds:.1f} | {used:.1f} | {alone / seconds:.2f} "
            f"| {certified} of {len(found)} | {'yes' if found == values else 'NO'} |"
        )
    return int(runs[2][2] != values or alone / runs[2][0] < WANTED)


if __name__ == "__main__":
    sys.exit(main())
