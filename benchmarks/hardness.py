"""z3, cvc5, HiGHS and exactlf on suites of growing size, and a large graph through both chains.

    python -m benchmarks.hardness [GRAPH [TOUR]] [--cap SECONDS] [--seeds N]

GRAPH, with its TOUR if there is one, replaces the planted graph of 1,000 vertices. The other solvers
read the files that a suite carries, with their default settings. They need the extra `test`.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from itertools import product
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import exactlf
import reductions
from benchmarks.measure import header, row
from exactlf.formulations.export import Export
from reductions import HamiltonianCycle, HamiltonianPath
from reductions.suite import margin

PROBLEMS = (HamiltonianPath, HamiltonianCycle)
SIZES = (6, 8, 12, 16, 24, 32)
FAMILIES = ("planted", "bipartite", "cut-vertex")
_SAID = {"sat": True, "unsat": False, "kOptimal": True, "kInfeasible": False}


def by_exactlf(stem: Path) -> bool | None:
    """With the time that the checker takes over its certificate."""
    return exactlf.solve(exactlf.load(stem.with_suffix(".json"))).answer


def by_z3(stem: Path) -> bool | None:
    import z3

    solver = z3.Solver()
    solver.from_file(str(stem.with_suffix(".smt2")))
    return _SAID.get(str(solver.check()))


def by_cvc5(stem: Path) -> bool | None:
    import cvc5

    solver = cvc5.Solver(terms := cvc5.TermManager())
    parser = cvc5.InputParser(solver, symbols := cvc5.SymbolManager(terms))
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(stem.with_suffix(".smt2")))
    said = ""
    while not (command := parser.nextCommand()).isNull():
        said += command.invoke(solver, symbols)
    return _SAID.get(said.strip())


def by_highs(stem: Path) -> bool | None:
    import highspy

    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("mip_max_improving_sols", 1)  # any solution answers the question
    model.readModel(str(stem.with_suffix(".mps")))
    model.run()
    return _SAID.get(model.getModelStatus().name.replace("SolutionLimit", "Optimal"))


Solver = Callable[[Path], bool | None]
SOLVERS: dict[str, Solver] = {
    "exactlf": by_exactlf,
    "z3": by_z3,
    "cvc5": by_cvc5,
    "HiGHS": by_highs,
}


class Attempt(NamedTuple):
    """`right` is None where no answer came within the cap."""

    right: bool | None
    seconds: float


def attempt(solver: Solver, stem: Path, known: bool | None, cap: float) -> Attempt:
    """In a forked process, so that imports are not timed and the cap always holds."""

    def work(end: Connection) -> None:
        began = time.perf_counter()
        end.send((solver(stem), time.perf_counter() - began))

    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=work, args=(theirs,))
    child.start()
    answer, seconds = ours.recv() if ours.poll(cap) else (None, cap)
    child.kill()
    child.join()
    return Attempt(None if answer is None else answer == known, seconds)


def growth(cap: float, seeds: int) -> None:
    print(
        f"\nRight answers of {len(FAMILIES) * seeds} (mean seconds), at 3 arcs a vertex and a cap of "
        f"{cap:g} s. A third are yes.\nA solver that answers none at a size is dropped.\n"
    )
    header("problem", "vertices", "margin", *SOLVERS)
    every: dict[str, list[Attempt]] = {name: [] for name in SOLVERS}
    for problem in PROBLEMS:
        running = dict(SOLVERS)
        for size in SIZES:
            found: dict[str, list[Attempt]] = {name: [] for name in SOLVERS}
            for family, seed in product(FAMILIES, range(seeds)):
                made = reductions.sample(problem, family, seed, vertices=size)
                with tempfile.TemporaryDirectory() as folder:
                    stem = _written(made, Path(folder, "instance"))
                    for name, solver in running.items():
                        found[name].append(attempt(solver, stem, made.answer, cap))
            for name, attempts in found.items():
                every[name] += attempts
                if all(x.right is None for x in attempts):
                    running.pop(name, None)
            share = f"{float(margin(made.instance)):.0e}"
            row([problem.problem, str(size), share, *map(_cell, found.values())])
    row(["all", "", "", *map(_cell, every.values())])


def _written(made: reductions.Sample, stem: Path) -> Path:
    """The files do not state the answer, which cvc5 would check."""
    game = reductions.reduce(made.instance).target.game
    exactlf.save(game, stem.with_suffix(".json"))
    for ending in (".smt2", ".mps"):
        stem.with_suffix(ending).write_text(Export(game).text(ending))
    return stem


def _cell(attempts: list[Attempt]) -> str:
    times = [x.seconds for x in attempts if x.right]
    wrong = sum(x.right is False for x in attempts)
    mean = f" ({sum(times) / len(times):.2f})" if times else ""
    return f"{len(times)}{mean}{f', **{wrong} wrong**' * bool(wrong)}" if attempts else ""


def large(graph: str | None, tour: str | None) -> None:
    source = [graph] if graph else ["planted", "--param", "vertices=1000", "--param", "degree=4"]
    carried = "with its tour carried forward and checked" if tour or not graph else "with no tour"
    title = Path(graph).name if graph else "a planted graph of 1,000 vertices"
    print(f"`exactlf reduce` on {title}, {carried}.\n")
    header("problem", "seconds", "peak memory, MB", "game file, MB")
    for problem in PROBLEMS:
        with tempfile.TemporaryDirectory() as folder:
            game, witness = Path(folder, "game.json"), Path(folder, "witness.json")
            words = ["reduce", problem.problem, *source, "--output", str(game)]
            words += ["--forward", tour] if tour else [] if graph else ["--witness", str(witness)]
            seconds, peak = _measured([sys.executable, "-m", "exactlf", *words])
            sizes = f"{peak / 1e6:.0f}", f"{game.stat().st_size / 1e6:.1f}"
            row([problem.problem, f"{seconds:.2f}", *sizes])


def _measured(command: list[str]) -> tuple[float, int]:
    """A command's seconds and peak memory in bytes."""
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("graph", nargs="?", help="a large graph, in place of the planted one")
    parser.add_argument("tour", nargs="?", help="its Hamiltonian cycle")
    parser.add_argument("--cap", type=float, default=1, help="seconds for one solve (default: 1)")
    parser.add_argument("--seeds", type=int, default=1, help="graphs of each family (default: 1)")
    options = parser.parse_args()
    large(options.graph, options.tour)  # first, since a child's peak memory starts at its parent's
    for library in ("z3", "cvc5", "highspy"):
        import_module(library)
    for problem in PROBLEMS:  # pays for our imports, as the other solvers' are paid
        exactlf.solve(reductions.reduce(reductions.sample(problem, "cube").instance).target.game)
    growth(options.cap, options.seeds)


if __name__ == "__main__":
    main()
