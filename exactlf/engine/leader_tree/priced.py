"""A quick bound for a case of a deterministic stationary leader, at an infinite horizon.

The follower gets at least its floor. So at any price, the leader earns at most the best joint play of
its own reward plus the price times the follower's, less the price times the floor.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from exactlf.arithmetic.rationals import ONE, ZERO, on_grid, rounded_up, significant, to_float
from exactlf.engine.bounds.cuts import Cut
from exactlf.engine.bounds.floors import Floor
from exactlf.engine.bounds.proof import Figures
from exactlf.engine.core.arena import Arena, Table, expected
from exactlf.engine.core.arrays import Floats
from exactlf.engine.core.places import Indices, Places, optimum

PRICES = 0, 0.3, 1, 3, 10  # in the ratio of the players' largest rewards
FLOOR_ROUNDS = 4  # each starts from the parent's floors, and any round's floors are valid
OFF_PATH = 0.3  # how much the visits of aimless play count in choosing a branch
DECIMALS = 9


class Estimate(NamedTuple):
    """In floats. `joint` holds the best pair of actions at each price, and `values` those of `price`."""

    bound: float
    price: int
    values: Floats
    joint: list[Indices | None]
    floors: Floats
    secured_by: Indices
    visits: dict[int, float]  # by state


class Priced(NamedTuple):
    """The same in rationals: one stage for the start, and one that holds for ever."""

    arena: Arena
    layers: list[dict[int, Figures]]

    @property
    def stages(self) -> Sequence[Collection[int]]:
        return self.layers

    def figures(self, stage: int, s: int) -> Figures:
        return self.layers[stage][s]


class Pricer:
    def __init__(self, arena: Arena) -> None:
        self.arena, self.places = arena, Places(arena, stationary=True)
        self.states = arena.reachable
        ratio = to_float(arena.largest.leader / (arena.largest.follower or ONE))
        self.prices = [significant(price * ratio, 2) for price in PRICES]

    def estimate(self, chosen: dict[int, int], parent: Estimate | None) -> Estimate:
        """`chosen` is the action by state. Every iteration starts from the parent's result."""
        places, count = self.places, len(self.states)
        allowed = places.leads.copy()
        for k, s in enumerate(self.states):
            if s in chosen:
                allowed[k] = np.arange(allowed.shape[1]) == chosen[s]
        pairs = (allowed[:, :, None] & places.follows[:, None, :]).reshape(count, -1)
        chances = places.chances.reshape(count, -1, count)
        floors, secured_by = self._floors(allowed, parent.floors if parent else np.zeros(count))
        joint: list[Indices | None] = list(parent.joint) if parent else [None for _ in PRICES]
        found: list[tuple[float, int, Floats, Indices]] = []
        for i, price in enumerate(map(to_float, self.prices)):
            rewards = (places.leader + price * places.follower).reshape(count, -1)
            best, values, _ = optimum(np.where(pairs, rewards, -np.inf), chances, joint[i])
            joint[i], bound = best, float(places.start @ (values - price * floors))
            if found and bound > found[-1][0]:  # it is convex in the price
                break
            found.append((bound, i, values, best))
        bound, i, values, best = found[-1]
        aimless = np.einsum("kj,kjn->kn", pairs / pairs.sum(axis=1, keepdims=True), chances)
        visits = self._visits(chances[np.arange(count), best]) + OFF_PATH * self._visits(aimless)
        by_state = dict(zip(self.states, visits.tolist(), strict=True))
        return Estimate(bound, i, values, joint, floors, secured_by, by_state)

    def _visits(self, chances: Floats) -> Floats:
        return np.linalg.solve(np.eye(len(chances)) - chances.T, self.places.start).astype(float)

    def _floors(self, allowed: np.ndarray, floors: Floats) -> tuple[Floats, Indices]:
        """Pure actions of the follower's, and what they secure against the allowed ones."""
        places, every = self.places, np.arange(len(floors))
        replies = np.full(len(floors), -1)
        for _ in range(FLOOR_ROUNDS):
            pays = np.where(allowed[:, :, None], places.follower + places.chances @ floors, np.inf)
            before, replies = (
                replies,
                np.where(places.follows, pays.min(axis=1), -np.inf).argmax(axis=1),
            )
            if (before == replies).all():
                break
            harm = np.where(allowed, -places.follower[every, :, replies], -np.inf)
            harshest = pays[every, :, replies].argmin(axis=1)
            floors = -optimum(harm, places.chances[every, :, replies], harshest)[1]
        return floors, replies

    def exactly(self, estimate: Estimate, table: Callable[[int, int], Table]) -> Priced:
        """Short decimals, shifted by whatever the checker's inequalities would miss."""
        price, tables = self.prices[estimate.price], {s: table(0, s) for s in self.states}
        replies = dict(zip(self.states, estimate.secured_by.tolist(), strict=True))

        def most(s: int, later: dict[int, fmpq]) -> fmpq:
            steps = (x for row in tables[s] for x in row)
            return max(expected(x.leader + price * x.follower, x, later) for x in steps)

        def harm(s: int, later: dict[int, fmpq]) -> fmpq:
            return max(
                expected(-row[replies[s]].follower, row[replies[s]], later) for row in tables[s]
            )

        values = self._above(estimate.values, most)
        last = {s: Figures([Cut(price, value, {})]) for s, value in values.items()}
        if not price:
            return Priced(self.arena, [last])
        first = {}
        for s, loss in self._above(-estimate.floors, harm).items():
            last[s] = last[s]._replace(floor=Floor(-loss, {}, {replies[s]: ONE}))
            deviations = {b: {replies[s]: price} for b in range(len(tables[s][0]))}
            first[s] = Figures([Cut(ZERO, values[s] + price * loss, deviations)])
        return Priced(self.arena, [{s: first[s] for s, _ in self.arena.start}, last])

    def _above(
        self, near: Floats, backup: Callable[[int, dict[int, fmpq]], fmpq]
    ) -> dict[int, fmpq]:
        """Figures near these that are at least their own backups."""
        figures = {s: on_grid(x, DECIMALS) for s, x in zip(self.states, near.tolist(), strict=True)}
        missed = max(ZERO, *(backup(s, figures) - x for s, x in figures.items()))
        shift = rounded_up(missed / (1 - self.arena.discount), DECIMALS)
        return {s: x + shift for s, x in figures.items()}
