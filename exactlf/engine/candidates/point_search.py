"""The point-based search: achievable pairs of values for each stage and state, found by sampling.

A point is a controller's node: a mix, and one point for each next state. Each state keeps the
leader's best point in each bin of the follower's value, the low bins too, since they are the threats.
All of this is floating point, and only suggests a policy.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.core.arena import Arena
from exactlf.engine.core.arrays import Floats, Stage, stage_arrays
from exactlf.engine.core.controller import Plan, Strategy

Picks: TypeAlias = NDArray[np.int64]

GRID = 10**7  # every probability is a multiple of 1 / GRID
WEIGHTS = np.concatenate([[0], np.geomspace(0.02, 50, 60), [1e6]])


class Effort(NamedTuple):
    bins: int
    samples: int
    rounds: int


EFFORTS = Effort(40, 400, 5), Effort(120, 900, 12), Effort(320, 2000, 24)


class Points(NamedTuple):
    """A state's points in order of the follower's value. `picks` has a column for each next state."""

    follower: Floats
    leader: Floats
    mixes: Floats
    picks: Picks


def achievable_points(
    arena: Arena,
    layers: Sequence[Sequence[int]],
    effort: Effort = EFFORTS[1],
    deterministic: bool = False,
    seed: int = 0,
    tick: Callable[[], None] = lambda: None,
    last: Mapping[int, Sequence[Plan]] | None = None,
) -> list[dict[int, Points]]:
    """Points by stage and state. `last` gives the plans that may follow, by the follower's value."""
    rng, stages = (
        np.random.default_rng(abs(seed)),
        {s: stage_arrays(arena, s) for s in arena.reachable},
    )
    found = [{s: _given(last[s] if last else [Plan({})]) for s in arena.reachable}]
    for layer in reversed(layers):
        later = found[-1]
        found.append({})
        for s in layer:
            nexts = [later[n] for n in arena.successors[s]]
            backup = _Backup(stages[s], nexts, effort, deterministic, rng)
            points = backup.select(*backup.fresh(effort.samples), None)
            for _ in range(effort.rounds):
                tick()
                points = backup.select(*backup.varied(points), points)
            found[-1][s] = points
    return found[::-1]


def points_strategy(
    arena: Arena, found: list[dict[int, Points]], last: Mapping[int, Sequence[Plan]] | None = None
) -> Strategy:
    """Start from the leader's best point. A memory is (stage, state, point), or a plan of `last`."""

    def play(at: Any) -> dict[int, fmpq]:
        if isinstance(at, Plan):
            return at.mix
        shares = np.rint(found[at[0]][at[1]].mixes[at[2]] * GRID).astype(int).tolist()
        return {a: fmpq(share, GRID) for a, share in enumerate(shares) if share}

    def then(at: Any, _: int, s: int) -> Any:
        if isinstance(at, Plan):
            return at.then[s]
        stage, state, point = at
        pick = int(found[stage][state].picks[point, arena.successors[state].index(s)])
        return last[s][pick] if last and stage + 2 == len(found) else (stage + 1, s, pick)

    return Strategy(lambda s: (0, s, int(found[0][s].leader.argmax())), play, then)


def _given(plans: Sequence[Plan]) -> Points:
    follower, leader = np.array([(to_float(x.follower), to_float(x.leader)) for x in plans]).T
    return Points(follower, leader, np.zeros(0), np.zeros(0, dtype=np.int64))


