"""The short, seeded form of `exactlf theorems`, and that each of its tests can fail."""

import pytest

from exactlf.theorems import examine, statements

ALL = statements()
TRUE = [name for name, item in ALL.items() if not item.counterexample]
FALSE = [name for name in ALL if name not in TRUE]


@pytest.mark.parametrize("name", TRUE)
def test_a_true_statement_holds_on_cases_that_meet_its_premise(name):
    outcome = examine(ALL[name], seed=0, budget=15)
    assert outcome.verdict == "held", (outcome, outcome.files)


@pytest.mark.parametrize("name", TRUE)
def test_its_broken_variant_is_caught(name):
    assert examine(ALL[name].broken(), seed=0, budget=300, shrink=False).verdict == "refuted"


@pytest.mark.parametrize("name", FALSE)
def test_a_false_statement_is_an_expected_refutation_with_a_game_file(name):
    outcome = examine(ALL[name], seed=0, budget=3)
    assert (outcome.verdict, outcome.surprise) == ("refuted", False), outcome
    assert f"{name}.game.json" in outcome.files


def test_the_reductions_arrive_by_their_entry_point():
    assert {"bellman", "path-to-exact-value", "cmdp-to-sse"} <= set(ALL)


def test_every_installed_statement_has_a_kind():
    assert all(item.kind for item in ALL.values())


@pytest.mark.parametrize(
    ("function", "name"),
    [
        ("pbvi.Iteration.back_up", "exploitability"),
        ("sampling.Sampler.successor", "sampled-sets"),
        ("value_function.Continuation.__post_init__", "policy-extraction"),
        ("credible_dp._policy", "bellman-filtered"),
    ],
)
def test_the_statements_run_the_shipped_methods(monkeypatch, function, name):
    monkeypatch.setattr(f"exactlf.methods.paper.{function}", lambda *_: 1 / 0)
    assert examine(ALL[name], budget=5, shrink=False).verdict == "error"


def test_an_expansion_that_holds_nothing_is_refuted(monkeypatch):
    monkeypatch.setattr("exactlf.methods.paper.sampling.Sampler.is_new", lambda *_: False)
    assert examine(ALL["sampled-sets"], budget=5, shrink=False).verdict == "refuted"
