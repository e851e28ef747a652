"""The part `joint`, the cuts that rely on it, and the part `beliefs`."""

from fractions import Fraction

import pytest

import certify
from certify.joint import Polygon
from certify.limits import Meter
from tests.certify.handmade import (
    COIN,
    COMMITMENT,
    FOR_EVER,
    GONE,
    HALVES,
    TINY,
    certificate,
    changed,
    cut,
    game,
    policy,
    proves,
    rejects,
    stationary,
)

VERSION_2 = "format", "exactlf-certificate/2"


def polygon(least, most, *cuts):
    return {"least": least, "most": most, "cuts": [list(each) for each in cuts]}


def imitation(share, weight, **deviations):
    return {"share": share, "weight": weight, "deviations": deviations}


# Shirking gains the follower 1, and half of the time it leads to `pay` as working does. Wages there
# are 2 or 6, at half the worth for the discount. With wages w, work earns w/2 and shirking 1 + w/4,
# so work needs w = 4, which costs the leader 1/2. Version 1 has the shirker paid 2, and so w = 3.
_shop = game(
    2,
    ("shop wait work", 4, 0, "pay"),
    ("shop wait shirk", 0, 1, {"pay": "1/2", "end": "1/2"}),
    ("pay keep wait", 0, 2),
    ("pay give wait", -2, 6),
    discount="1/2",
)
_pay = {"floor": 2, "secured_by": "wait", "ceiling": 6, "cuts": [cut(-1, -2), cut("1/2", 1)]}
_work = cut(0, "7/2", work={"shirk": 1}) | {
    "imitations": {"work": {"pay": imitation(1, "1/2", shirk=1)}}
}
SHOP = changed(
    certificate(
        _shop,
        stationary(_shop, pay={"keep": "1/2", "give": "1/2"}),
        "7/2",
        2,
        bounds=[{"shop": {"cuts": [_work]}}, {"pay": _pay}],
        joint=[{}, {"pay": polygon(2, 6, (0, 0), ("1/2", 1))}],
    ),
    *VERSION_2,
)
CUT = "proof/bounds/0/shop/cuts/0"
IMITATION = f"{CUT}/imitations/work/pay"


def test_a_deviation_that_cannot_be_told_from_obeying_gets_the_same_wages():
    proves(SHOP, "7/2")
    rejects(changed(SHOP, f"{CUT}/imitations", GONE), "exceeded when the follower plays 'work'")


