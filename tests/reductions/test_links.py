"""Every link keeps the answer, and carries witnesses both ways."""

import itertools
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactlf
import reductions as r
from certify import Rejected
from reductions.strategies import cmdps, graphs
from reductions.theorems import all_totals

HAIR = Fraction(1, 10**30)
PROBLEMS = [r.HamiltonianPath, r.HamiltonianCycle]
FIRST_LINK = {r.HamiltonianPath: r.path_to_exact_value, r.HamiltonianCycle: r.cycle_to_exact_value}
NUMBERS = [Fraction(n, d) for n in (0, 1, -1, 2, -2, 3, -3) for d in (1, 2, 3)]
MDPS = cmdps(
    ["offer", "end", "s"],  # names that a link would pick
    discounts=["2/3", "9/10", 0, 1],
    rewards=NUMBERS,
    costs=NUMBERS,
)


def has_tour(count, arcs, closed):
    """By listing every order of the vertices."""
    return any(
        all(arc in arcs for arc in itertools.pairwise(order + order[:1] if closed else order))
        for order in itertools.permutations(range(count))
    )


def keeps_answer(link, answer):
    """The target's own decider gives `answer`, and its witness survives the way back and forth."""
    witness = link.target.decide()
    assert (witness is not None) == answer
    if answer:
        link.forward(link.back(witness))  # each raises unless both sides accept
    return link.target


def chain_keeps_answer(problem, count, arcs):
    instance = problem(r.Graph(arcs, range(count)))
    answer = has_tour(count, arcs, problem.closed)
    assert (instance.decide() is not None) == answer
    exact = keeps_answer(FIRST_LINK[problem](instance), answer)
    cmdp = keeps_answer(r.exact_value_to_cmdp(exact), answer)
    keeps_answer(r.cmdp_to_two_bound(cmdp), answer)
    keeps_answer(r.cmdp_to_sse(cmdp), answer)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_every_link_keeps_the_answer_on_all_small_directed_graphs(problem, count):
    cells = list(itertools.product(range(count), repeat=2))
    for present in itertools.product((False, True), repeat=len(cells)):
        chain_keeps_answer(problem, count, list(itertools.compress(cells, present)))


@settings(max_examples=25)
@given(st.sampled_from(PROBLEMS), graphs(6, least=4))
def test_every_link_keeps_the_answer_on_larger_graphs(problem, graph):
    chain_keeps_answer(problem, len(graph.vertices), [(int(u), int(v)) for u, v in graph.arcs])


@pytest.mark.parametrize(("problem", "known"), [(r.HamiltonianPath, 91), (r.HamiltonianCycle, 48)])
def test_the_search_for_a_tour_agrees_with_listing_on_all_graphs_of_six_vertices(problem, known):
    six = [graph for graph in nx.graph_atlas_g() if len(graph) == 6]
    answers = [problem(graph).decide() is not None for graph in six]
    assert answers == [has_tour(6, set(g.to_directed().edges), problem.closed) for g in six]
    assert sum(answers) == known


@settings(max_examples=40)
@given(MDPS)
def test_exact_value_to_cmdp_keeps_the_answer_on_the_optimum_and_a_hair_to_either_side(mdp):
    rewards = [reward for reward, _ in all_totals(mdp)]
    for value in (max(rewards) - HAIR, max(rewards), max(rewards) + HAIR, min(rewards)):
        instance = r.ExactValue(mdp, value)
        assert (instance.decide() is not None) == (value in rewards)
        keeps_answer(r.exact_value_to_cmdp(instance), value in rewards)


@settings(max_examples=40)
@given(MDPS, st.data())
def test_both_links_from_a_cmdp_keep_the_answer_on_the_optimum_and_a_hair_to_either_side(mdp, data):
    totals = all_totals(mdp)
    limit = data.draw(st.sampled_from(totals))[1]
    optimum = max(reward for reward, cost in totals if cost <= limit)
    for up, over in [(0, 0), (HAIR, 0), (-HAIR, 0), (0, HAIR), (0, -HAIR)]:
        answer = any(reward >= optimum + up and cost <= limit + over for reward, cost in totals)
        instance = r.CMDPFeasibility(mdp, optimum + up, limit + over)
        assert (instance.decide() is not None) == answer
        keeps_answer(r.cmdp_to_two_bound(instance), answer)
        keeps_answer(r.cmdp_to_sse(instance), answer)


def test_the_path_chain_pays_powers_of_one_more_than_the_number_of_vertices():
    target = r.path_to_exact_value(r.HamiltonianPath(r.Graph([("a", "b"), ("b", "c")]))).target
    paid = {(m.state, m.action): m.reward for m in target.mdp.moves if m.state != "source"}
    assert paid == {("a", "b"): 1, ("b", "c"): 4, ("c", "stop"): 16}
    assert (target.value, target.mdp.horizon, target.mdp.discount) == (21, 4, 1)


def test_the_cycle_chain_asks_for_the_value_of_one_full_round():
    target = r.cycle_to_exact_value(r.HamiltonianCycle(nx.cycle_graph(3))).target
    assert (target.value, target.mdp.horizon, target.mdp.discount) == (Fraction(8, 7), "inf", 0.5)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_vertices_may_have_the_names_of_the_added_states(problem):
    names = ["source", "sink", "offer", "end", "stop", "source'", "wait"]
    arcs = list(itertools.pairwise(names + names[:1] * problem.closed))
    chain = r.reduce(problem(r.Graph(arcs)))
    assert chain.back(chain.target.decide()) == tuple(names)


def test_a_false_witness_is_not_carried():
    chain = r.reduce(r.HamiltonianCycle(nx.complete_graph(3)))
    with pytest.raises(Rejected, match="misses '2'"):
        chain.forward([0, 1])
    short = exactlf.Policy.stationary(chain.target.game, {"0": "1", "1": "0"})
    with pytest.raises(Rejected, match="the leader earns 1/7, below 8/7"):
        chain.back(short)


def test_no_chain_leads_backwards():
    game = r.reduce(r.HamiltonianPath(nx.path_graph(2))).target
    with pytest.raises(exactlf.InputError, match="no chain leads from sse to cmdp"):
        r.reduce(game, "cmdp")
    with pytest.raises(exactlf.InputError, match="starts from a HamiltonianCycle"):
        r.cycle_to_exact_value(r.HamiltonianPath(nx.path_graph(2)))


def test_a_path_game_too_large_to_read_again_is_refused_at_once():
    with pytest.raises(exactlf.InputError, match="past the limit of 256 MiB"):
        r.reduce(r.HamiltonianPath(r.Graph(itertools.pairwise(range(9000)))))


def test_a_leader_who_counts_stages_reaches_the_cycle_chains_value_without_a_cycle():
    instance = r.reduce(r.HamiltonianCycle(nx.path_graph(4))).target
    walk = ["1", "2", "1", "0"]
    nodes = {str(k): exactlf.Node(v, {v: {v: str((k + 1) % 4)}}) for k, v in enumerate(walk)}
    nodes["first"] = exactlf.Node("wait", {"wait": {"0": "0"}})
    policy = exactlf.Policy({"offer": "first"}, nodes)
    assert exactlf.evaluate(instance.game, policy).leader == instance.at_least
    with pytest.raises(Rejected, match="not stationary"):
        instance.check(policy)
