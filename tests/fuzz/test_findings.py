"""Faults that fuzzing, or reading the readers as a fuzzer would, has found."""

from pathlib import Path
from random import Random

import pytest

import exactlf
import reductions
from exactlf import InputError
from exactlf.sweep import rows
from tests.fuzz.mutations import mutated
from tests.fuzz.targets import SAMPLES, TARGETS

CSV = (SAMPLES / "sweep.csv").read_text()
JSONL = (SAMPLES / "sweep.jsonl").read_text()
HEAD = 'EFG 2 R "" { "1" "2" }\n'
LONG = [f"1/{10**4000 + k}" for k in range(1, 60)]  # their sum has 200,000 digits
READERS = {".tour": reductions.load_witness, ".csv": rows.read_rows, ".jsonl": rows.read_rows}

FINDINGS = {
    "late.tour": ("TYPE : TOUR\nEOF\nTOUR_SECTION\n1 2 -1", "TOUR_SECTION is missing"),
    "header.csv": ("x" * 2_000_000 + "\n", "field limit"),
    "seed.csv": (CSV.replace("centipede,,0,", "centipede,,1e9999,"), "line 2, seed: "),
    "half-seed.csv": (CSV.replace("centipede,,0,", "centipede,,0.5,"), "line 2, seed: "),
    "surrogate.jsonl": (JSONL.replace('"auto"', '"\\ud800"'), "line 1, method: .* surrogate"),
    "row.efg": (
        HEAD + 'c "" 1 "" { "" ' + ' "" '.join(LONG) + " } 0",
        "line 2: a number is past the limit",
    ),
    "chances.efg": (
        HEAD
        + f'c "" 1 "" {{ "" {LONG[0]} "" {10**4000}/{10**4000 + 1} }} 0\n'
        + 'c "" 1 0\n' * 3000
        + 't "" 0\n' * 3002,
        "line .*: a number is past the limit",
    ),
    "payoffs.efg": (
        HEAD
        + "".join(f'p "" 1 {k} "" {{ "" }} {k} "" {{ {x} 0 }}\n' for k, x in enumerate(LONG, 1)),
        "line 2.: a number is past the limit",
    ),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_a_finding_is_refused(tmp_path, name):
    (text, message), path = FINDINGS[name], Path(tmp_path, name)
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        READERS.get(path.suffix, exactlf.load)(path)


def test_many_blank_lines_before_a_tour_are_passed_once(tmp_path):
    (tmp_path / "x.tour").write_text("\n" * 500_000 + "a b")
    assert reductions.load_witness(tmp_path / "x.tour") == ("a", "b")


def test_the_items_of_json_are_counted_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr("exactlf.system.documents.MAX_MARKS", 10)
    with pytest.raises(InputError, match="limit of 10 commas, colons and brackets"):
        exactlf.load(SAMPLES / "entry.game.json")


@pytest.mark.parametrize("name", TARGETS)
def test_each_target_runs_on_its_seeds_and_on_some_changes_to_them(tmp_path, name):
    target, random = TARGETS[name], Random(0)
    seeds = list(target.seeds())
    assert seeds
    for data in [*seeds, *(mutated(random, random.choice(seeds)) for _ in range(25))]:
        target.run(data, tmp_path)
