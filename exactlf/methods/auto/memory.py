"""Ever dearer efforts for a leader with memory who mixes, on both sides of the gap.

Each effort is one step of a generator, so that a schedule can do other work in between.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile, zip_longest

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.bounds.proof import prove, upper_of
from exactlf.engine.bounds.refined import Refined, Refiner, refined
from exactlf.engine.bounds.stagewise import Bounds, can_refine
from exactlf.engine.bounds.stationary import ForEver
from exactlf.engine.candidates.node_arrays import NodeArrays, padded_shape
from exactlf.engine.candidates.point_search import EFFORTS, Alarms, Effort, PointSearch
from exactlf.engine.candidates.polish import mended, polish
from exactlf.engine.core.controller import Plan, Strategy
from exactlf.engine.core.search import Search

# Caps.
MOST_DOUBTS = 25_000  # mixed beliefs of the follower, each of which every check must value
MOST_ENTRIES = 20_000_000  # of a controller's arrays
MOST_POLISHED = 8_000  # nodes
MOST_IN_CYCLE = 600  # bins over all states, since each node lengthens every exact value
MOST_STAGES = 300  # of the point-based search before its first cycle

# Tuning.
CUT_SHARES = 1e-3, 2e-5  # of the largest reward, which one stage's cuts may give away
FINER_COST = 6  # of finding and checking the finer cuts, in times that the coarser took
WORTH_FINER = 0.2  # the share of the gap that coarse cuts may have given away, to call for finer
WORTH_A_TREE = 0.1  # the share of the gap that cuts must close, to make up for a tree's fresh start
BLOCKS = 2, 3, 4, 5, 6, 7, 8, 10, 13, 17, 25  # each gives a few times the beliefs of the last
MANY_STAGES = 50  # past these, a first search whose alarms never end would surely be wasted
FEWEST_BINS = 10  # with which a cycle is worth trying
LAST_EFFORT = Effort(250, 4000, 16)
FEW_SLOTS = 40  # stages and states, within which the tree makes better use of that effort's time
SETTLED = 0.02  # the discount after which the points change too little to break a cycle
STAGES_BETWEEN_CYCLES = 8
CYCLE_EFFORTS = *[Effort(40, 400, 1)] * 3, *[Effort(80, 800, 3)] * 6, *[Effort(120, 2000, 5)] * 8
# The share of the largest reward that a round of cuts may give away, and the most such rounds.
CUT_ROUNDS = (1e-2, 4), (1e-3, 8), (1e-4, 8), (1e-5, 6), (1e-6, 3)
SLOW_PROGRESS = 0.002  # a round that closes less of the gap than this calls for finer cuts


def efforts(search: Search, bounds: Bounds) -> Iterator[Refined | None]:
    """At a finite horizon. One effort may yield cuts that are worth a new tree."""
    shares = list(CUT_SHARES) if can_refine(search.arena) else []
    needed = 0.0
    for _ in policies(search, bounds):
        yield None
        if shares and needed < search.seconds_left:
            search.status = "cuts that count on imitation"
            began, first = time.monotonic(), len(shares) == len(CUT_SHARES)
            tighter = refined(bounds, share := shares.pop(0))
            needed = FINER_COST * (time.monotonic() - began)
            prove(search, tighter)
            assert search.lower is not None
            given_away = share * len(search.arena.layers) * to_float(search.arena.largest.leader)
            if given_away < WORTH_FINER * to_float(upper_of(tighter) - search.lower):
                shares.clear()
            gain = to_float(upper_of(bounds) - upper_of(tighter))
            worth_it = gain > WORTH_A_TREE * to_float(upper_of(bounds) - search.lower)
            yield tighter if first and worth_it else None


def in_turn(*sides: Iterator[None]) -> None:
    for _ in zip_longest(*sides):
        pass


def policies(search: Search, bounds: Bounds) -> Iterator[None]:
    """Alarms last as long as the follower's beliefs stay few enough."""
    arena, slots = search.arena, sum(map(len, search.arena.layers))
    block = None if len(arena.layers) <= MANY_STAGES else BLOCKS[0]
    for attempt, effort in enumerate([*EFFORTS, LAST_EFFORT] if slots > FEW_SLOTS else EFFORTS):
        fits = 2 * slots * effort.bins * math.prod(padded_shape(arena)) <= MOST_ENTRIES
        while True:
            alarms = Alarms(lambda t, s: bounds.floors[t][s].punishment, block if fits else 1)
            points = PointSearch(search, alarms, attempt=attempt)
            points.add_stages(arena.layers, effort)
            if not fits:
                search.offer(points.strategy())
                break
            nodes = NodeArrays(arena, points.strategy(), points.reply, search.tick)
            if nodes.doubts(MOST_DOUBTS) <= MOST_DOUBTS:
                _offer_polished(search, nodes)
                break
            block = _shorter_block(nodes, block or len(arena.layers))
        yield


