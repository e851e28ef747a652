"""The rule for Markov and stationary leaders: places, lines, terms and cases."""

from fractions import Fraction
from itertools import product
from math import prod
from random import Random

import pytest

from certify.game import read_game
from certify.limits import Meter
from certify.places import IS_ZERO, Places
from tests.certify.handmade import (
    COMMITMENT,
    FOR_EVER,
    GONE,
    SAVINGS,
    WAGES,
    changed,
    proves,
    rejects,
)
from tests.certify.random_games import STATES, random_game


def with_boxes(document, leader, places, lines, nodes):
    boxes = {"places": places, "lines": lines, "nodes": nodes}
    changes = "format", "exactlf-certificate/2", "claim/leader", leader, "proof/boxes", boxes
    return changed(document, *changes)


# One stage. With p on `up`, left gives the leader 1 + p. Right gives 3 + p, and needs p <= 1/2.
UP, DOWN, LEFT, RIGHT, VISITS, MIXES, REPLIES, FLOW, REGRET, OBEYS, PREFERS = range(11)
LINES = [
    *(["mix", 0, a] for a in ("up", "down")),
    *(["reply", 0, b] for b in ("left", "right")),
    *([kind, 0] for kind in ("visits", "mixes", "replies", "flow")),
    ["regret", 0, "left"],
    ["obeys", 0, "right"],
    ["sum", [[1, RIGHT, REGRET], [-1, OBEYS]]],  # right × (down - up)
]


def less_than(bound):
    """bound × (1 - visits × (up + down) × (left + right)), which is 0."""
    below = -Fraction(bound)
    spread = [[str(below), VISITS, MIXES, b] for b in (LEFT, RIGHT)]
    return [*spread, [str(below), VISITS, REPLIES], [str(below), FLOW]]


ONE_STAGE = with_boxes(
    COMMITMENT,
    "markov",
    [[0, "s", 0, 1]],
    LINES,
    [{"terms": [["1/2", VISITS, PREFERS], *less_than("7/2")]}],
)


def with_nodes(*nodes, document=ONE_STAGE):
    return changed(document, "proof/boxes/nodes", list(nodes))


@pytest.mark.parametrize("leader", ["markov", "stationary"])
def test_a_sum_of_products_proves_the_value_of_a_commitment(leader):
    proves(changed(ONE_STAGE, "claim/leader", leader), "7/2")


def test_what_is_left_counts_at_its_most():
    """Only 1/4 of (up, right) is left, and negative monomials count for nothing."""
    proves(with_nodes({"terms": [["1/4", VISITS, PREFERS], *less_than("7/2")]}), "15/4")


@pytest.mark.parametrize("c", ["1/10", "-1/10"])
def test_a_variable_with_a_negative_coefficient_counts_as_0(c):
    """c × (up + down - 1) adds 1/10 whatever the sign of c."""
    terms = [[c, MIXES], *ONE_STAGE["proof"]["boxes"]["nodes"][0]["terms"]]
    proves(with_nodes({"terms": terms}), "18/5")


def test_a_negative_constant_counts_in_full():
    losing = changed(ONE_STAGE, "claim/lower", "-13/2")
    for move in losing["game"]["moves"]:
        move["reward"][0] -= 10
    terms = [["1/2", VISITS, PREFERS], *less_than("-13/2")]
    proves(with_nodes({"terms": terms}, document=losing), "-13/2")


@pytest.mark.parametrize(("horizon", "size"), [(4, 4), ("inf", 3)])
def test_visits_are_at_most_the_stages(horizon, size):
    places = [[None if horizon == "inf" else 0, "s", 0, 1]]
    document = changed(ONE_STAGE, "claim/leader", "stationary", "proof/boxes/places", places)
    document = changed(document, "game/horizon", horizon, "claim/horizon", horizon)
    document = changed(document, "game/discount", "2/3")
    if horizon == "inf":
        document["proof"]["values"] = {"s": {"s": ["7/2", "1/2"]}}
    proves(with_nodes({"terms": less_than("7/2")}, document=document), Fraction(7 + size, 2))


