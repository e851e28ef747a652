"""Whether a claim about a tiny game is true, by listing strategies. It uses nothing of `certify`.

Games and policies are read by the solver's readers, so a difference in reading shows too.
"""

from fractions import Fraction
from itertools import product

from exactlf import FOLLOWER, LEADER, Move, Node, Policy
from exactlf.formats.native import game_from_document, policy_from_document


def earned(game, policy):
    """(leader, follower) under the best response that the leader likes most, given documents."""
    game, policy = game_from_document(game), policy_from_document(policy)
    start = {
        (s, policy.start[game.seen(s, LEADER)]): p
        for s, p in game.start.items()
        if s in game.states
    }
    if game.horizon != "inf":
        return max(_outcomes(game, policy, start, game.horizon))[::-1]
    return _mean(start, _for_ever(game, policy, start))[::-1]


def in_class(game, policy, leader, deterministic):
    game, policy = game_from_document(game), policy_from_document(policy)
    layer = {(s, policy.start[game.seen(s, LEADER)]) for s in game.start if s in game.states}
    stages = len(game.states) * len(policy.nodes) if game.horizon == "inf" else game.horizon
    plays = {}
    for stage in range(stages):
        for s, node in layer:
            clock = stage if leader == "markov" else None
            plays.setdefault((clock, s), set()).add(frozenset(policy.nodes[node].play.items()))
        if stage + 1 < stages:
            layer = {at for where in layer for at in _any_next(game, policy, where)}
    pure = all(len(play) == 1 for found in plays.values() for play in found)
    memoryless = not game.hidden and all(len(found) == 1 for found in plays.values())
    return (pure or not deterministic) and (memoryless or leader == "history")


def attainable(game, leader, deterministic):
    """A value that some policy of the class earns.

    It is the best one at a finite horizon, and for a deterministic stationary leader. A stochastic
    leader without memory gets the best deterministic policy, or stationary one that mixes evenly.
    """
    from tests import brute_force  # slow to import

    if leader != "history" and not deterministic:
        mixing = (earned(game, policy)[0] for policy in _even_mixes(game))
        return max(
            attainable(game, "stationary" if game["horizon"] == "inf" else leader, True), *mixing
        )
    game = game_from_document(game)
    if not game.start.keys() & game.states:
        return 0
    if game.horizon != "inf":
        return brute_force.value(game, leader, deterministic)
    # Otherwise the best first stage, followed by any deterministic stationary policy.
    found = []
    for policy in _stationary_policies(game):
        values = _for_ever(game, policy, [(s, s) for s in game.states])
        found.append(
            _mean({(s, s): p for s, p in game.start.items() if s in game.states}, values)[1]
        )
        if leader != "stationary" and not game.hidden:
            moves = []
            for m in game.moves:
                later = _mean(
                    {(s, s): game.discount * p for s, p in m.next.items() if s in game.states},
                    values,
                )
                reward = m.reward[0] + later[1], m.reward[1] + later[0]
                moves.append(Move(m.state, m.leader, m.follower, m.next, reward))
            found.append(
                brute_force.value(game.replace(moves=moves, horizon=1), "history", deterministic)
            )
    return max(found)


def _even_mixes(document):
    """Stationary policies that play one action or all alike in each state, as documents."""
    game = game_from_document(document)
    links = {game.seen(s, LEADER): s for s in game.states}
    menus = [game.actions(s, LEADER) for s in game.states]
    for supports in product(*({menu[:1], menu[-1:], menu} for menu in map(tuple, menus))):
        nodes = {
            s: {"play": dict.fromkeys(own, f"1/{len(own)}"), "next": dict.fromkeys(own, links)}
            for s, own in zip(game.states, supports, strict=True)
        }
        yield {"format": "exactlf-policy/1", "start": links, "nodes": nodes}


def _stationary_policies(game):
    links = {game.seen(s, LEADER): s for s in game.states}
    for actions in product(*(game.actions(s, LEADER) for s in game.states)):
        rule = zip(game.states, actions, strict=True)
        yield Policy(links, {s: Node(a, {a: links}) for s, a in rule})


def _step(game, policy, weights, b, goes_on=True):
    """The rewards (follower, leader) of one stage, and the discounted weights of the next."""
    follower, leader, after = Fraction(0), Fraction(0), {}
    for (s, node), weight in weights.items():
        for a, x in policy.nodes[node].play.items():
            move = game.move(s, a, b)
            follower += weight * x * move.reward[1]
            leader += weight * x * move.reward[0]
            for target, p in move.next.items():
                if goes_on and target in game.states:
                    at = target, policy.nodes[node].next[a][game.seen(target, LEADER)]
                    after[at] = after.get(at, 0) + weight * x * p * game.discount
    return (follower, leader), after


def _any_next(game, policy, at):
    return {
        later for b in game.actions(at[0], FOLLOWER) for later in _step(game, policy, {at: 1}, b)[1]
    }


def _outcomes(game, policy, weights, stages):
    """(follower, leader) for every pure strategy of the follower's."""
    totals = {(0, 0)}
    for view in {game.seen(s, FOLLOWER) for s, _ in weights}:
        fitting = {at: p for at, p in weights.items() if game.seen(at[0], FOLLOWER) == view}
        here = set()
        for b in game.actions(next(iter(fitting))[0], FOLLOWER):
            (f, x), after = _step(game, policy, fitting, b, stages > 1)
            here |= {(f + g, x + y) for g, y in _outcomes(game, policy, after, stages - 1)}
        totals = {(f + g, x + y) for f, x in totals for g, y in here}
    return totals


def _for_ever(game, policy, start):
    """The best of the follower's stationary strategies at each (state, node), which it knows."""
    places = list(start)
    for at in places:
        places += sorted(_any_next(game, policy, at) - set(places))
    best = {}
    for reply in product(*(game.actions(s, FOLLOWER) for s, _ in places)):
        steps = [_step(game, policy, {at: 1}, b) for at, b in zip(places, reply, strict=True)]
        rows = [
            [Fraction(at == other) - after.get(other, 0) for other in places] + list(reward)
            for at, (reward, after) in zip(places, steps, strict=True)
        ]
        for i in range(len(rows)):  # Gauss-Jordan; the diagonal dominates
            pivot = [x / rows[i][i] for x in rows[i]]
            rows = [[x - row[i] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
            rows[i] = pivot
        for at, row in zip(places, rows, strict=True):
            best[at] = max(tuple(row[-2:]), best.get(at, ()))
    return best


def _mean(weights, values):
    return tuple(sum(p * values[at][i] for at, p in weights.items()) for i in (0, 1))