@pytest.mark.parametrize(
    ("mu", "share", "weight", "nu", "bound"),
    [
        # 4 - 3μ/2 + κ H(ω)/2 + J((1 - κ)/2, (μ - κω)/2 - ν/4) + ν/2, worked by hand.
        (1, 1, "1/2", 1, "7/2"),
        (1, 0, 0, 1, "7/2"),  # J between two cuts
        (1, "1/2", "1/2", 1, "7/2"),
        (1, 1, 0, 1, "9/2"),  # J(0, 1/4) takes `most`
        (1, 1, 1, 1, "9/2"),  # J(0, -1/4) takes `least`, and H(1) the ceiling
        (1, "1/2", 2, 1, 5),  # J before the first cut
        (1, "1/2", -1, 1, 5),  # J past the last cut, and a negative weight
        (2, 1, "3/2", 2, 5),
        (2, 1, 2, 0, 6),  # as in version 1
    ],
)
def test_the_rule_gives_exactly_its_formula(mu, share, weight, nu, bound):
    chosen = IMITATION, imitation(share, weight, shirk=nu), f"{CUT}/deviations/work/shirk", mu
    proves(changed(SHOP, *chosen, f"{CUT}/bound", bound), bound)
    rejects(changed(SHOP, *chosen, f"{CUT}/bound", Fraction(bound) - TINY), "exceeded")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (f"{IMITATION}/share", 1 + TINY, "the share is above 1"),
        (f"{IMITATION}/share", -TINY, "is negative"),
        (f"{IMITATION}/share", GONE, "the key 'share' is missing"),
        (f"{IMITATION}/deviations/shirk", 1 + TINY, "more of a deviation imitates than there is"),
        (f"{IMITATION}/deviations/shirk", -TINY, "is negative"),
        (f"{IMITATION}/deviations/work", 0, "'work' is not a deviation of the cut"),
        (f"{IMITATION}/weight", -1 - TINY, "no cut covers the weight"),
        (f"{CUT}/imitations/rest", {}, "'rest' is not an action of the follower"),
        (f"{CUT}/imitations/work/end", imitation(1, 0), "'end' has no joint polygon at stage 1"),
        ("proof/joint/1/pay", GONE, "'pay' has no joint polygon at stage 1"),
        ("proof/joint", GONE, "unknown key 'imitations'"),
        (
            "proof/bounds/1/pay/cuts/1/imitations",
            {"wait": {"pay": imitation(1, 0)}},
            "no joint polygon at stage 2",
        ),
        ("proof/joint/1/pay/most", 6 - TINY, "'give' against 'wait' goes beyond `most`"),
        ("proof/joint/1/pay/least", 2 + TINY, "'keep' against 'wait' goes beyond `least`"),
        ("proof/joint/1/pay/cuts/1/1", 1 - TINY, "joint: stage 1, state 'pay': 'keep' against"),
        ("proof/joint/1/pay/cuts/1/0", 0, "the weights of the cuts do not increase"),
        ("proof/joint/1/pay/cuts", [], "there is no cut"),
        ("proof/joint/1/end", polygon(0, 0, (0, 0)), "'end' is not a state with moves"),
        ("proof/joint/1/pay/floor", 0, "unknown key 'floor'"),
        ("proof/joint/1/pay/cuts", {}, "is not a list"),
        ("proof/joint/1", [], "is not an object"),
        (f"{CUT}/deviations/work/rest", 0, "'rest' is not an action of the follower"),
        (f"{CUT}/imitations", [], "is not an object"),
        (f"{CUT}/imitations/work", [], "is not an object"),
        (f"{IMITATION}/deviations", [], "is not an object"),
        ("proof/joint", [{}], "is not a list of 2"),
    ],
)
def test_breaking_one_rule_is_rejected(path, value, message):
    rejects(changed(SHOP, f"{CUT}/bound", 100, path, value), message)


def test_only_an_action_of_the_follower_imitates():
    changes = f"{CUT}/deviations/work/rest", 0, f"{IMITATION}/deviations/rest", 0
    rejects(changed(SHOP, *changes), "'rest' is not an action of the follower")


def test_a_polygon_counts_the_next_stage():
    """Working and then each wage gives (4, 1) and (3, 3). Shirking gives (0, 3/2) and (-1/2, 5/2)."""
    whole = changed(SHOP, "proof/joint/0/shop", polygon(1, 3, (-1, 3), ("1/4", "17/4"), (1, 6)))
    proves(whole, "7/2")
    for i, (_, bound) in enumerate(whole["proof"]["joint"][0]["shop"]["cuts"]):
        lowered = f"proof/joint/0/shop/cuts/{i}/1", Fraction(bound) - TINY
        rejects(changed(whole, *lowered), f"goes beyond cut {i}")
    rejects(changed(whole, "proof/joint/0/shop/least", 1 + TINY), "goes beyond `least`")
    rejects(changed(whole, "proof/joint/0/shop/most", 3 - TINY), "goes beyond `most`")


@pytest.mark.parametrize(
    ("alpha", "beta", "most"),
    [(1, 0, 6), (2, 4, 14), ("1/2", "7/4", "21/4"), (4, 8, 28), (1, 5, 17), (0, 2, 10), (0, -2, 2)],
)
def test_a_polygon_is_interpolated_and_goes_on_along_its_ends(alpha, beta, most):
    sides = Polygon(polygon(-1, 5, (1, 5), (3, 9), (4, 12)), Meter())
    assert sides.toward(Fraction(alpha), Fraction(beta)) == Fraction(most)


def test_every_polygon_of_every_stage_is_checked_against_the_next():
    moves = [(f"{s} wait wait", 1, 1, {"s": "1/2", "t": "1/2"}) for s in "st"]
    joint = [{s: polygon(left, left, (0, left)) for s in "st"} for left in (3, 2, 1)]
    walk = game(3, *moves)
    document = changed(certificate(walk, stationary(walk), 3, 3, joint=joint), *VERSION_2)
    proves(document, 3)
    rejects(changed(document, "proof/joint/1/t/cuts/0/1", 2 - TINY), "stage 1, state 't'")