def test_the_followers_value_is_at_most_the_width_of_its_range():
    wide = changed(ONE_STAGE, "proof/boxes/places/0", [0, "s", -1, 2])
    wide = changed(wide, "proof/boxes/lines/11", ["value", 0])
    terms = [["1/90", 11, 11], *ONE_STAGE["proof"]["boxes"]["nodes"][0]["terms"]]
    proves(with_nodes({"terms": terms}, document=wide), "18/5")


def test_for_ever_the_flow_returns_to_its_place():
    """Visits are 2, so half of the leader's total is bounded as in one stage."""
    terms = [["1/2", VISITS, PREFERS], [-7, FLOW]]
    terms += [[-7, VISITS, MIXES, LEFT], [-7, VISITS, MIXES, RIGHT], [-7, VISITS, REPLIES]]
    document = with_boxes(FOR_EVER, "stationary", [[None, "s", 0, 2]], LINES, [{"terms": terms}])
    proves(document, 7)
    rejects(changed(document, "claim/leader", "markov"), "they bound only a stationary leader")
    rejects(changed(document, "proof/boxes/places/0/0", 0), "a place has no stage, not 0")
    rejects(changed(document, "proof/boxes/places/0/3", "199/100"), "more than the high end")
    rejects(changed(document, "proof/boxes/places/0/2", "1/100"), "secures the low end")


def test_a_case_of_a_reply_drops_it_or_its_alternatives():
    played = {"terms": [["1/2", VISITS, PREFERS], *less_than("7/2")]}
    low = {"terms": less_than(2)}
    proves(with_nodes({"branch": RIGHT}, low, played), "7/2")
    proves(with_nodes({"branch": LEFT}, played, low), "7/2")
    proves(with_nodes({"branch": RIGHT}, played, low), 4)
    proves(with_nodes({"branch": LEFT}, low, played), 4)


def test_every_case_on_the_way_drops_its_variables():
    """Only (up, right) earns over 3. It is left in one case, which the follower's regret closes."""
    pure = changed(ONE_STAGE, "claim/deterministic", True, "policy/nodes/s/play", "down")
    pure = changed(pure, "claim/lower", 3, "claim/follower", 1)
    plain, closed = {"terms": less_than(3)}, {"terms": [[1, VISITS, PREFERS], *less_than(3)]}
    for first, second in ((UP, RIGHT), (RIGHT, UP)):
        cases = {"branch": first}, plain, {"branch": second}, plain, closed
        proves(with_nodes(*cases, document=pure), 3)


def test_a_case_of_a_reply_gives_it_no_sign():
    negative = {"terms": [[-1, RIGHT]]}
    rejects(with_nodes({"branch": RIGHT}, negative, {}), "node 1: a term may be negative")


def test_a_case_of_any_other_line_gives_its_sign():
    """Where down - up <= 0, right is played only at the tie. Elsewhere up is at most 1/2."""
    document = changed(ONE_STAGE, "proof/boxes/lines/11", ["sum", [[1, DOWN], [-1, UP]]])
    at_least = {"terms": [["1/2", VISITS, RIGHT, 11], *less_than("7/2")]}
    at_most = {"terms": [[1, VISITS, PREFERS], ["-1/2", VISITS, RIGHT, 11], *less_than("7/2")]}
    proves(with_nodes({"branch": 11}, at_most, at_least, document=document), "7/2")
    for nodes in ([{"branch": 11}, at_least, {}], [{"branch": 11}, {}, at_most], [at_least]):
        rejects(with_nodes(*nodes, document=document), "a term may be negative")
    squared = {"terms": [[1, 11, 11]]}
    proves(with_nodes({"branch": 11}, squared, squared, document=document), 4)