class _Backup:
    """A sample is a mix, a pick for each next state, and the reply that the mix should draw."""

    def __init__(
        self,
        stage: Stage,
        nexts: list[Points],
        effort: Effort,
        pure: bool,
        rng: np.random.Generator,
    ) -> None:
        self.stage, self.effort, self.rng = stage, effort, rng
        self.leads, self.replies, self.width = stage.chances.shape
        self.pure = pure or self.leads == 1
        self.counts = np.array([len(x.follower) for x in nexts], dtype=np.int64)
        self.offsets = np.cumsum(self.counts) - self.counts
        self.follower = np.concatenate([*(x.follower for x in nexts), [0.0]])
        self.leader = np.concatenate([*(x.leader for x in nexts), [0.0]])
        self.scale = max(np.abs(stage.follower).max() + np.abs(self.follower).max(), 1e-9)
        weights = (
            WEIGHTS[:, None] * (np.abs(stage.leader).max() + np.abs(self.leader).max()) / self.scale
        )
        hulls = [(x.leader + weights * x.follower).argmax(axis=1) for x in nexts]
        self.hull = np.array(hulls, dtype=np.int64).reshape(self.width, len(WEIGHTS)).T

    def fresh(self, count: int) -> tuple[Floats, Picks, Picks]:
        """Reward by one weight where the reply leads, and punish elsewhere."""
        rng, eye = self.rng, np.eye(self.leads)
        mixes = eye[rng.integers(self.leads, size=count)]
        if not self.pure:
            share = rng.random((count, 1)) * (rng.random((count, 1)) < 0.6)
            mixes = mixes + share * (eye[rng.integers(self.leads, size=count)] - mixes)
        replies = rng.integers(self.replies, size=count)
        reached = np.einsum("na,ank->nk", mixes, self.stage.chances[:, replies]) > 0
        rewarded = reached & (rng.random((count, self.width)) < rng.random((count, 1)) * 4 - 0.4)
        picks = self.hull[rng.integers(len(WEIGHTS), size=count)] * rewarded
        return mixes, picks, replies

    def varied(self, points: Points) -> tuple[Floats, Picks, Picks]:
        """Change a pick or two of the points in hand, and add some fresh samples."""
        rng, count = self.rng, self.effort.samples
        parents = rng.integers(len(points.follower), size=count)
        best = points.leader.argmax()  # the points from here on are the ones that play uses
        parents[::2] = rng.integers(best, len(points.follower), size=len(parents[::2]))
        mixes, picks = points.mixes[parents], points.picks[parents]
        replies = self._values(mixes, *self._payoffs(picks))[2]
        reach = self.counts ** rng.random((count, self.width)) * rng.normal(size=picks.shape)
        changed = rng.random(picks.shape) < 1.3 / max(self.width, 1)
        picks = np.clip(picks + np.rint(reach).astype(np.int64) * changed, 0, self.counts - 1)
        mixes[::4], picks[::4], replies[::4] = self.fresh(len(picks[::4]))
        return mixes, picks, replies

    def select(self, mixes: Floats, picks: Picks, replies: Picks, held: Points | None) -> Points:
        follower_pays, leader_pays = self._payoffs(picks)
        if not self.pure:
            mixes = self._slid(mixes, follower_pays, replies)
        follower, leader, _ = self._values(mixes, follower_pays, leader_pays)
        found = Points(follower, leader, mixes, picks)
        if held:
            found = Points(*(np.concatenate(pair) for pair in zip(held, found, strict=True)))
        low, high = found.follower.min(), found.follower.max()
        # The two ends get bins of their own: the hardest threat and the largest reward.
        width = max(high - low, 1e-9 * self.scale) / self.effort.bins
        bins = np.ceil((found.follower - low) / width - 1e-7) + (
            found.follower > high - 1e-7 * width
        )
        order = np.lexsort((-found.leader, bins))
        kept = order[np.unique(bins[order], return_index=True)[1]]
        return Points(
            found.follower[kept], found.leader[kept], found.mixes[kept], found.picks[kept]
        )

    def _payoffs(self, picks: Picks) -> tuple[Floats, Floats]:
        chances = self.stage.chances.reshape(self.leads * self.replies, self.width).T
        at, shape = picks + self.offsets, (-1, self.leads, self.replies)
        return (
            self.stage.follower + (self.follower[at] @ chances).reshape(shape),
            self.stage.leader + (self.leader[at] @ chances).reshape(shape),
        )

    def _values(
        self, mixes: Floats, follower_pays: Floats, leader_pays: Floats
    ) -> tuple[Floats, Floats, Picks]:
        """Both values and the reply. A tie within rounding error is taken for an exact one."""
        follower = np.einsum("na,nab->nb", mixes, follower_pays)
        leader = np.einsum("na,nab->nb", mixes, leader_pays)
        most = follower.max(axis=1)
        leader[follower < most[:, None] - 1e-13 * self.scale] = -np.inf
        return most, leader.max(axis=1), leader.argmax(axis=1)

    def _slid(self, mixes: Floats, pays: Floats, replies: Picks) -> Floats:
        """Move each mix along a line, mostly to an end of the stretch that draws its reply."""
        rng, count = self.rng, len(mixes)
        n = np.arange(count)
        gains = pays[n, :, replies][:, :, None] - pays  # of the reply over each other action
        slack = np.einsum("na,nab->nb", mixes, gains) - 4 * self.scale / GRID
        slack[np.abs(gains).max(axis=1) < 1e-13 * self.scale] = np.inf
        i, j, k = rng.random((count, self.leads)).argsort(axis=1)[:, [0, 1, -1]].T
        line = np.zeros_like(mixes)
        line[n, i], line[n, j] = 1, -1
        if self.leads > 2:  # half of the lines keep the closest tie as it is
            tie, m = gains[n, :, slack.argmin(axis=1)], n[rng.random(count) < 0.5]
            for x, y, z in ((i, j, k), (j, k, i), (k, i, j)):
                line[m, x[m]] = tie[m, y[m]] - tie[m, z[m]]
        room = np.concatenate([mixes, slack], axis=1)
        rate = np.concatenate([line, np.einsum("na,nab->nb", line, gains)], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            limit = -room / rate
            low = np.where(rate > 1e-12, limit, -np.inf).max(axis=1)
            high = np.where(rate < -1e-12, limit, np.inf).min(axis=1)
            step = low + (high - low) * np.clip(rng.random(count) * 3 - 1, 0, 1)
        step[~(low <= high) | ~np.isfinite(step) | (rng.random(count) < 0.15)] = 0
        shares = np.rint(np.clip(mixes + step[:, None] * line, 0, 1) * GRID)
        shares[n, shares.argmax(axis=1)] += GRID - shares.sum(axis=1)
        result: Floats = shares / GRID
        return result
