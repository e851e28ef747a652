"""The families' known answers are true, and a seed fixes the graph."""

import networkx as nx
import pytest

import reductions as r
from exactlf import InputError
from reductions import families

PROBLEMS = [r.HamiltonianPath, r.HamiltonianCycle]


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    ("family", "answer"), [("planted", True), ("bipartite", False), ("cut-vertex", False)]
)
def test_the_answer_known_by_construction_is_the_one_a_search_finds(problem, family, answer):
    for vertices, degree in [(4, 99), (5, 0), (6, 99), (7, 99), (8, 3), (9, 2)]:
        made = r.sample(problem, family, seed=vertices, vertices=vertices, degree=degree)
        assert made.answer is answer is (made.instance.decide() is not None)
        assert (made.tour is not None) is answer
        assert len(made.instance.graph.vertices) == vertices


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_reasons_for_no_hold(problem):
    graph = r.sample(problem, "bipartite", vertices=11).instance.graph.to_networkx()
    sides = sorted(map(len, nx.bipartite.sets(graph)))
    assert sides == ([5, 6] if problem.closed else [4, 7])
    made = r.sample(problem, "cut-vertex", vertices=11)
    graph = made.instance.graph.to_networkx()
    assert nx.is_strongly_connected(graph)
    graph.remove_node(made.reason.split()[2])
    assert nx.number_weakly_connected_components(graph) == (2 if problem.closed else 3)


def test_graphs_near_the_threshold_have_both_answers():
    answers = {r.sample(r.HamiltonianCycle, "threshold", seed).answer for seed in range(12)}
    assert answers == {True, False}


def test_a_seed_fixes_the_graph():
    def arcs(seed):
        return r.sample(r.HamiltonianCycle, "planted", seed, vertices=20).instance.graph.arcs

    assert arcs(1) == arcs(1) != arcs(2)
    assert len(arcs(1)) == 60


@pytest.mark.parametrize(("name", "cycle"), [("petersen", False), ("dodecahedron", True)])
def test_named_graphs_have_their_textbook_answers(name, cycle):
    assert r.sample(r.HamiltonianCycle, name).answer is cycle
    assert r.sample(r.HamiltonianPath, name).answer is True


def test_a_search_that_runs_out_leaves_the_answer_unknown(monkeypatch):
    monkeypatch.setattr(families, "SEARCH_STEPS", 5)
    assert r.sample(r.HamiltonianCycle, "petersen").answer is None


@pytest.mark.parametrize(
    ("family", "params", "message"),
    [
        ("plantd", {}, "did you mean 'planted'"),
        ("planted", {"size": 3}, "unknown parameter 'size'"),
        ("planted", {"vertices": "2.5"}, "whole number of at least 1"),
        ("planted", {"vertices": 10**9}, "limit"),
        ("planted", {"vertices": 10**4, "degree": 10**4}, "limit"),
        ("planted", {"degree": -1}, "negative"),
        ("bipartite", {"vertices": 3}, "at least 4"),
    ],
)
def test_bad_parameters_are_refused(family, params, message):
    with pytest.raises(InputError, match=message):
        r.sample(r.HamiltonianPath, family, **params)
