"""Sweeps of 200 games with one job and with two: the time, and whether the values agree."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from exactlf.sweep.rows import read_rows

SWEEPS = (
    "random-common-payoff --param states=16 --horizon 16 --seed 0-199",
    "random-simultaneous --param states=4 --horizon 3 --seed 0-199",  # short: start-up counts
)


def timed(sweep: str, jobs: int) -> tuple[float, float, list[tuple[object, ...]]]:
    """The whole command's seconds, its processor seconds, and its rows' values."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "rows.jsonl")
        flags = ["--jobs", str(jobs), "--output", str(output)]
        before, began = os.times(), time.perf_counter()
        command = [sys.executable, "-m", "exactlf", "sweep", *sweep.split(), *flags]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds, used = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
        rows = read_rows(output)
    return seconds, used, [(x.seed, x.status, x.lower, x.upper, x.follower) for x in rows]


def main() -> int:
    print(f"On {os.cpu_count()} cores:\n")
    print("| `exactlf sweep` | Jobs | Seconds | CPU seconds | Speed-up | Certified | Same values |")
    print("|---|---:|---:|---:|---:|---:|---|")
    agree = True
    for sweep in SWEEPS:
        runs = {jobs: timed(sweep, jobs) for jobs in (1, 2)}
        alone, _, values = runs[1]
        agree &= runs[2][2] == values
        for jobs, (seconds, used, found) in runs.items():
            certified = sum(row[1] == "certified" for row in found)
            print(
                f"| `{sweep}` | {jobs} | {seconds:.1f} | {used:.1f} | {alone / seconds:.2f} "
                f"| {certified} of {len(found)} | {'yes' if found == values else 'NO'} |"
            )
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
