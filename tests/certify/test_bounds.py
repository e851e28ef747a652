"""The rules on floors, ceilings and cuts."""

from fractions import Fraction

import pytest

from tests.certify.handmade import (
    COIN,
    COMMITMENT,
    FOR_EVER,
    GONE,
    HALVES,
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

PROVED = changed(
    WAGES,
    "proof/bounds",
    [
        {
            "gate": {
                "floor": 1,
                "secured_by": "quit",
                "ceiling": 4,
                "cuts": [cut(0, "7/2", stay={"quit": "1/2"})],
            }
        },
        {
            "pay": {"ceiling": 8, "cuts": [cut(0, 0), cut("1/2", 0), cut(1, 4)]},
            "away": {"floor": 2, "secured_by": HALVES, "ceiling": 4, "cuts": [cut(0, 0)]},
        },
    ],
)
EVEN = {"left": "1/2", "right": "1/2"}
LAST = {"s": {"floor": 1, "secured_by": EVEN, "ceiling": 2, "cuts": [cut(0, 8), cut(1, 8)]}}
# Against up, 4 + 8/2 - (1 + 1/2)/2. Against down, 3 + 1/2 + 8/2 - (0 + 1/2)/2.
FIRST = {"s": {"cuts": [cut(0, "29/4", right={"left": "1/2"})]}}
UNROLLED = changed(FOR_EVER, "proof/bounds", [FIRST, LAST])


def test_a_deviation_prices_the_followers_constraint():
    proves(PROVED, "7/2")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("1", GONE, "is not a list of 2"),
        ("2", {}, "is not a list of 2"),
        ("1/end", {}, "stage 1, state 'end': 'end' is not a state with moves"),
        ("1/gate", {"lemma": 1}, "unknown key 'lemma'"),
        ("0/gate", GONE, "state 'gate' has no entry at stage 0"),
        ("1/pay", GONE, "stage 0, state 'gate': state 'pay' has no entry at stage 1"),
        ("0/gate/floor", 1 + TINY, "the follower's mix does not secure the floor"),
        ("1/away/floor", 2 + TINY, "stage 1, state 'away': the follower's mix does not secure"),
        ("1/away/secured_by", "up", "the follower's mix does not secure"),
        ("1/away/secured_by", {"up": 1, "down": 1}, "the probabilities sum to 2"),
        ("1/away/secured_by", "stay", "'stay' is not an action of the follower"),
        ("1/away/secured_by", GONE, "floor and secured_by come together"),
        ("1/pay/secured_by", "wait", "floor and secured_by come together"),
        ("0/gate/secured_by", "stay", "a floor that it relies on is missing"),
        ("0/gate/ceiling", 4 - TINY, "the follower can get more than the ceiling"),
        ("1/pay/ceiling", 8 - TINY, "stage 1, state 'pay': the follower can get more"),
        ("1/away/ceiling", 4 - TINY, "the follower can get more than the ceiling"),
        ("1/away/ceiling", GONE, "a ceiling that it relies on is missing"),
        ("0/gate/cuts", [], "no cut covers the weight 0"),
        ("0/gate/cuts", [cut(1, 99)], "no cut covers the weight 0"),
        (
            "0/gate/cuts/0/bound",
            Fraction(7, 2) - TINY,
            "cut 0: exceeded when the follower plays 'stay'",
        ),
        ("0/gate/cuts/0/deviations", GONE, "exceeded when the follower plays 'stay'"),
        ("0/gate/cuts/0/deviations/quit", {"quit": -1}, "-1 is negative"),
        ("0/gate/cuts/0/deviations/quit", {"up": 0}, "'up' is not an action of the follower"),
        ("0/gate/cuts/0/deviations", {"up": {}}, "'up' is not an action of the follower"),
        ("0/gate/cuts/0/deviations/up", {}, "'up' is not an action of the follower"),
        ("1/away/cuts/0/bound", 8, "exceeded when the follower plays 'quit'"),
        ("1/pay/cuts/0/bound", -TINY, "state 'pay': cut 0: exceeded"),
        ("1/pay/cuts/2/bound", 4 - TINY, "state 'pay': cut 2: exceeded"),
        ("1/pay/cuts/0/weight", -1, "-1 is negative"),
        ("1/pay/cuts/0/weight", "1/2", "the weights of the cuts do not increase"),
        ("1/pay/cuts/3", cut("3/4", 9), "the weights of the cuts do not increase"),
        ("1/pay/cuts", [cut(1, 4)], "no cut covers the weight 1/2"),
    ],
)
def test_each_rule_of_the_bounds(path, value, message):
    rejects(changed(PROVED, f"proof/bounds/{path}", value), message)


@pytest.mark.parametrize(
    ("cuts", "at_one_half"),
    [
        ([cut("1/4", 1), cut(1, 7)], 3),
        ([cut(0, 0), cut("1/4", 1), cut("3/4", 4), cut(2, 50)], Fraction(5, 2)),
        ([cut(0, 5), cut("1/4", 1)], 1 + Fraction(8, 4)),  # past the last, by the ceiling
    ],
)
def test_the_checker_derives_the_cuts_in_between(cuts, at_one_half):
    bound = Fraction(7, 2) + Fraction(at_one_half, 2)
    derived = changed(
        PROVED, "proof/bounds/1/pay/cuts", cuts, "proof/bounds/0/gate/cuts/0/bound", bound
    )
    proves(derived, bound)
    rejects(changed(derived, "proof/bounds/0/gate/cuts/0/bound", bound - TINY), "exceeded")


