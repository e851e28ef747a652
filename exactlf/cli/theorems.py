"""Test the paper's statements, or conjectures of your own, on random cases.

A statement that is known to be false is an expected refutation. Anything else that is refuted, or
raises an error, is a surprise, and makes the exit status 1.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from exactlf.cli.progress import progress_line
from exactlf.errors import InputError, place, printable, quoted, suggestion
from exactlf.system.documents import json_text
from exactlf.system.files import write_whole
from exactlf.system.pool import Pool, WorkerDied, workers
from exactlf.system.signals import exit_status

if TYPE_CHECKING:
    from collections.abc import Generator

    from exactlf.theorems import Outcome, Statement

EXAMPLES = """examples:
  exactlf theorems                              every installed statement
  exactlf theorems --list
  exactlf theorems 'lossless-*' bellman --seed 7 --budget 2000 --jobs 4
  exactlf theorems --broken                     show that each test can fail
  exactlf theorems conjectures.py               your own statements"""
WIDTH = 100
FINDINGS = {  # what an expected refutation of each kind is called: one, and several
    "error": ("substantive error", "substantive errors"),
    "gap": ("gap in a proof whose theorem stands", "gaps in proofs whose theorems stand"),
    "misprint": ("misprint", "misprints"),
    "unclaimed": ("statement that it never claims", "statements that it never claims"),
    "ours": ("fault of our own construction", "faults of our own constructions"),
}


class Chosen(NamedTuple):
    """How a worker finds a statement again."""

    name: str
    file: str | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "which", nargs="*", metavar="NAME|FILE.py", help="names, which may hold * and ?, or files"
    )
    parser.add_argument("--list", action="store_true", help="show the statements, and test none")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the cases (0)")
    parser.add_argument(
        "--budget", type=int, default=100, metavar="N", help="cases for each statement (100)"
    )
    parser.add_argument(
        "--broken", action="store_true", help="test the deliberately broken variants instead"
    )
    parser.add_argument(
        "--output",
        default="counterexamples",
        metavar="FOLDER",
        help="where counterexamples are saved (counterexamples)",
    )
    parser.add_argument("--json", action="store_true", help="print the outcomes as JSON")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, metavar="N", help="local worker processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")


def run(options: argparse.Namespace) -> int:
    chosen = _selection(options.which, options.broken)
    from exactlf.theorems.claims import KINDS  # after the selection has asked for the extra

    if options.list:
        for item in chosen.values():
            known = ["known to be false"] if item.counterexample else []
            notes = "; ".join(filter(None, [item.source, *known, KINDS.get(item.kind)]))
            print(
                printable(item.name + f" ({notes})" * bool(notes)), *_indented(item.text), sep="\n"
            )
        return 0
    if options.budget < 1:
        raise InputError(f"--budget is {options.budget}, not a positive number of cases")
    folder = Path(options.output)
    _check_folder(folder)
    done: list[Outcome] = []
    items = {key.name: item for key, item in chosen.items()}
    labels, interrupted = _labels(items), 0
    with (
        workers(options.jobs, options.scheduler) as pool,
        closing(_outcomes(pool, list(chosen), options)) as outcomes,
    ):
        try:
            for key, outcome in zip(chosen, outcomes, strict=True):
                done.append(outcome)
                _save(outcome.files, folder)
                if not options.json:
                    lines = _lines(chosen[key], outcome, folder, options.broken)
                    print(labels[key.name] + "\n".join(lines), flush=True)
        except KeyboardInterrupt as interruption:
            interrupted = exit_status(interruption)
    surprises = [x.name for x in done if _is_surprise(x, options.broken)]
    print((_json if options.json else _summary)(done, items, surprises, options))
    if interrupted:
        print(f"interrupted after {len(done)} of {len(chosen)} statements", file=sys.stderr)
    return interrupted or int(bool(surprises))


def examined(chosen: Chosen, seed: int, budget: int, broken: bool) -> Outcome:
    """A worker's task. The case comes back as text, since a user's objects may not pickle."""
    from exactlf.theorems import examine, statements

    with _without_a_hypothesis_folder():
        item = statements(chosen.file)[chosen.name]
        tested = (item.broken() if broken else None) or item
        outcome = examine(tested, seed=seed, budget=budget, shrink=not broken)
    return replace(outcome, case=None, files={} if broken else outcome.files)


@contextmanager
def _without_a_hypothesis_folder() -> Iterator[None]:
    """Hypothesis would leave .hypothesis/ wherever the command is run."""
    from hypothesis.configuration import set_hypothesis_home_dir

    with tempfile.TemporaryDirectory() as home:
        set_hypothesis_home_dir(home)
        yield


def _selection(words: Sequence[str], broken: bool) -> dict[Chosen, Statement]:
    """The statements of the files, or else the installed ones, narrowed by the names."""
    from exactlf.theorems import statements

    files = [word for word in words if word.endswith(".py")]
    found: dict[Chosen, Statement] = {}
    for file in dict.fromkeys(files) or [None]:
        for name, item in statements(file).items():
            if any(key.name == name for key in found):
                raise InputError(f"two files have a statement named {quoted(name)}; rename one")
            found[Chosen(name, file and os.path.abspath(file))] = item
    names, patterns = [key.name for key in found], [word for word in words if word not in files]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            hint = suggestion(pattern, names) or "; --list shows them all"
            raise InputError(f"no statement is named {quoted(pattern)}{hint}")
    kept = {
        key: item
        for key, item in found.items()
        if any(fnmatchcase(key.name, pattern) for pattern in patterns or ["*"])
        and (item.breakage or not broken)
    }
    if not kept:
        raise InputError("none of these statements has a broken variant; leave out --broken")
    return kept


def _outcomes(
    pool: Pool, chosen: Sequence[Chosen], options: argparse.Namespace
) -> Generator[Outcome]:
    """In the order given, whichever ends first."""
    from exactlf.theorems import Outcome

    futures = [
        pool.submit(examined, x, options.seed, options.budget, options.broken) for x in chosen
    ]
    for number, (key, future) in enumerate(zip(chosen, futures, strict=True), 1):
        with progress_line() as progress:
            if progress:
                progress(f"{number} of {len(chosen)}: {key.name}")
            while not future.done():
                pool.finished(timeout=0.2)
        try:
            outcome = future.result()
        except WorkerDied as error:
            outcome = Outcome(key.name, "error", reason=str(error))
        yield outcome


def _check_folder(folder: Path) -> None:
    with place(str(folder)):
        try:
            nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        except (OSError, ValueError) as error:
            raise InputError(f"this is no name for a folder ({error})") from None
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError("counterexamples cannot be saved there; give another --output")


def _save(files: Mapping[str, str], folder: Path) -> None:
    for name, text in files.items():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {quoted(str(folder))}: {error}") from None
        write_whole(folder / name, text)


def _is_surprise(outcome: Outcome, broken: bool) -> bool:
    return outcome.verdict != "refuted" if broken else outcome.surprise


def _labels(items: Mapping[str, Statement]) -> dict[str, str]:
    """Each name and kind, padded so that the outcomes line up."""
    width, kinds = max(map(len, items)) + 2, max(len(x.kind) for x in items.values())
    return {name: f"{name:{width}}{x.kind:{kinds and kinds + 2}}" for name, x in items.items()}


def _lines(item: Statement, outcome: Outcome, folder: Path, broken: bool) -> list[str]:
    if broken and outcome.verdict == "refuted":
        return [f"caught at case {outcome.drawn:,}"]
    if broken and outcome.verdict != "error":
        return [f"NOT CAUGHT in {outcome.drawn:,} cases; raise --budget"]
    lines = [printable(str(outcome))]
    if outcome.files:
        source = f" ({item.source})" if item.source else ""
        lines += _indented(item.text + source)
        lines += _indented(f"But {outcome.reason}." if not outcome.surprise else "")
        lines.append(printable(f"    {folder / next(iter(outcome.files))}"))
    return lines


def _indented(text: str) -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, initial_indent="    ", subsequent_indent="    ")


def _findings(
    done: Sequence[Outcome], items: Mapping[str, Statement], broken: bool
) -> Counter[str]:
    """The expected refutations by kind. Statements that fail for one cause count once."""
    refuted = [items[x.name] for x in done if x.expected and not x.surprise and not broken]
    causes = {(item.kind, item.finding or item.name) for item in refuted if item.kind in FINDINGS}
    return Counter(kind for kind, _ in causes)


def _summary(
    done: Sequence[Outcome],
    items: Mapping[str, Statement],
    surprises: Sequence[str],
    options: argparse.Namespace,
) -> str:
    from exactlf.theorems.claims import AGAINST

    refuted = "caught" if options.broken else "refuted as expected"
    words = {"held": "held", "refuted": refuted, "untested": "untested"}
    found = _findings(done, items, options.broken)
    rest = (x for x in done if not x.expected or items[x.name].kind not in found)
    counts = Counter(x.verdict for x in rest if x.name not in surprises)
    parts = [f"{counts[verdict]} {word}" for verdict, word in words.items() if counts[verdict]]
    number = f"{len(surprises) or 'no'} surprise{'s' * (len(surprises) != 1)}"
    parts.append(f"{number}: {', '.join(surprises)}" if surprises else number)
    lines = [f"\nseed {options.seed}, budget {options.budget:,}: {', '.join(parts)}"]
    for label, against in (("against the paper", True), ("not against the paper", False)):
        kinds = [kind for kind in FINDINGS if found[kind] and (kind in AGAINST) == against]
        named = [f"{found[kind]} {FINDINGS[kind][found[kind] > 1]}" for kind in kinds]
        lines += [f"{label}: {', '.join(named)}"] * bool(named)
    return "\n".join(lines)


def _json(
    done: Sequence[Outcome],
    items: Mapping[str, Statement],
    surprises: Sequence[str],
    options: argparse.Namespace,
) -> str:
    from exactlf.theorems.claims import AGAINST

    keys = ("name", "verdict", "expected", "drawn", "tested", "failed", "reason")
    rows = [
        {key: getattr(x, key) for key in keys}
        | {key: getattr(items[x.name], key) or None for key in ("kind", "finding", "source")}
        | {
            "surprise": x.name in surprises,
            "files": [str(Path(options.output, f)) for f in x.files],
        }
        for x in done
    ]
    found = _findings(done, items, options.broken)
    heading = {"format": "exactlf-theorems/1", "seed": options.seed, "budget": options.budget}
    against = {"against_the_paper": {kind: found[kind] for kind in AGAINST}}
    return json_text(heading | {"broken": options.broken, **against, "statements": rows}).rstrip()
