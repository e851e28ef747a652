"""The rules on histories, rows and multipliers."""

from fractions import Fraction
from random import Random

import pytest

from certify.bounds import Bounds
from certify.game import read_game
from certify.limits import Meter
from certify.tree import tree_bound
from tests.certify.handmade import (
    COIN,
    COMMITMENT,
    FOR_EVER,
    GONE,
    WAGES,
    certificate,
    changed,
    cut,
    game,
    proves,
    rejects,
    stationary,
)
from tests.certify.random_games import STATES, random_game
from tests.certify.relaxation import EQUATIONS, Relaxation

LEFT, RIGHT = [0, "left"], [0, "right"]
# Half of "right is as good as left" turns the rewards against right into 7/2 each.
MULTIPLIERS = [[0, 1], [1, "1/2"], [2, "1/2"], [3, "7/2"], [4, "7/2"], [5, "7/2"]]
ROWS = [["gain", 0], ["obey", RIGHT], ["deviate", RIGHT, LEFT]]
ROWS += [["split", 0, [0, "up"]], ["split", 0, [0, "down"]], ["flow", None, 0]]
PROVED = changed(
    COMMITMENT,
    "proof/tree",
    {
        "leader": [[None, "s"]],
        "follower": [[None, "s"]],
        "rows": ROWS,
        "nodes": [{"multipliers": MULTIPLIERS}],
    },
)


def with_nodes(*nodes):
    return changed(PROVED, "proof/tree/nodes", list(nodes))


def bare(document, follower, *rows):
    tree = {"leader": [], "follower": follower, "rows": list(rows), "nodes": [{}]}
    return changed(document, "proof/tree", tree)


def test_multipliers_turn_rows_into_a_bound():
    proves(PROVED, "7/2")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("rows", GONE, "tree: the key 'rows' is missing"),
        ("closed", [[0, [0, "up"]]], "tree: unknown key 'closed'"),
        ("leader/1", [None, "end"], "history 1: 'end' is not seen"),
        ("leader/1", [None], "is not a list of 2"),
        ("leader/1", [[1, "up"], "s"], "1 is not the index of a listed history"),
        ("leader/1", [LEFT, "s"], "'left' is not an action there"),
        ("follower/1", [None, "t"], "history 1: the follower cannot see 't' there"),
        ("follower/1", [None, []], "[] is not a name"),
        ("follower/1", [LEFT, "s"], "the follower cannot see 's' there"),
        ("rows/6", [], "row 6: None is not a kind of row"),
        ("rows/6", ["read", 0], "'read' is not a kind of row"),
        ("rows/6", ["carry"], "[] is not a list of 1"),
        ("rows/6", ["carry", 1], "1 is not the index of a listed history"),
        ("rows/6", ["carry", -1], "-1 is not the index"),
        ("rows/6", ["carry", False], "False is not the index"),
        ("rows/6", ["obey", [0, "up"]], "'up' is not an action there"),
        ("rows/6", ["obey", [0]], "is not a list of 2"),
        ("rows/6", ["obey", None], "the row needs an action"),
        ("rows/6", ["deviate", LEFT, None], "the row needs an action"),
        ("rows/6", ["floor", None, 0], "the proof has no bounds"),
        ("rows/6", ["cut", 0, -1], "-1 is negative"),
        # A floor or a cut cannot be limited to some of the leader's histories.
        ("rows/6", ["floor", None, 0, [0]], "is not a list of 2"),
        ("rows/6", ["cut", 0, 0, [0]], "is not a list of 2"),
        ("nodes", [], "a branch is missing"),
        ("nodes/1", {}, "node 1: belongs to no branch"),
        ("nodes/0/branch", 0, "a branch is missing"),
        ("nodes/0/branch", 1, "1 is not the index of a listed history"),
        ("nodes/0/bound", 0, "unknown key 'bound'"),
        ("nodes/0/multipliers/6", [6, 0], "6 is not the index of a row"),
        ("nodes/0/multipliers/6", [-1, 0], "-1 is not the index of a row"),
        ("nodes/0/multipliers/6", [0], "is not a list of 2"),
        ("nodes/0/multipliers/6", [0, 0.0], "0.0 is not an exact number"),
    ],
)
def test_each_rule_of_the_tree(path, value, message):
    rejects(changed(PROVED, f"proof/tree/{path}", value), message)


@pytest.mark.parametrize(
    "row",
    [*ROWS, ["carry", 0], ["tell", 0, 0], ["floor", None, 0], ["ceiling", 0], ["cut", 0, 1]],
    ids=lambda row: row[0],
)
def test_only_an_equation_takes_a_negative_multiplier(row):
    entry = {"floor": 0, "secured_by": "left", "ceiling": 1, "cuts": [cut(0, 4)]}
    both = [*MULTIPLIERS, [6, "1/3"], [6, "-1/3"], [0, 0]]
    signed = changed(
        with_nodes({"multipliers": both}), "proof/tree/rows/6", row, "proof/bounds", [{"s": entry}]
    )
    if row[0] in EQUATIONS:
        proves(signed, "7/2")
    else:
        rejects(signed, "the multiplier -1/3 of row 6, an inequality, is negative")


def test_a_case_drops_the_actions_that_it_rules_out():
    # Against left the rewards are 2 and 1, and against right 4 and 3.
    gain, best = {"multipliers": [[0, 1]]}, {"multipliers": MULTIPLIERS}
    proves(with_nodes({"branch": 0}, gain, best), "7/2")
    proves(with_nodes({"branch": 0}, best, gain), 4)
    proves(with_nodes(best | {"branch": 0}, {}, {}), "7/2")
    proves(with_nodes({"branch": 0}, best, {}), 4)
    rejects(with_nodes({"branch": 0}, best), "a branch is missing")