def test_only_a_deterministic_leaders_mix_is_all_or_nothing():
    """Playing up for sure makes the follower play left, and playing down gives at most 3."""
    down = {"terms": less_than(3)}
    up = {"terms": [[1, VISITS, PREFERS], *less_than(3)]}
    mixing = with_nodes({"branch": UP}, down, up)
    proves(mixing, 4)
    pure = changed(mixing, "claim/deterministic", True, "policy/nodes/s/play", "down")
    pure = changed(pure, "claim/lower", 3, "claim/follower", 1)
    proves(pure, 3)
    proves(changed(pure, "proof/boxes/lines/11", ["pure", 0, "up", "down"]), 3)
    rejects(
        changed(mixing, "proof/boxes/lines/11", ["pure", 0, "up", "down"]),
        "line 11: only a deterministic leader's mixes are pure",
    )


def test_only_a_stationary_leader_has_one_mix_for_all_stages():
    """Saving first and then cashing earns 4. Cashing at once, or saving twice, earns less."""
    lines = [["mix", 0, "save"], ["visits", 0], ["visits", 1]]
    lines += [[kind, k] for k in (0, 1) for kind in ("flow", "mixes", "replies")]
    lines += [["reply", 0, "wait"], ["reply", 1, "wait"]]
    first = [[-3, 3], [-3, 1, 5], [-3, 1, 4, 9]]
    second = [[-1, 6], [-1, 2, 8], [-1, 2, 7, 10]]
    leaves = [{"terms": first + [[3 * c, *rest] for c, *rest in second]}, {"terms": first + second}]
    places = [[0, "s", 0, 0], [1, "s", 0, 0]]
    document = with_boxes(SAVINGS, "stationary", places, lines, [{"branch": 0}, *leaves])
    proves(document, 3)
    proves(changed(document, "claim/leader", "markov"), 6)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("places", [], "play can arrive in 's', which is not listed"),
        ("places/1", [0, "s", 0, 1], "place 1: repeats an earlier place"),
        ("places/0/0", 1, "1 is not a stage"),
        ("places/0/0", None, "None is not a stage"),
        ("places/0/1", "end", "'end' is not a state with moves"),
        ("places/0/2", "1/1000", "place 0: no action of the follower secures the low end"),
        ("places/0/3", "999/1000", "place 0: the follower can get more than the high end"),
        ("places/0/3", GONE, "is not a list of 4"),
        ("lines/0", [], "line 0: is empty"),
        ("lines/0/0", "guess", "'guess' is not a kind of line"),
        ("lines/0/1", 1, "1 is not the index of a place"),
        ("lines/0/2", "left", "'left' is not an action of that player there"),
        ("lines/2/2", "up", "'up' is not an action of that player there"),
        ("lines/0", ["pure", 0, "up", "left"], "'left' is not an action of that player there"),
        ("lines/0/3", "down", "is not a list of 3"),
        ("lines/10/2", [], "is not a list of 2"),
        ("lines/10/1/0/1", 10, "10 is not the index of an earlier line"),
        ("lines/10/1/0/0", -1, "node 0: a term may be negative"),
        ("lines/10/1/1/1", REGRET, "node 0: a term may be negative"),
        ("nodes/0/terms/0/0", "-1/2", "node 0: a term may be negative"),
        *(("nodes/0/terms/0", [-1, i], "may be negative") for i in (UP, LEFT, VISITS, REGRET)),
        ("nodes/0/terms/0", [-1], "node 0: a term may be negative"),
        ("nodes/0/terms/0", [], "a term is empty"),
        ("nodes/0/terms/0/1", -1, "-1 is not the index of an earlier line"),
        ("nodes/0/branch", 11, "11 is not the index of a line"),
        ("nodes/0/branch", UP, "a branch is missing"),
        ("nodes/0/bound", 3, "unknown key 'bound'"),
        ("lines", GONE, "the key 'lines' is missing"),
    ],
)
def test_each_broken_rule_is_rejected(path, value, message):
    rejects(changed(ONE_STAGE, f"proof/boxes/{path}", value), message)