def test_no_cut_lies_past_the_last_without_a_ceiling():
    bare = changed(
        PROVED, "proof/bounds/1/pay", {"cuts": [cut(0, 0)]}, "proof/bounds/0/gate/ceiling", GONE
    )
    rejects(bare, "cut 0: a ceiling that it relies on is missing")


@pytest.mark.parametrize("path", ["0/gate/cuts/0/mixture", "1/pay/cuts/1/mixture", "1/pay/mixture"])
def test_a_certificate_cannot_supply_its_own_mixture_of_cuts(path):
    rejects(changed(PROVED, f"proof/bounds/{path}", {"0": "1/4", "1": "1/4"}), "unknown key")


def test_each_action_reads_the_next_cut_at_its_own_weight():
    """Both actions lead to t, where H(λ) = -λ. Only the one with a deviation may use H(1)."""
    fork = game(2, ("s wait x", 1, 0, "t"), ("s wait y", 1, 0, "t"), ("t wait wait", 0, -1))
    last = {"t": {"floor": -1, "secured_by": "wait", "cuts": [cut(0, 0), cut(1, -1)]}}
    for deviations in ({"x": {"y": 1}}, {"y": {"x": 1}}, {"x": {"x": "1/4", "y": "3/4"}}):
        first = {"s": {"cuts": [cut(0, 1, **deviations)]}}
        proved = certificate(fork, stationary(fork), 1, -1, bounds=[first, last])
        proves(proved, 1)
        rejects(changed(proved, "proof/bounds/0/s/cuts/0/bound", 1 - TINY), "exceeded")


def test_a_cut_rests_on_the_very_next_stage():
    loop = game(3, ("s go go", 1, 0, "s"), ("u go go", 9, 0))
    bounds = [{"s": {"cuts": [cut(0, bound)]}} for bound in (3, 2, 1)]
    proved = certificate(loop, stationary(loop), 3, 0, bounds=bounds)
    proves(proved, 3)
    rejects(changed(proved, "proof/bounds/0/s/cuts/0/bound", 2), "exceeded")


def test_several_deviations_add_up():
    bounds = [{"s": {"cuts": [cut(1, 4, right={"left": "1/2", "right": 9})]}}]
    # Against down: 3 + (1 + 1/2 + 9) - 9.
    rejects(changed(COMMITMENT, "proof/bounds", bounds), "exceeded when the follower plays 'right'")
    bounds[0]["s"]["cuts"] = [cut(0, "7/2", right={"left": "1/2", "right": 9})]
    proves(changed(COMMITMENT, "proof/bounds", bounds), "7/2")


def test_the_bound_is_the_mean_over_the_start():
    bounds = [{"heads": {"cuts": [cut(0, 10)]}, "tails": {"cuts": [cut(0, 14)]}}]
    start = {"heads": "1/4", "tails": "1/4", "end": "1/2"}
    proves(
        changed(
            COIN,
            "game/start",
            start,
            "claim/lower",
            5,
            "claim/follower",
            "3/4",
            "proof/bounds",
            bounds,
        ),
        6,
    )


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (lambda s: {"floor": 2, "secured_by": s, "cuts": [cut(0, 10)]}, "floors are unsound"),
        (lambda s: {"cuts": [cut(0, 0, **{"pass": {s: 20}})]}, "deviations are unsound"),
    ],
)
def test_bounds_that_assume_a_seen_state_are_rejected_where_it_is_hidden(entry, message):
    """Both are true of a follower who sees the coin, and false of this one."""
    hidden = changed(COIN, "proof/bounds", [{s: entry(s) for s in ("heads", "tails")}])
    rejects(hidden, f"{message} where the state is hidden")
    seen = changed(hidden, "game/observations", GONE, "claim/lower", 0, "claim/follower", 2)
    proves(seen, entry("heads")["cuts"][0]["bound"])
    views = {s: ["coin", s] for s in ("heads", "tails")}
    blind_leader = changed(seen, "game/observations", views, "policy/start/coin", "heads")
    rejects(blind_leader, message)


def test_bounds_on_joint_play_serve_where_the_state_is_hidden():
    entry = {"ceiling": 2, "cuts": [cut(0, 10), cut(2, 13)]}
    proves(changed(COIN, "proof/bounds", [{"heads": entry, "tails": entry}]), 10)


def test_the_last_stage_stands_for_all_later_ones():
    proves(UNROLLED, "29/4")
    proves(changed(FOR_EVER, "proof/bounds", [FIRST, LAST, LAST]), "29/4")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("0/s/cuts/0/bound", Fraction(29, 4) - TINY, "stage 0, state 's': cut 0: exceeded"),
        ("1/s/cuts/0/bound", 8 - TINY, "stage 1, state 's': cut 0: exceeded"),
        ("1/s/ceiling", 2 - TINY, "more than the ceiling"),
        ("1/s/cuts/0/deviations", {"right": {"left": 0}}, "the stage that refers to itself"),
    ],
)
def test_each_rule_at_an_infinite_horizon(path, value, message):
    rejects(changed(UNROLLED, f"proof/bounds/{path}", value), message)


def test_a_floor_for_ever_must_hold_against_itself():
    rejects(changed(FOR_EVER, "proof/bounds", [changed(LAST, "s/floor", 1 + TINY)]), "secure")


def test_a_cyclic_cut_with_deviations_is_rejected():
    cyclic = changed(LAST, "s/cuts/0", cut(0, "15/2", right={"left": "1/2"}))
    rejects(changed(FOR_EVER, "proof/bounds", [cyclic]), "the stage that refers to itself")


def test_bounds_for_ever_need_a_stage():
    rejects(changed(FOR_EVER, "proof/bounds", []), "there is no stage")
