"""The examples in the README and the docs run, and print what the page shows.

A page's blocks share a namespace and a folder. `python` blocks are run, as doctests if they have
`>>>`. In `console` blocks each `$` line is run, and `...` in its output stands for anything. A `json`
block whose info string names a file is saved there. `sh` blocks are not run, and a `console proved`
block only once the proved checker is built.
"""

import doctest
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
FAILURES = {"rejected": 1, "undecided": 2, "error": 2}  # exit statuses, by what a page shows


def run_console(block):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for entry in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)[1:]:
        command, _, wanted = entry.partition("\n")
        done = subprocess.run(
            command,
            shell=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | {"PATH": path},
        )
        shown = (code for word, code in FAILURES.items() if re.search(f"^{word}:", wanted, re.M))
        assert done.returncode == next(shown, 0), f"$ {command}\n{done.stdout}"
        if wanted.strip():
            matches = doctest.OutputChecker().check_output(wanted, done.stdout, FLAGS)
            assert matches, f"$ {command}\n{done.stdout}"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore")
    text, names = page.read_text(), {"__name__": "__main__"}
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+|(?=#))#?([^)\s]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists() and (not anchor or anchor in anchors(linked)), (target, anchor)
    for kind, name, block in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.M | re.S):
        if kind == "console":
            if name != "proved" or Path(sys.executable).with_name("exactlf-proved").exists():
                run_console(block)
        elif kind == "python" and ">>>" in block:
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert (
                not doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed
            )
            names = example.globs
        elif kind == "python":
            exec(block, names)
        elif name:
            Path(name).write_text(block)
