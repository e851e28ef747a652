"""Each problem's checker rejects each kind of false witness, with the reason."""

from fractions import Fraction

import networkx as nx
import pytest

import reductions as r
from certify import Rejected
from exactlf import Game, InputError, Move, Node, Notice, Policy

SHOP = r.MDP(
    [
        r.Transition("shop", "advertise", {"shop": "1/2", "busy": "1/2"}, 1, 2),
        r.Transition("shop", "rest", "shop", 1),
        r.Transition("busy", "serve", "closed", 4, 1),
    ],
    "shop",
    ["closed"],
    "inf",
    "1/2",
)
ENTRY = Game(
    [
        Move("market", "fight", "enter", "market", (-1, -1)),
        Move("market", "fight", "stay out", "market", (2, 0)),
        Move("market", "share", "enter", "market", (1, 1)),
        Move("market", "share", "stay out", "market", (3, 0)),
    ],
    "market",
    horizon=2,
)


@pytest.mark.parametrize(
    ("tour", "reason"),
    [
        ([0, 1, 7], "'7', which is no vertex"),
        ([0, 1, 1], "'1' twice"),
        ([0, 1], "misses '2'"),
        ([1, 0, 2], "no arc from '1' to '0'"),
        ([0, 1, 2], "no arc from '2' to '0'"),
        (None, "not a list of vertices"),
    ],
)
def test_a_false_cycle_is_rejected(tour, reason):
    with pytest.raises(Rejected, match=reason):
        r.HamiltonianCycle(r.Graph([(0, 1), (1, 2)])).check(tour)


def test_only_a_cycle_may_repeat_its_first_vertex():
    assert r.HamiltonianCycle(nx.cycle_graph(3)).check([1, 2, 0, 1]) == ("1", "2", "0")
    with pytest.raises(Rejected, match="twice"):
        r.HamiltonianPath(nx.cycle_graph(3)).check([1, 2, 0, 1])


def test_one_undirected_edge_counts_as_a_cycle_with_a_notice():
    with pytest.warns(Notice, match="two arcs"):
        assert r.HamiltonianCycle(nx.path_graph(2)).decide() == ("0", "1")


def test_totals_by_hand():
    # v = 1 + (v + 4) / 4 and c = 2 + (c + 1) / 4
    assert SHOP.totals({"shop": "advertise"}) == (Fraction(8, 3), 3)
    two_stages = r.MDP(SHOP.moves, "shop", ["closed"], 2)
    assert two_stages.totals({"shop": "advertise"}) == (Fraction(7, 2), Fraction(7, 2))


@pytest.mark.parametrize(
    ("instance", "rule", "reason"),
    [
        (r.ExactValue(SHOP, 2), {"shop": "advertise"}, "earns 8/3, not 2"),
        (r.ExactValue(SHOP, 2), {"shop": "serve"}, "'serve' is no action of state 'shop'"),
        (r.ExactValue(SHOP, 2), {"busy": "serve"}, "can arrive in 'shop'"),
        (r.ExactValue(SHOP, 2), ("shop",), "not a map"),
        (r.CMDPFeasibility(SHOP, "5/2", 2), {"shop": "rest"}, "earns 2, below 5/2"),
        (r.CMDPFeasibility(SHOP, "5/2", 2), {"shop": "advertise"}, "costs 3, above 2"),
    ],
)
def test_a_false_rule_is_rejected(instance, rule, reason):
    with pytest.raises(Rejected, match=reason):
        instance.check(rule)


@pytest.mark.parametrize(
    ("policy", "reason"),
    [
        (Policy.stationary(ENTRY, {"market": "share"}), "the leader earns 2, below 3"),
        (Policy.stationary(ENTRY, {"market": {"fight": 0.5, "share": 0.5}}), "randomises"),
        (Policy.markov(ENTRY, lambda t, _: ["fight", "share"][t]), "not stationary"),
        (Policy({"market": "0"}, {"0": Node("fight")}), "no next node"),
        ({"market": "fight"}, "not a Policy"),
    ],
)
def test_a_false_policy_is_rejected(policy, reason):
    with pytest.raises(Rejected, match=reason):
        r.SSE(ENTRY, 3).check(policy)


def test_the_game_deciders_let_the_follower_best_respond():
    assert r.SSE(ENTRY, 4).decide() == Policy.stationary(ENTRY, {"market": "fight"})
    assert r.SSE(ENTRY, 5).decide() is None
    assert r.TwoBoundSSE(ENTRY, 2, 2).decide() == Policy.stationary(ENTRY, {"market": "share"})
    assert r.TwoBoundSSE(ENTRY, 3, 1).decide() is None
    with pytest.raises(Rejected, match="the follower earns 0, below 1"):
        r.TwoBoundSSE(ENTRY, 3, 1).check(Policy.stationary(ENTRY, {"market": "fight"}))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: r.Graph([]), "no vertices"),
        (lambda: r.Graph([(1, "1")]), "both written '1'"),
        (lambda: r.Graph([(1, 2, 3)]), "not a pair"),
        (lambda: r.Graph([], range(10**9)), "limit of 20,000 vertices"),
        (lambda: r.HamiltonianPath("map.edges"), "read_graph"),
        (lambda: r.MDP(SHOP.moves, "shop", ["closed"]), "no horizon"),
        (lambda: r.MDP(SHOP.moves, "shop", ["closed"], "inf"), "discount below 1"),
        (lambda: r.MDP(SHOP.moves, "shop", [], 2), "'closed' has no moves"),
        (lambda: r.ExactValue(SHOP, "much"), "value: 'much' is not a number"),
        (lambda: r.SSE(ENTRY.replace(horizon=None), 1), "no horizon"),
    ],
)
def test_a_bad_instance_is_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
