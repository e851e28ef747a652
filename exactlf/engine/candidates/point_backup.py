"""One backup of the point-based search: sampling a state's achievable pairs of values.

A point is a controller's node: a mix, the reply that it draws, and one point for each next state.
A state keeps the leader's best point in each bin of the follower's value, the low bins too, since
they are the threats.

Where the leader's own action and the next state cannot follow from that reply, the leader knows that
the follower strayed. It is then *alarmed*, and punishes without the follower's knowing. A deviation
is valued as if the follower did know, which can only overstate it.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactlf.engine.core.arrays import Floats, Stage

Picks: TypeAlias = NDArray[np.int64]

GRID = 10**7  # every probability is a multiple of 1 / GRID
MARGIN = 4 / GRID  # by which a reply must win, in largest values, so that rounding keeps it
TIE = 1e-13  # values this close, in largest values, are taken to be exactly equal
TINY = 1e-9  # stands for a scale of 0, which nothing can be divided by
END_BIN = 1e-7  # the width of the first and the last bin, in ordinary ones
# The follower's weights, in even ones, at which fresh samples reward it.
WEIGHTS = np.concatenate([[0], np.geomspace(0.02, 50, 60), [1e6]])
# A bin's best point is often just beside a corner of the hull, so the corners are kept as well.
HULL_WEIGHTS = np.concatenate([-WEIGHTS[1:-1:6], WEIGHTS[:-1:2]])

# Tuning, found by trial on random games.
MIXED_SHARE = 0.6  # of fresh samples, which start between two actions and not at one
FRESH_EVERY = 4  # one varied sample in so many is fresh, to leave a local optimum
CHANGED_PICKS = 1.3  # in a varied sample, on average
TURNED_SHARE = 0.15  # of varied samples, which get a random reply
UNSLID_SHARE = 0.15  # of mixes, which stay as they are, since exact ties have no margin
INHERITED_COPIES = 3  # of each inherited sample, so that one slides to the right end
FAITHFULNESS = 30  # a stand-in's error in the follower's value costs this many even weights
TRIED_PUNISHMENTS = 12  # random mixes, beside the pure ones and minimax


class Samples(NamedTuple):
    """`picks` has a column for each next state."""

    mixes: Floats
    picks: Picks
    replies: Picks

    def at(self, rows: Picks) -> Samples:
        return Samples(self.mixes[rows], self.picks[rows], self.replies[rows])


class Points(NamedTuple):
    """A state's points in order of the follower's value.

    An alarmed leader plays `punishments` in place of the mixes, and concedes only `alarmed`.
    """

    leader: Floats
    follower: Floats
    alarmed: Floats
    samples: Samples
    punishments: Floats


def stand_ins(wanted: Floats, leader: Floats, follower: Floats, even: float) -> Picks:
    """For each value wanted for the follower, a point that nearly gives it and suits the leader."""
    best: Picks = (leader - FAITHFULNESS * even * np.abs(wanted[:, None] - follower)).argmax(axis=1)
    return best


class Backup:
    """The points of one state so far, given those of the next states."""

    def __init__(
        self, stage: Stage, nexts: list[Points], bins: int, pure: bool, rng: np.random.Generator
    ) -> None:
        self.stage, self.bins, self.rng = stage, bins, rng
        self.leads, self.replies, self.width = stage.chances.shape
        self.pure = pure or self.leads == 1
        self.points: Points | None = None
        self.counts = np.array([len(x.follower) for x in nexts], dtype=np.int64)
        self.offsets = np.cumsum(self.counts) - self.counts
        self.leader, self.follower, self.alarmed = (
            np.concatenate([*(x[field] for x in nexts), [0.0]]) for field in range(3)
        )
        self.scale = max(np.abs(stage.follower).max() + np.abs(self.follower).max(), TINY)
        self.even = (np.abs(stage.leader).max() + np.abs(self.leader).max()) / self.scale
        weights = WEIGHTS[:, None] * self.even
        hulls = [(x.leader + weights * x.follower).argmax(axis=1) for x in nexts]
        self.hull = np.array(hulls, dtype=np.int64).reshape(self.width, len(WEIGHTS)).T

    def add_fresh(self, count: int) -> None:
        self._add(self._fresh(count))

    def add_varied(self, count: int) -> None:
        """Change a pick or two of the points in hand, and add some fresh samples."""
        assert self.points
        rng, size = self.rng, len(self.points.leader)
        parents = rng.integers(size, size=count)
        best = self.points.leader.argmax()  # play mostly uses the points from here on
        parents[::2] = rng.integers(best, size, size=len(parents[::2]))
        mixes, picks, replies = self.points.samples.at(parents)
        reach = self.counts ** rng.random((count, self.width)) * rng.normal(size=picks.shape)
        changed = rng.random(picks.shape) < CHANGED_PICKS / max(self.width, 1)
        picks = np.clip(picks + np.rint(reach).astype(np.int64) * changed, 0, self.counts - 1)
        # An alarm hides what another reply would be worth if it were meant, so some samples mean one.
        turned = rng.random(count) < TURNED_SHARE
        replies[turned] = rng.integers(self.replies, size=turned.sum())
        some = slice(None, None, FRESH_EVERY)
        mixes[some], picks[some], replies[some] = self._fresh(len(picks[some]))
        self._add(Samples(mixes, picks, replies))

    def inherit(self, samples: Samples) -> Floats:
        """Start from samples that were good elsewhere. Returns what they give the follower here."""
        pays, _ = self._payoffs(samples)
        self._add(samples, slide=False)
        self._add(samples.at(np.arange(len(pays)).repeat(INHERITED_COPIES)))
        given: Floats = np.einsum("na,nab->nb", samples.mixes, pays).max(axis=1)
        return given

    def add_threat(self, minimax: Floats) -> None:
        """Minimax, followed by the lowest points. Sampling would only come near it."""
        picks = np.zeros((self.replies, self.width), dtype=np.int64)
        mixes = np.tile(_on_grid(minimax[None]), (self.replies, 1))
        self._add(Samples(mixes, picks, np.arange(self.replies)), slide=False)

    def with_punishments(self, minimax: Floats) -> Points:
        """The points, each with the harshest of a few mixes for an alarmed leader."""
        assert self.points
        samples = self.points.samples
        pays = self.stage.follower + self._onward(self.alarmed[samples.picks + self.offsets])
        random = self.rng.dirichlet(np.ones(self.leads), TRIED_PUNISHMENTS)
        tried = _on_grid(np.vstack([minimax, np.eye(self.leads), random]))
        conceded = (tried @ pays).max(axis=2)
        alarmed = np.minimum(conceded.min(axis=1), self.points.follower)
        return self.points._replace(alarmed=alarmed, punishments=tried[conceded.argmin(axis=1)])

    def _fresh(self, count: int) -> Samples:
        """Reward by one weight where the reply leads, and punish elsewhere."""
        rng, eye = self.rng, np.eye(self.leads)
        mixes = eye[rng.integers(self.leads, size=count)]
        if not self.pure:
            share = rng.random((count, 1)) * (rng.random((count, 1)) < MIXED_SHARE)
            mixes = mixes + share * (eye[rng.integers(self.leads, size=count)] - mixes)
        replies = rng.integers(self.replies, size=count)
        reached = np.einsum("na,ank->nk", mixes, self.stage.chances[:, replies]) > 0
        # Most samples reward wherever the reply leads, a tenth nowhere, and the rest here and there.
        generosity = rng.uniform(-0.4, 3.6, (count, 1))
        rewarded = reached & (rng.random((count, self.width)) < generosity)
        return Samples(mixes, self.hull[rng.integers(len(WEIGHTS), size=count)] * rewarded, replies)

    def _add(self, samples: Samples, slide: bool = True) -> None:
        mixes, picks, replies = samples
        pays, gains = self._payoffs(samples)
        if slide and not self.pure:
            mixes = self._slid(mixes, pays, replies)
        leader, most, drawn = self._answered(mixes, pays, gains)
        # Alarms were set for the reply that was meant. Where another is drawn, they are set for that.
        lowered = (self.alarmed < self.follower)[picks + self.offsets].any(axis=1)
        valid, other = np.ones(len(drawn), dtype=bool), np.flatnonzero((drawn != replies) & lowered)
        if len(other):
            again = Samples(mixes, picks, drawn).at(other)
            leader[other], most[other], redrawn = self._answered(again.mixes, *self._payoffs(again))
            valid[other] = redrawn == again.replies
        columns: list[Any] = [x[valid] for x in (leader, most, mixes, picks, drawn)]
        if self.points:
            held = self.points.leader, self.points.follower, *self.points.samples
            columns = [np.concatenate(pair) for pair in zip(held, columns, strict=True)]
        if len(columns[0]):
            kept = self._selected(columns[0], columns[1])
            leader, most, samples = (
                columns[0][kept],
                columns[1][kept],
                Samples(*columns[2:]).at(kept),
            )
            self.points = Points(leader, most, most, samples, samples.mixes)

    def _answered(self, mixes: Floats, pays: Floats, gains: Floats) -> tuple[Floats, Floats, Picks]:
        """Both players' values under the best reply to each mix, and that reply."""
        follower, leader = (np.einsum("na,nab->nb", mixes, x) for x in (pays, gains))
        most = follower.max(axis=1)
        leader[follower < most[:, None] - TIE * self.scale] = -np.inf
        return leader.max(axis=1), most, leader.argmax(axis=1)

    def _selected(self, leader: Floats, follower: Floats) -> Picks:
        low, high = follower.min(), follower.max()
        width = max(high - low, TINY * self.scale) / self.bins
        # The two ends get bins of their own: the hardest threat and the largest reward.
        edge = END_BIN * width
        bins = np.ceil((follower - low - edge) / width) + (follower > high - edge)
        order = np.lexsort((-leader, bins))
        best = order[np.flatnonzero(np.diff(bins[order], prepend=-np.inf))]
        corners = (leader + HULL_WEIGHTS[:, None] * self.even * follower).argmax(axis=1)
        kept = np.union1d(best, corners)
        ordered: Picks = kept[follower[kept].argsort()]
        return ordered

    def _payoffs(self, samples: Samples) -> tuple[Floats, Floats]:
        """What each pair of actions pays the follower, and what it gains the leader."""
        at, chances = samples.picks + self.offsets, self.stage.chances
        pays = self.stage.follower + self._onward(self.follower[at])
        if (lost := (self.follower - self.alarmed)[at]).any():
            alarms = chances.transpose(1, 0, 2)[samples.replies] == 0
            by_action = (alarms * lost[:, None]).transpose(1, 0, 2)
            pays -= (by_action @ chances.transpose(0, 2, 1)).transpose(1, 0, 2)
        return pays, self.stage.leader + self._onward(self.leader[at])

    def _onward(self, values: Floats) -> Floats:
        chances = self.stage.chances.reshape(self.leads * self.replies, self.width).T
        return (values @ chances).reshape(-1, self.leads, self.replies)

    def _slid(self, mixes: Floats, pays: Floats, replies: Picks) -> Floats:
        """Move each mix along a line, mostly to an end of the stretch that draws its reply."""
        rng, count = self.rng, len(mixes)
        n = np.arange(count)
        gains = pays[n, :, replies][:, :, None] - pays  # of the reply over each other action
        slack = np.einsum("na,nab->nb", mixes, gains) - MARGIN * self.scale
        slack[np.abs(gains).max(axis=1) < TIE * self.scale] = np.inf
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
            low = np.where(rate > TIE, limit, -np.inf).max(axis=1)
            high = np.where(rate < -TIE, limit, np.inf).min(axis=1)
            # A third go to each end, and a third between.
            step = low + (high - low) * np.clip(rng.uniform(-1, 2, count), 0, 1)
        step[~(low <= high) | ~np.isfinite(step) | (rng.random(count) < UNSLID_SHARE)] = 0
        return _on_grid(mixes + step[:, None] * line)


def _on_grid(mixes: Floats) -> Floats:
    return shares_of(mixes, GRID) / GRID


def shares_of(mixes: Floats, grid: int) -> Floats:
    """Each mix in whole numbers that sum to `grid`."""
    shares: Floats = np.rint(np.clip(mixes, 0, 1) * grid)
    shares[np.arange(len(shares)), shares.argmax(axis=1)] += grid - shares.sum(axis=1)
    return shares
