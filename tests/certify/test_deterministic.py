"""The rules on value pairs, on the leader's choices, and on trees of cases."""

from fractions import Fraction
from itertools import product
from random import Random

import pytest

import certify
from exactlf.formats.native import game_from_document
from tests.certify import oracle
from tests.certify.handmade import (
    COIN,
    FOR_EVER,
    GONE,
    SAVINGS,
    TINY,
    WAGES,
    certificate,
    changed,
    cut,
    game,
    proves,
    rejects,
    stationary,
)
from tests.certify.random_games import random_game

PURE = certificate(WAGES["game"], stationary(WAGES["game"], pay="give"), 2, 4, pure=True)
# Staying with nothing given is worth (4, 0), but then the follower quits for (0, 2).
PAIRS = changed(
    PURE, "proof/pairs", [{"gate": [[2, 4], [0, 2]]}, {"pay": [[0, 0], [-4, 8]], "away": [[0, 4]]}]
)
LEAF = {"values": {}}
KEEPING = [
    {"gate": {"cuts": [cut(0, 0, stay={"quit": 4})]}},
    {
        "pay": {"ceiling": 0, "cuts": [cut(0, 0)]},
        "away": {"floor": 2, "secured_by": {"up": "1/2", "down": "1/2"}, "cuts": [cut(0, 0)]},
    },
]
MARKOV = changed(
    PURE,
    *("claim/leader", "markov", "proof/choices"),
    [{"branch": [1, "pay"]}, {"bounds": KEEPING}, {"branch": [1, "away"]}, LEAF, LEAF],
)
STATIONARY = changed(
    SAVINGS, "claim/leader", "stationary", "proof/choices", [{"branch": [None, "s"]}, LEAF, LEAF]
)


@pytest.mark.parametrize("leader", ["history", "markov", "stationary"])
def test_pairs_bound_every_deterministic_class(leader):
    proves(changed(PAIRS, "claim/leader", leader), 2)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("claim/deterministic", False, "pairs: they bound only a deterministic leader"),
        ("proof/pairs/1", GONE, "is not a list of 2"),
        ("proof/pairs/0/end", [], "'end' is not a state with moves"),
        ("proof/pairs/0/gate", GONE, "'gate' is not listed"),
        ("proof/pairs/1/away", GONE, "state 'gate': 'away' is not listed at the next stage"),
        (
            "proof/pairs/1/away",
            [],
            "stage 1, state 'away': 'up' gives (0, 4), which is not covered",
        ),
        ("proof/pairs/1/pay/1", GONE, "'give' gives (-4, 8), which is not covered"),
        ("proof/pairs/0/gate/1", GONE, "'wait' gives (0, 2), which is not covered"),
        ("proof/pairs/0/gate/0", [2 - TINY, 4], "gives (2, 4), which is not covered"),
        ("proof/pairs/0/gate/0", [9, 4 + TINY], "gives (2, 4), which is not covered"),
        ("proof/pairs/0/gate/2", [3, 4], "two pairs have the same value for the follower"),
        ("proof/pairs/1/away/1", [0, 0], "gives (4, 0), which is not covered"),  # a new tie
    ],
)
def test_each_rule_of_the_pairs(path, value, message):
    rejects(changed(PAIRS, path, value), message)


def test_pairs_need_a_seen_state():
    """With the coin seen they prove 0, and with it hidden the leader earns 10."""
    hidden = changed(
        COIN, "claim/deterministic", True, "proof/pairs", [{"heads": [[0, 2]], "tails": [[0, 2]]}]
    )
    proves(changed(hidden, "game/observations", GONE, "claim/lower", 0, "claim/follower", 2), 0)
    rejects(hidden, "with the state seen")