def test_a_sum_of_equations_takes_either_sign_and_a_zero_multiple_any():
    lines = [*LINES, ["sum", [[2, FLOW], [-1, MIXES, UP]]], ["sum", [[1, UP], [-1, DOWN]]]]
    terms = [[-1, 11], [1, 11], [0, 12], [1, 12, FLOW], [-1, FLOW, 12]]
    document = changed(ONE_STAGE, "proof/boxes/lines", lines)
    document["proof"]["boxes"]["nodes"][0]["terms"] += terms
    proves(document, "7/2")


def test_boxes_do_not_bound_a_leader_with_memory():
    rejects(changed(ONE_STAGE, "claim/leader", "history"), "they bound only a stationary leader")


def test_ranges_follow_the_next_stage_and_cover_states_off_the_path():
    places = [[0, "gate", 1, 4], [1, "pay", 2, 8], [1, "away", 0, 4]]
    document = with_boxes(WAGES, "markov", places, [], [{}])
    rejects(document, "place 1: no action of the follower secures the low end")
    rejects(changed(document, "proof/boxes/places/1/2", 0), "place 0: no action")
    document = changed(document, "proof/boxes/places/1/2", 0, "proof/boxes/places/0/2", 0)
    proves(document, 8)
    rejects(changed(document, "proof/boxes/places/0/3", "399/100"), "more than the high end")
    rejects(changed(document, "proof/boxes/places/2", GONE), "play can arrive in 'away'")


@pytest.mark.parametrize("seed", range(12))
def test_every_line_holds_of_a_random_policy_and_the_objective_is_its_value(seed):
    """The point is worked out here by induction, from the game's document alone."""
    random, horizon, pure = Random(seed), 3, seed % 2 == 0
    document = random_game(random, horizon)
    game = read_game(document, Meter())
    order = list(product(range(horizon), STATES))
    listed = [[t, s, -9 * (horizon - t), 9 * (horizon - t)] for t, s in order]
    places = Places(game, listed, False, pure, Meter())
    point, follower, leader, reply = {}, {}, {}, {}
    for k in reversed(places.places):
        shares = [random.randrange(3) * (not pure) for _ in k.mix]
        shares[random.randrange(len(shares))] += 1
        point |= {x: Fraction(n, sum(shares)) for x, n in zip(k.mix.values(), shares, strict=True)}

        def gets(b, player, later, k=k, point=point):
            moves = [(point[x], game.moves[k.state, a, b]) for a, x in k.mix.items()]
            return sum(
                x
                * (m[player] + sum(p * later.get((k.stage + 1, s), 0) for s, p in m.after.items()))
                for x, m in moves
            )

        at = k.stage, k.state
        follower[at], leader[at], reply[at] = max(
            (gets(b, 1, follower), gets(b, 0, leader), b) for b in k.reply
        )
        point |= {y: int(b == reply[at]) for b, y in k.reply.items()}
        point |= {k.value: follower[at] - k.low, k.visits: 0}
    for s, p in game.start.items():
        point[places.named[0, s].visits] = p
    for k in places.places[: -len(STATES)]:
        for a, x in k.mix.items():
            for s, p in game.moves[k.state, a, reply[k.stage, k.state]].after.items():
                point[places.named[k.stage + 1, s].visits] += point[k.visits] * point[x] * p

    def at_point(polynomial):
        def value(monomial):
            return prod(x ** sum(monomial % v**n == 0 for n in (1, 2)) for v, x in point.items())

        return Fraction(sum(c * value(m) for m, c in polynomial.numerators), polynomial.denominator)

    assert at_point(places.objective) == sum(p * leader[0, s] for s, p in game.start.items())
    assert all(0 <= point[v] <= size for v, size in places.variables.sizes.items())
    for i, k in enumerate(places.places):
        entries = [[kind, i] for kind in ("value", "visits", "mixes", "replies", "flow")]
        entries += [[kind, i, b] for kind in ("regret", "obeys", "reply") for b in k.reply]
        entries += [["pure", i, *pair] for pair in product(k.mix, repeat=2) if pure]
        for line in map(places.line, entries):
            found = at_point(line.polynomial)
            assert found == 0 if line.sign == IS_ZERO else found >= 0