def test_an_imitation_takes_the_next_stages_figures_and_the_chance_of_each_action():
    """A stage later nothing changes but the discount. Leaving never leads to `pay`, so gains nothing."""
    first = game(3, ("door wait wait", 0, 0, "shop"), ("shop wait leave", 0, 0))["moves"]
    later = changed(
        SHOP,
        *(f"{CUT}/deviations/work/leave", "1/2", f"{IMITATION}/deviations/leave", "1/2"),
        *(f"{IMITATION}/weight", 1, f"{CUT}/bound", 5),
        *("game/moves", first[:1] + _shop["moves"] + first[1:], "game/start", "door"),
        *("game/horizon", 3, "claim/horizon", 3, "claim/lower", "7/4", "claim/follower", 1),
    )
    later["policy"] = stationary(later["game"], pay={"keep": "1/2", "give": "1/2"})
    later["proof"]["joint"].insert(0, {})
    later["proof"]["bounds"].insert(0, {"door": {"cuts": [cut(0, "5/2")]}})
    proves(later, "5/2")
    rejects(changed(later, "proof/bounds/1/shop/cuts/0/bound", 5 - TINY), "exceeded")


def test_a_negative_weight_needs_the_part_joint():
    plain = changed(SHOP, f"{CUT}/imitations", GONE, f"{CUT}/bound", "9/2")
    proves(plain, "9/2")
    rejects(changed(plain, "proof/joint", GONE), "-1 is negative")


def test_imitations_are_rejected_where_the_state_is_hidden():
    cuts = [cut(0, 10) | {"imitations": {"pass": {}}}]
    hidden = "proof", {"joint": [{}], "bounds": [{"heads": {"cuts": cuts}}]}
    rejects(changed(COIN, *VERSION_2, *hidden), "unsound where the state is hidden")


def test_with_the_part_joint_a_stage_that_refers_to_itself_may_have_deviations():
    """Whatever the follower does the game repeats, so the value is twice that of one stage."""
    imitations = {"right": {"s": imitation(1, 0, left="1/2")}}
    cuts = [cut(0, 7, right={"left": "1/2"}) | {"imitations": imitations}]
    entry = {"floor": 1, "secured_by": {"left": "1/2", "right": "1/2"}, "cuts": cuts}
    parts = "proof/bounds", [{"s": entry}], "proof/joint", [{"s": polygon(0, 2, (0, 8))}]
    document = changed(FOR_EVER, *VERSION_2, *parts)
    proves(document, 7)
    rejects(changed(document, "proof/bounds/0/s/cuts/0/bound", 7 - TINY), "exceeded")
    rejects(changed(document, "proof/joint/0/s/cuts/0/1", 8 - TINY), "goes beyond cut 0")
    rejects(changed(document, "proof/joint", []), "there is no stage")


# The leader tosses a coin, unseen, and keeps to it for two stages.
_twice = policy(
    {"s": "toss"},
    toss=(HALVES, {"up": {"s": "up"}, "down": {"s": "down"}}),
    up=("up", {"up": {"s": "toss"}}),
    down=("down", {"down": {"s": "toss"}}),
)
_unsure = {"weights": {"up": {"s": "1/2"}, "down": {"s": "1/2"}}, "values": [7, 1]}
_if_told = {
    "toss": {"s": ["19/3", "4/3"]},
    "up": {"s": ["31/6", "5/3"]},
    "down": {"s": ["37/6", "5/3"]},
}
TWICE = changed(
    FOR_EVER,
    *VERSION_2,
    *("policy", _twice),
    *("proof", {"values": {"toss": {"s": [7, 1]}}, "beliefs": [_unsure]}),
)