@pytest.mark.parametrize("seed", range(25))
def test_the_pairs_of_a_plain_listing_are_needed_and_enough(seed):
    document = random_game(Random(seed), 3)
    rules, layers = game_from_document(document), [{}]
    for _ in range(3):
        later, sets = layers[0], {s: {} for s in rules.states}
        for s, picks in product(sets, product(*later.values())):
            picked = dict(zip(later, picks, strict=True))
            for a in rules.actions(s, 0):
                follower, leader = max(
                    [
                        m.reward[i]
                        + rules.discount
                        * sum(p * picked.get(t, (0, 0))[i] for t, p in m.next.items())
                        for i in (1, 0)
                    ]
                    for m in (rules.move(s, a, b) for b in rules.actions(s, 1))
                )
                sets[s][follower] = max(leader, sets[s].get(follower, leader))
        layers.insert(0, {s: [[x, f] for f, x in found.items()] for s, found in sets.items()})
    plan = stationary(document)
    found = certify.evaluate(document, plan)
    listed = certificate(document, plan, found.leader, found.follower, pure=True, pairs=layers[:3])
    proves(listed, sum(p * max(layers[0][s])[0] for s, p in rules.start.items()))
    for s, pairs in layers[0].items():
        for i, (leader, _) in list(enumerate(pairs))[:3]:
            rejects(changed(listed, f"proof/pairs/0/{s}/{i}/0", leader - TINY), "not covered")


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_ways_to_the_same_followers_value_the_leaders_better_counts(order):
    toss = game(
        2,
        ("s go go", 0, 0, {"t": "1/2", "u": "1/2"}),
        *(("t mean go", 10, 0), ("t kind go", 10, 2), ("u mean go", 10, 0), ("u kind go", 14, 2)),
    )
    last = {"t": [[10, 0], [10, 2]][::order], "u": [[10, 0], [14, 2]][::order]}
    listed = certificate(
        toss, stationary(toss), 10, 0, pure=True, pairs=[{"s": [[10, 0], [12, 1], [12, 2]]}, last]
    )
    proves(listed, 12)
    rejects(changed(listed, "proof/pairs/0/s/1", [10, 1]), "gives (12, 1), which is not covered")


def test_one_action_may_join_two_groups():
    """x and y share no next state, but z shares one with each."""
    three = game(
        2,
        *(("s go x", 0, 0, "t"), ("s go y", 0, 0, "u"), ("s go z", 5, 0, {"t": "1/2", "u": "1/2"})),
        *((f"{s} {a} go", 0, x) for s in "tu" for a, x in (("mean", 0), ("kind", 2))),
    )
    # z is a best reply only where x and y are equal, so the follower never gets 1.
    pairs = [{"s": [[5, 0], [5, 2]]}, {s: [[0, 0], [0, 2]] for s in "tu"}]
    proves(certificate(three, stationary(three), 5, 0, pure=True, pairs=pairs), 5)


@pytest.mark.parametrize("seed", range(10))
def test_the_cases_of_every_stationary_policy_give_the_best_of_them(seed):
    document = random_game(Random(seed), 3)
    rules, nodes = game_from_document(document), [LEAF]
    for s in rules.states:
        nodes = [{"branch": [None, s]}, *nodes * len(rules.actions(s, 0))]
    views = [rules.seen(s, 0) for s in rules.states]
    plans = [
        stationary(document, **dict(zip(views, actions, strict=True)))
        for actions in product(*(rules.actions(s, 0) for s in rules.states))
    ]
    values = [oracle.earned(document, plan) for plan in plans]
    proves(
        certificate(document, plans[0], *values[0], 0, "stationary", True, choices=nodes),
        max(values)[0],
    )


def test_a_markov_case_plays_each_stages_own_choice():
    nodes = [{"branch": [0, "s"]}, {"branch": [1, "s"]}, {"branch": [2, "s"]}, *[LEAF] * 4]
    longer = changed(SAVINGS, "game/horizon", 3, "claim/horizon", 3, "claim/leader", "markov")
    proves(changed(longer, "proof/choices", nodes), 5)


def test_a_case_is_closed_by_its_policy_or_by_bounds_on_what_it_leaves():
    proves(MARKOV, 2)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("claim/deterministic", False, "choices: they bound only a deterministic Markov or"),
        ("claim/leader", "history", "choices: they bound only a deterministic Markov or"),
        ("claim/leader", "stationary", "node 0: a stationary leader's choice has no stage, not 1"),
        ("proof/choices", [], "a branch is missing"),
        ("proof/choices/4", GONE, "a branch is missing"),
        ("proof/choices/5", LEAF, "node 5: belongs to no branch"),
        ("proof/choices/2/branch", [1, "pay"], "node 2: branches on a choice that is already made"),
        ("proof/choices/2/branch", [0, "away"], "arrive in 'away' at stage 1, which is still open"),
        ("proof/choices/2/branch", [2, "away"], "2 is not a stage"),
        ("proof/choices/2/branch", [-1, "away"], "-1 is not a stage"),
        ("proof/choices/2/branch", [True, "away"], "True is not a stage"),
        ("proof/choices/2/branch", [1, "end"], "'end' is not a state with moves"),
        ("proof/choices/2/branch", [1], "is not a list of 2"),
        ("proof/choices/2/values", {}, "arrive in 'away' at stage 1, which is still open"),
        ("proof/choices/3", {"bounds": KEEPING}, "node 3: stage 1, state 'pay': the follower can"),
        ("proof/choices/0/bounds", KEEPING, "node 0: stage 1, state 'pay': the follower can"),
        ("proof/choices/3", LEAF | {"bounds": None}, "has both values and bounds"),
        ("proof/choices/3", {"values": {"x": {}}}, "values serve only an infinite horizon"),
        ("proof/choices/3", {"bound": 0}, "unknown key 'bound'"),
    ],
)
def test_each_rule_of_the_choices(path, value, message):
    rejects(changed(MARKOV, path, value), message)


