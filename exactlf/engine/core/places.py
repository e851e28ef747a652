"""The places where a Markov or stationary leader acts, and its policies as floating-point arrays."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.core.arena import Arena
from exactlf.engine.core.arrays import Floats
from exactlf.engine.core.controller import Mix, Slot, Strategy, slot_of

Indices: TypeAlias = NDArray[np.intp]

MAX_CELLS = 2_000_000  # of the dense array of chances
TIE = 1e-11  # as a share of the follower's largest reward
MOST_IMPROVEMENTS = 100  # policy iteration takes a handful, unless rounding makes it cycle


class Reply(NamedTuple):
    """The follower's action at each place, and what the leader earns from the start."""

    actions: Indices
    leader: float


def count_places(arena: Arena) -> int:
    return len(arena.reachable) if arena.horizon is None else sum(map(len, arena.layers))


def fits(arena: Arena) -> bool:
    """Whether the game is small enough for `Places`."""
    leads, follows = (max(map(len, actions), default=0) for actions in arena.actions)
    return 0 < count_places(arena) ** 2 * leads * follows <= MAX_CELLS


class Places:
    """A place is a stage and a state, or a state alone at an infinite horizon.

    Places that must share a mix have the same slot. A policy is an array [slot, action]. Arrays are
    padded to the largest counts of actions, and `leads` and `follows` mark the actions that exist.
    """

    def __init__(self, arena: Arena, stationary: bool) -> None:
        self.arena, self.stationary = arena, stationary
        self.keys: list[Slot] = [(None, s) for s in arena.reachable]
        if arena.horizon is not None:
            self.keys = [(t, s) for t, layer in enumerate(arena.layers) for s in layer]
        self.index = {key: k for k, key in enumerate(self.keys)}
        slots = [slot_of(t or 0, s, stationary) for t, s in self.keys]
        self.slots = list(dict.fromkeys(slots))
        self.slot_at: Indices = np.array([self.slots.index(slot) for slot in slots])
        self.tables = [arena.tables[s] for _, s in self.keys]
        self.leads = _marks([len(arena.tables[s]) for _, s in self.slots])
        self.follows = _marks([len(table[0]) for table in self.tables])
        shape = len(self.keys), self.leads.shape[1], self.follows.shape[1]
        self.leader, self.follower = np.zeros(shape), np.zeros(shape)
        self.chances = np.zeros((*shape, len(self.keys)))
        for k, table in enumerate(self.tables):
            for a, row in enumerate(table):
                for b, step in enumerate(row):
                    self.leader[k, a, b] = to_float(step.leader)
                    self.follower[k, a, b] = to_float(step.follower)
                    for n, p in self.after(k, a, b):
                        self.chances[k, a, b, n] = to_float(p)
        self.start = np.zeros(len(self.keys))
        for s, p in arena.start:
            self.start[self.index[self.keys[0][0], s]] = to_float(p)

    def after(self, k: int, a: int, b: int) -> list[tuple[int, fmpq]]:
        """The next places, each with discount × probability."""
        stage, step = self.keys[k][0], self.tables[k][a][b]
        if stage is None:
            return [(self.index[None, s], p) for s, p in step.after]
        return [(self.index[stage + 1, s], p) for s, p in self.arena.after(stage, step)]

    def rule_of(self, strategy: Strategy) -> dict[int, Mix]:
        """By slot, what a strategy of the class plays wherever some follower can take it."""
        stage = self.keys[0][0]
        memories = {self.index[stage, s]: strategy.first(s) for s, _ in self.arena.start}
        queue, rule = list(memories), {}
        for k in queue:  # grows as it is read
            mix = rule[int(self.slot_at[k])] = strategy.play(memories[k])
            for a, b in product(mix, range(len(self.tables[k][0]))):
                for n in (n for n, _ in self.after(k, a, b) if n not in memories):
                    memories[n] = strategy.then(memories[k], a, self.keys[n][1])
                    queue.append(n)
        return rule

    def normalised(self, weights: Floats) -> Floats:
        """The nearest thing to a policy. A slot with no weight is mixed evenly."""
        kept = (np.maximum(weights, 0) + np.finfo(float).tiny) * self.leads
        policy: Floats = kept / kept.sum(axis=1, keepdims=True)
        return policy

    def against(self, policy: Floats) -> tuple[Floats, Floats, Floats]:
        """The follower's MDP: both players' rewards [place, b], and chances [place, b, next]."""
        mixes = policy[self.slot_at]
        leader, follower = (np.einsum("ka,kab->kb", mixes, x) for x in (self.leader, self.follower))
        return leader, follower, np.einsum("ka,kabn->kbn", mixes, self.chances)

    def best_reply(self, policy: Floats) -> Reply:
        leader, follower, chances = self.against(policy)
        _, values, pays = optimum(np.where(self.follows, follower, -np.inf), chances)
        tied = pays >= values[:, None] - TIE * to_float(self.arena.largest.follower)
        actions, values, _ = optimum(
            np.where(tied | (pays == pays.max(axis=1, keepdims=True)), leader, -np.inf), chances
        )
        return Reply(actions, float(self.start @ values))


def _marks(counts: list[int]) -> NDArray[np.bool_]:
    marks: NDArray[np.bool_] = np.arange(max(counts)) < np.array(counts)[:, None]
    return marks


def optimum(
    rewards: Floats, chances: Floats, start: Indices | None = None
) -> tuple[Indices, Floats, Floats]:
    """Policy iteration: the actions, their values, and what each pays. A forbidden one pays -inf."""
    every, actions = np.arange(len(rewards)), rewards.argmax(axis=1)
    if start is not None:
        actions = np.where(np.isfinite(rewards[every, start]), start, actions)
    for _ in range(MOST_IMPROVEMENTS):
        staying = np.eye(len(every)) - chances[every, actions]
        values = np.linalg.solve(staying, rewards[every, actions]).astype(float)
        pays = rewards + chances @ values
        better = pays.max(axis=1) > pays[every, actions] + 1e-14 * np.abs(values).max()
        if not better.any():
            break
        actions = np.where(better, pays.argmax(axis=1), actions)
    return actions, values, pays
