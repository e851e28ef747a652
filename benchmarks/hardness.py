"""Solving time against graph size, the Petersen graph, and a large graph through both chains.

    python -m benchmarks.hardness [GRAPH [TOUR]]

GRAPH, with its TOUR if there is one, replaces the planted graph of 1,000 vertices.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import exactlf
import reductions
from exactlf.engine.core.search import Problem, Search, Stop
from exactlf.methods.smt import whole_game
from reductions import HamiltonianCycle, HamiltonianPath

PROBLEMS = (HamiltonianPath, HamiltonianCycle)
SIZES = (4, 6, 8, 10, 12, 16, 20, 24)
FAMILIES = {"planted": "yes", "bipartite": "no"}


def by_default(game: exactlf.Game, cap: float) -> bool | None:
    """The answer, with the time that the checker takes over its certificate."""
    return exactlf.solve(game, time_limit=cap).answer


def by_cvc5(game: exactlf.Game, cap: float) -> bool | None:
    """cvc5's own answer. `--method smt` would first give the default solver time for its bound."""
    assert game.question
    search, end = Search(Problem(game, "stationary", True, game.question.at_least)), _now() + cap

    def tick() -> None:
        if _now() > end:
            raise Stop(search, "time limit")

    search.on_tick = tick
    try:
        whole_game.run(search)
    except Stop:
        return None
    return "at_least" in (search.smt or {})


METHODS = {"default": by_default, "cvc5": by_cvc5}


def timed(
    method: Callable[[exactlf.Game, float], bool | None], made: reductions.Sample, cap: float
) -> float | None:
    """Seconds to the known answer, or None if the cap came first."""
    game = reductions.reduce(made.instance).target.game
    began = _now()
    answer = method(game, cap)
    if answer not in (None, made.answer):
        raise SystemExit(f"wrong answer for {game.name}")
    return None if answer is None else _now() - began


def growth(cap: float) -> None:
    print(
        f"\nSeconds to the answer, at 3 arcs a vertex and seed 0. A row ends at the cap of {cap:g} s.\n"
    )
    _header("problem", "family", "method", *(f"n = {size}" for size in SIZES))
    for problem in PROBLEMS:
        for family, answer in FAMILIES.items():
            for name, method in METHODS.items():
                cells: list[str] = []
                for size in SIZES:
                    seconds = timed(method, reductions.sample(problem, family, vertices=size), cap)
                    cells.append(_seconds(seconds, cap))
                    if seconds is None:
                        break
                blanks = [""] * (len(SIZES) - len(cells))
                _row(problem.problem, f"{family} ({answer})", name, *cells, *blanks)


def petersen(cap: float) -> None:
    print("\nThe Petersen graph, in seconds.\n")
    _header("problem", "answer", *METHODS)
    for problem in PROBLEMS:
        made = reductions.sample(problem, "petersen")
        times = (_seconds(timed(method, made, cap), cap) for method in METHODS.values())
        _row(problem.problem, "yes" if made.answer else "no", *times)


def large(graph: str | None, tour: str | None) -> None:
    source = [graph] if graph else ["planted", "--param", "vertices=1000", "--param", "degree=4"]
    carried = "with its tour carried forward and checked" if tour or not graph else "with no tour"
    title = Path(graph).name if graph else "a planted graph of 1,000 vertices"
    print(f"`exactlf reduce` on {title}, {carried}.\n")
    _header("problem", "seconds", "peak memory, MB", "game file, MB")
    for problem in PROBLEMS:
        with tempfile.TemporaryDirectory() as folder:
            game, witness = Path(folder, "game.json"), Path(folder, "witness.json")
            words = ["reduce", problem.problem, *source, "--output", str(game)]
            words += ["--forward", tour] if tour else [] if graph else ["--witness", str(witness)]
            seconds, peak = _measured([sys.executable, "-m", "exactlf", *words])
            sizes = f"{peak / 1e6:.0f}", f"{game.stat().st_size / 1e6:.1f}"
            _row(problem.problem, f"{seconds:.2f}", *sizes)


def _measured(command: list[str]) -> tuple[float, int]:
    """A command's seconds and peak memory in bytes."""
    began = _now()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return _now() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _seconds(seconds: float | None, cap: float) -> str:
    return f"> {cap:g}" if seconds is None else f"{seconds:.2f}"


def _now() -> float:
    return time.perf_counter()


def _header(*titles: str) -> None:
    _row(*titles)
    _row(*["---"] * len(titles))


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("graph", nargs="?", help="a large graph, in place of the planted one")
    parser.add_argument("tour", nargs="?", help="its Hamiltonian cycle")
    parser.add_argument("--cap", type=float, default=3, help="seconds for one solve (default: 3)")
    options = parser.parse_args()
    large(options.graph, options.tour)  # first, since a child's peak memory starts at its parent's
    by_default(
        reductions.reduce(reductions.sample(HamiltonianPath, "cube").instance).target.game, 9
    )
    growth(options.cap)  # after the line above has paid for the imports
    petersen(10)


if __name__ == "__main__":
    main()
