"""The fastest floating-point peer that suits a game. Building its model is not timed."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.peers import one_stage
from benchmarks.peers.big_m import big_m_milp
from benchmarks.peers.correlated import correlated_milp, is_zero_sum, zero_sum_lp
from benchmarks.peers.sequence_form import Tree
from benchmarks.peers.solvers import on_highs, on_scip
from exactlf import FOLLOWER, LEADER, Game


class Peer(NamedTuple):
    """Where none finished, `seconds` is the cap and there is no value."""

    seconds: float
    value: float | None
    name: str


def fastest_peer(game: Game, cap: float) -> Peer:
    if game.horizon == 1 and len({game.seen(s, LEADER) for s in game.start}) == 1:
        return _of_one_stage(game, cap)
    tree, best = Tree(game), Peer(cap, None, "none finished")
    builders = {"correlated MILP": correlated_milp, "big-M MILP": big_m_milp}
    for kind, builder in ({"zero-sum LP": zero_sum_lp} if is_zero_sum(tree) else builders).items():
        model = builder(tree)
        for name, solver in (("HiGHS", on_highs), ("SCIP", on_scip)):
            seconds, value = solver(model, best.seconds)  # it need only try to beat the best
            if value is not None and seconds < best.seconds:
                best = Peer(seconds, value, f"{kind}, {name}")
    return best


def _of_one_stage(game: Game, cap: float) -> Peer:
    def cells(state: str) -> list[list[tuple[object, object]]]:
        rows, columns = game.actions(state, LEADER), game.actions(state, FOLLOWER)
        return [[game.move(state, a, b).reward for b in columns] for a in rows]

    gains, pays = np.moveaxis(np.array([cells(s) for s in game.start], dtype=float), -1, 0)
    prior = np.array([*game.start.values()], dtype=float)
    if len(prior) > 1:
        return _timed("MILP for types", lambda: one_stage.milp_for_types(gains, pays, prior, cap))
    if (gains == -pays).all():
        return _timed("zero-sum LP", lambda: one_stage.zero_sum_matrix(gains[0]))
    return _timed("LP for each reply", lambda: one_stage.lp_for_each_reply(gains[0], pays[0]))


def _timed(name: str, solve: Callable[[], float | None]) -> Peer:
    began, value = time.perf_counter(), solve()
    return Peer(time.perf_counter() - began, value, name)