# Against up the follower plays left, which pays 2. Against down it plays right, which pays 3.
UP = {"multipliers": [[0, 1], [1, 2], [2, 2], [3, 2], [5, 2]]}
DOWN = {"multipliers": [[0, 1], [4, 3], [5, 3]]}
PURE = changed(
    with_nodes({"commit": 0}, UP, DOWN),
    *("format", "exactlf-certificate/2", "policy/nodes/s/play", "down"),
    *("claim/deterministic", True, "claim/lower", 3, "claim/follower", 1),
)


def test_a_case_drops_the_leaders_actions_that_it_rules_out():
    proves(PURE, 3)
    proves(changed(PURE, "proof/tree/nodes", [{"commit": 0}, DOWN, UP]), 4)
    both = [{"commit": 0}, {"branch": 0}, {"multipliers": [[0, 1]]}, UP, DOWN]
    proves(changed(PURE, "proof/tree/nodes", both), 3)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("claim/deterministic", False, "node 0: only a deterministic leader commits"),
        ("format", "exactlf-certificate/1", "commit needs the format exactlf-certificate/2"),
        ("proof/tree/nodes/0/branch", 0, "unknown key 'branch'"),
        ("proof/tree/nodes/0/commit", 1, "1 is not the index of a listed history"),
        ("proof/tree/nodes/2", GONE, "a branch is missing"),
        ("proof/tree/nodes/1/commit", 0, "branches on a choice that is already made"),
    ],
)
def test_each_rule_of_branching_on_the_leader(path, value, message):
    rejects(changed(PURE, path, value), message)


def test_rows_and_histories_may_be_listed_twice_and_stay_the_same():
    twice = changed(
        PROVED, "proof/tree/follower/1", [None, "s"], "proof/tree/leader/1", [None, "s"]
    )
    twice = changed(twice, "proof/tree/rows/6", ["flow", None, 1], "proof/tree/rows/0", ["gain", 1])
    proves(
        changed(twice, "proof/tree/nodes/0/multipliers", [*MULTIPLIERS[:5], [5, 1], [6, "5/2"]]),
        "7/2",
    )
    nodes = [{"branch": 0}, {"branch": 1}, {}, {}, {}]
    rejects(changed(twice, "proof/tree/nodes", nodes), "branches on a choice that is already made")


def test_forced_actions_have_weight_exactly_1():
    toll = game(1, ("s go go", -3, 0))
    paid = bare(certificate(toll, stationary(toll), -3, 0), [[None, "s"]], ["gain", 0])
    proves(changed(paid, "proof/tree/nodes/0/multipliers", [[0, 1]]), -3)
    # Three quarters of the row leave w/4, and |w| is at most 3.
    proves(changed(paid, "proof/tree/nodes/0/multipliers", [[0, "3/4"]]), "-3/2")


def test_a_tree_inherits_the_bound_of_the_earlier_parts():
    bounds = [{"s": {"cuts": [cut(0, "15/4", right={"left": "1/2"})]}}]
    proves(changed(with_nodes({"multipliers": []}), "proof/bounds", bounds), "15/4")


def test_no_history_passes_the_horizon():
    history = [[None, "gate"], [[0, "stay"], "pay"]]
    proves(bare(WAGES, history), 8)
    short = changed(
        WAGES, "game/horizon", 1, "claim/horizon", 1, "claim/lower", 4, "claim/follower", 0
    )
    rejects(bare(short, history), "the follower cannot see 'pay' there")


def test_a_tree_needs_a_finite_horizon():
    rejects(bare(FOR_EVER, []), "a tree needs a finite horizon")


def test_the_follower_has_no_history_for_what_it_cannot_see_and_no_floor_there():
    rejects(bare(COIN, [[None, "heads"]]), "the follower cannot see 'heads' there")
    bounds = [{s: {"cuts": [cut(0, 10)]} for s in ("heads", "tails")}]
    floored = changed(bare(COIN, [[None, "coin"]], ["floor", None, 0]), "proof/bounds", bounds)
    rejects(floored, "row 0: a floor that it relies on is missing")


@pytest.mark.parametrize("seed", range(30))
def test_any_multipliers_give_the_bound_that_the_specification_says(seed):
    random, horizon = Random(seed), 3 if seed % 10 == 9 else 2
    document = random_game(random, horizon, hidden=seed % 3 == 0)
    meter = Meter()
    rules = read_game(document, meter)

    def entry(stage, s):
        def loose():
            return 10 * (horizon - stage) + Fraction(random.randint(0, 9), 7)

        floor = {} if rules.hidden else {"floor": -loose(), "secured_by": "x"}
        return floor | {"ceiling": loose(), "cuts": [cut(0, loose()), cut(1, loose())]}

    figures = [{s: entry(stage, s) for s in STATES} for stage in range(horizon)]
    bounds = Bounds(rules, figures, rules.every_action, meter)
    written = Relaxation(document, figures, weights=[Fraction(1, 3), 2])
    multipliers = {}
    for kind in sorted({name[0] for name in written.rows}):
        for name in random.choices([name for name in written.rows if name[0] == kind], k=4):
            multipliers[name] = Fraction(
                random.randint(-9 * (kind in EQUATIONS), 9), random.randint(1, 4)
            )
    tree = written.tree(multipliers, {})
    assert tree_bound(rules, tree, bounds, Fraction(10**9), meter) == written.bound(multipliers, {})
    at, actions = random.choice(list(written.actions[1].items()))
    tree["nodes"] = [{"branch": list(written.actions[1]).index(at)}, *tree["nodes"] * len(actions)]
    expected = max(written.bound(multipliers, {at: b}) for b in actions)
    assert tree_bound(rules, tree, bounds, Fraction(10**9), meter) == expected