def test_a_mixed_belief_takes_its_values_from_the_list():
    assert certify.check(TWICE).lower == 7
    proof = TWICE["proof"]
    assert certify.evaluate(TWICE["game"], _twice, **proof).leader == 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("proof/beliefs", GONE), "the node must follow from the states seen"),
        (("proof/beliefs/0/weights/up/s", "1/3"), "no values for node 'up'"),
        (  # Told the toss, the follower would match it, so these are its values.
            ("proof/beliefs", [], "proof/values", _if_told, "claim/lower", "19/3"),
            "at node 'toss' in state 's', every best action of the follower leads to a belief",
        ),
        (("proof/beliefs", {}), "is not a list"),
        (("proof/beliefs/0/stage", 0), "unknown key 'stage'"),
        (("proof/beliefs/0/weights", []), "is not an object"),
        (("proof/beliefs/0/weights/up", []), "is not an object"),
        (("proof/beliefs/1", _unsure), "a belief is listed twice"),
        (("proof/beliefs/0/values", [7, 2]), "Bellman's equation fails"),
        (  # the equation holds at `toss`, and fails at the mixed belief alone
            ("proof/beliefs/0/values", [9, 1], "proof/values/toss/s", [8, 1], "claim/lower", 8),
            "Bellman's equation fails at node 'up'",
        ),
    ],
)
def test_a_wrong_list_of_beliefs_is_rejected(changes, message):
    rejects(changed(TWICE, *changes), message)


# Shirking gains 1. Half of the time the leader audits, which shows it, and then it stops paying for
# ever, unseen. An audit of honest work leads to `clean`.
_audits = game(
    "inf",
    ("s trust work", 2, 2, "s"),
    ("s trust shirk", 0, 3, "s"),
    ("s audit work", 2, 2, "clean"),
    ("s audit shirk", 0, 3, "s"),
    ("s fire work", 0, 0, "s"),
    ("s fire shirk", 0, 0, "s"),
    ("clean wait wait", 2, 2, "s"),
    discount="1/2",
)
_grim = policy(
    {"s": "calm"},
    calm=(
        {"trust": "1/2", "audit": "1/2"},
        {"trust": {"s": "calm"}, "audit": {"s": "grim", "clean": "glad"}},
    ),
    glad=("wait", {"wait": {"s": "calm"}}),
    grim=("fire", {"fire": {"s": "grim"}}),
)
_values = {"calm": {"s": [4, 4]}, "glad": {"clean": [4, 4]}, "grim": {"s": [0, 0]}}
AUDITS = changed(certificate(_audits, _grim, 4, 4, values=_values, beliefs=[]), *VERSION_2)


def test_a_deviation_may_be_valued_as_if_the_follower_were_told_the_node():
    """Shirking then ties with work, at 3 + (4 + 0)/4."""
    assert certify.check(AUDITS).lower == 4
    rejects(changed(AUDITS, "proof/beliefs", GONE), "the node must follow from the states seen")
    shirk_first = changed(_audits, "moves", _audits["moves"][::-1])
    path = certify.evaluate(shirk_first, _grim, **AUDITS["proof"]).path
    assert [decision.action for decision in path] == ["work", "wait"]


def test_a_best_action_that_is_told_is_rejected_even_if_another_is_as_good_for_the_follower():
    liked = "game/moves/1/reward", [20, 3], "claim/lower", "40/3"
    values = "proof/values/calm/s", ["40/3", 4], "proof/values/glad/clean", ["26/3", 4]
    rejects(changed(AUDITS, *liked, *values), "every best action of the follower leads to a belief")


def test_a_follower_whose_beliefs_never_repeat_is_not_called_a_best_response():
    shirker = policy({"s": "n"}, n=("shirk", {"shirk": {"s": "n"}}))
    with pytest.raises(certify.Rejected, match="its beliefs never repeat"):
        certify.evaluate(_audits, _grim, follower=shirker, **AUDITS["proof"])


def test_the_follower_is_not_told_the_start():
    forever = "game/horizon", "inf", "claim/horizon", "inf", "game/discount", "1/2"
    rejects(changed(COIN, *VERSION_2, *forever, "proof/beliefs", []), "at the start is not listed")


def test_beliefs_are_rejected_at_a_finite_horizon():
    rejects(changed(COMMITMENT, *VERSION_2, "proof/beliefs", [_unsure]), "only an infinite horizon")