def test_a_choice_is_forgotten_when_its_cases_end():
    nodes = [{"branch": [1, "pay"]}, {"branch": [1, "away"]}, LEAF, LEAF]
    rejects(changed(MARKOV, "proof/choices", [*nodes, LEAF]), "node 4: play can arrive in 'away'")
    proves(changed(MARKOV, "proof/choices", nodes + nodes[1:]), 2)


def test_a_leaf_has_the_least_bound_on_its_path_and_no_other():
    def team(bound):
        last = {"cuts": [cut(0, 0)]}
        return [{"gate": {"cuts": [cut(0, bound)]}}, {"pay": last, "away": last}]

    def nodes(*bounds):
        keys = [{"bounds": team(bound)} if bound else {} for bound in bounds]
        keys[0]["branch"], keys[1]["branch"] = [1, "pay"], [1, "away"]
        return changed(MARKOV, "proof/choices", keys)

    proves(nodes(None, None, None, None, None), 8)
    proves(changed(nodes(None, None, None, None, None), "proof/bounds", team(7)), 7)
    proves(nodes(6, None, 7, None, None), 6)
    proves(nodes(6, 4, None, None, None), 6)
    proves(nodes(7, 6, 4, None, 4), 6)
    proves(nodes(7, 6, 5, 4, 4), 5)


def test_a_stationary_leaders_proof_does_not_serve_a_markov_one():
    proves(STATIONARY, 3)
    rejects(changed(STATIONARY, "claim/leader", "markov"), "None is not a stage")
    markov = changed(STATIONARY, "claim/leader", "markov", "proof/choices/0/branch/0", 0)
    rejects(markov, "arrive in 's' at stage 1, which is still open")
    nodes = [{"branch": [0, "s"]}, {"branch": [1, "s"]}, LEAF, LEAF, LEAF]
    proves(changed(markov, "proof/choices", nodes), 4)


def test_a_markov_choice_binds_only_its_own_stage():
    def saving(first, second):
        return {"bounds": [{"s": {"cuts": [cut(0, bound)]}} for bound in (first, second)]}

    proves(changed(STATIONARY, "proof/choices/1", saving(2, 1)), 3)
    markov = changed(STATIONARY, "claim/leader", "markov", "proof/choices/0/branch/0", 0)
    rejects(changed(markov, "proof/choices/1", saving(2, 1)), "stage 1, state 's': cut 0: exceeded")
    proves(changed(markov, "proof/choices/1", saving(4, 3)), 4)


def test_a_state_reached_twice_goes_on_from_its_earliest_stage():
    """t comes at stage 1 or 2, and u only after the earlier."""
    roads = game(
        3,
        ("s go long", 0, 0, "m"),
        ("s go short", 0, 0, "t"),
        ("m go go", 0, 0, "t"),
        ("t go go", 0, 0, "u"),
        ("u low go", 1, 0),
        ("u high go", 2, 0),
    )
    claim = certificate(roads, stationary(roads), 1, 0, 2, "stationary", True, choices=[LEAF])
    rejects(claim, "arrive in 'u' at stage 2")
    proves(changed(claim, "proof/choices", [{"branch": [None, "u"]}, LEAF, LEAF]), 2)


def test_choices_for_ever():
    nodes = [
        {"branch": [None, "s"]},
        {"values": {"s": {"s": [4, 2]}}},
        {"values": {"s": {"s": [6, 2]}}},
    ]
    down = stationary(FOR_EVER["game"], s="down")
    proved = certificate(
        FOR_EVER["game"], down, 6, 2, 6, "stationary", True, choices=nodes, **nodes[2]
    )
    proves(proved, 6)
    rejects(changed(proved, "proof/choices/2/values/s/s/0", Fraction(11, 2)), "node 2: Bellman's")
    rejects(
        changed(proved, "claim/leader", "markov"), "Markov leader's choices need a finite horizon"
    )
    rejects(changed(proved, "proof/pairs", [{"s": [[6, 2]]}]), "pairs need a finite horizon")