def _shorter_block(nodes: NodeArrays, block: int) -> int:
    """A leader who forgets needs more nodes than these, so half of the cap is left for that."""
    tried = (x for x in BLOCKS if x < block)
    return max(
        takewhile(lambda x: nodes.doubts(MOST_DOUBTS, x) <= MOST_DOUBTS / 2, tried), default=1
    )


def _offer_polished(search: Search, nodes: NodeArrays) -> None:
    """The rough controller may be the better one, where it sits exactly on a tie."""
    found = [(nodes.worth().value, nodes.strategy())]
    if nodes.size <= MOST_POLISHED:
        polish(nodes)
        if nodes.doubts(2 * MOST_DOUBTS) <= 2 * MOST_DOUBTS:  # new actions bring new beliefs
            found.append((nodes.worth().value, nodes.strategy()))
    for hoped, strategy in sorted(found, key=lambda x: -x[0]):
        _offer_if_better(search, hoped, strategy)


def _offer_if_better(search: Search, hoped: float, strategy: Strategy) -> None:
    if search.lower is None or hoped > to_float(search.lower):
        search.offer(strategy)


def cycles(search: Search, forever: ForEver, tails: Sequence[Mapping[int, Plan]]) -> Iterator[None]:
    """At an infinite horizon. The points of one stage become each other's successors."""
    arena, states = search.arena, len(search.arena.reachable)
    points = PointSearch(search, Alarms(lambda _, s: forever.floors[s].punishment), tails)
    discount = min(max(to_float(arena.discount), SETTLED), 1 - 1 / MOST_STAGES)
    stages = min(math.ceil(math.log(SETTLED, discount)) + 2, MOST_STAGES)
    bins = MOST_IN_CYCLE // states
    if bins < FEWEST_BINS or MOST_IN_CYCLE * math.prod(padded_shape(arena)) > MOST_ENTRIES:
        points.add_stages([arena.reachable] * stages, CYCLE_EFFORTS[0])
        search.offer(points.strategy())  # it turns stationary instead
        return
    for effort in CYCLE_EFFORTS:
        points.add_stages([arena.reachable] * stages, effort._replace(bins=min(effort.bins, bins)))
        stages = STAGES_BETWEEN_CYCLES
        nodes = mended(NodeArrays(arena, points.strategy(cyclic=True), points.reply, search.tick))
        polish(nodes)
        _offer_if_better(search, nodes.worth().value, nodes.strategy())
        yield


def cuts_for_ever(search: Search, forever: ForEver) -> Iterator[None]:
    if not can_refine(search.arena):
        return
    refiner, upper = Refiner(forever), math.inf
    for share, rounds in CUT_ROUNDS:
        for _ in range(rounds):
            search.status = "cuts that count on imitation"
            bound = refiner.improved(share)
            prove(search, bound)
            yield
            assert search.lower is not None
            before, upper = upper, to_float(upper_of(bound))
            if before - upper < SLOW_PROGRESS * (upper - to_float(search.lower)):
                break
