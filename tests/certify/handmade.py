"""Small certificates written without the solver, and the means to break one rule of them."""

import re
from fractions import Fraction

import pytest

import certify

GONE = object()
TINY = Fraction(1, 10**30)
HALVES = {"up": "1/2", "down": "1/2"}


def game(horizon, *moves, **more):
    """Each move is ("state leader follower", leader's reward, follower's, next if not "end")."""
    entries = [
        dict(zip(("state", "leader", "follower"), names.split(), strict=True))
        | {"reward": [leader, follower], "next": after[0] if after else "end"}
        for names, leader, follower, *after in moves
    ]
    keys = {"format": "exactlf-game/1", "horizon": horizon, "start": entries[0]["state"]}
    return keys | {"terminal": ["end"], "moves": entries} | more


def policy(start, **nodes):
    """Each node is (play, next)."""
    nodes = {name: {"play": play, "next": links} for name, (play, links) in nodes.items()}
    return {"format": "exactlf-policy/1", "start": start, "nodes": nodes}


def stationary(game, **plays):
    """A node for each view of the leader's. One that is not given plays its first action."""
    actions = {}
    for move in game["moves"]:
        view = game.get("observations", {}).get(move["state"], [move["state"]])[0]
        actions.setdefault(view, []).append(move["leader"])
    links = {view: view for view in actions}
    nodes = {v: (plays.get(v, own[0]), {a: dict(links) for a in own}) for v, own in actions.items()}
    return policy(links, **nodes)


def certificate(game, policy, lower, follower, upper=1000, leader="history", pure=False, **proof):
    claim = {"horizon": game["horizon"], "leader": leader, "deterministic": pure}
    claim |= {"lower": lower, "upper": upper, "follower": follower}
    keys = {"format": "exactlf-certificate/1", "claim": claim}
    return keys | {"game": game, "policy": policy, "proof": proof}


def cut(weight, bound, **deviations):
    return {"weight": weight, "bound": bound} | ({"deviations": deviations} if deviations else {})


def copied(value):
    """A copy in which no two places share an object."""
    if isinstance(value, dict):
        return {key: copied(item) for key, item in value.items()}
    return [copied(item) for item in value] if isinstance(value, list) else value


def changed(document, *changes):
    """A copy with, for each pair of arguments, the value at a path such as "a/0/b" set or GONE."""
    document = copied(document)
    for path, value in zip(changes[::2], changes[1::2], strict=True):
        place, keys = document, path.split("/")
        for key in keys[:-1]:
            place = place[int(key) if isinstance(place, list) else key]
        key = int(keys[-1]) if isinstance(place, list) else keys[-1]
        if value is GONE:
            del place[key]
        elif isinstance(place, list) and key == len(place):
            place.append(value)
        else:
            place[key] = copied(value)
    return document


def rejects(document, message):
    with pytest.raises(certify.Rejected, match=re.escape(message)) as caught:
        certify.check(document)
    assert not isinstance(caught.value, certify.PastLimit)


def proves(document, bound):
    """The proof gives exactly this bound."""
    assert certify.check(changed(document, "claim/upper", bound)).upper == Fraction(bound)
    rejects(changed(document, "claim/upper", Fraction(bound) - TINY), "gives the upper bound")


def matrix(horizon, after="end", **more):
    return game(
        horizon,
        ("s up left", 2, 1, after),
        ("s up right", 4, 0, after),
        ("s down left", 1, 0, after),
        ("s down right", 3, 1, after),
        **more,
    )


# The follower plays right if up has probability at most 1/2, so the value is 7/2.
COMMITMENT = certificate(matrix(1), stationary(matrix(1), s=HALVES), "7/2", "1/2")

# The same for ever, at discount 1/2.
_repeated = matrix("inf", "s", discount="1/2")
FOR_EVER = certificate(
    _repeated, stationary(_repeated, s=HALVES), 7, 1, values={"s": {"s": [7, 1]}}
)

# Quitting secures the follower 2 at matching pennies. To make it stay, the leader gives with
# probability 1/4, which costs it 1. Both are discounted by 1/2.
_wages = game(
    2,
    ("gate wait stay", 4, 0, "pay"),
    ("gate wait quit", 0, 0, "away"),
    ("pay keep wait", 0, 0),
    ("pay give wait", -4, 8),
    ("away up up", 0, 4),
    ("away up down", 0, 0),
    ("away down up", 0, 0),
    ("away down down", 0, 4),
    discount="1/2",
)
WAGES = certificate(
    _wages, stationary(_wages, pay={"keep": "3/4", "give": "1/4"}, away=HALVES), "7/2", 1
)

# A follower who saw the coin would call it, and earn 2. This one does not see it, and passes.
_coin = game(
    1,
    *[(f"{s} wait {b}", 0, 2 * (s == b)) for s in ("heads", "tails") for b in ("heads", "tails")],
    ("heads wait pass", 10, "3/2"),
    ("tails wait pass", 10, "3/2"),
    start={"heads": "1/2", "tails": "1/2"},
    observations={"heads": ["heads", "coin"], "tails": ["tails", "coin"]},
)
COIN = certificate(_coin, stationary(_coin), 10, "3/2")

# Saving and then cashing earns 4. A stationary leader must do one or the other.
_savings = game(2, ("s save wait", 1, 0, "s"), ("s cash wait", 3, 0))
SAVINGS = certificate(_savings, stationary(_savings, s="cash"), 3, 0, pure=True)
