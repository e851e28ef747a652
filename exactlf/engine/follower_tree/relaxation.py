"""The correlated relaxation of the game, as a linear program that grows where play goes.

Each row is a fact that holds on its own (docs/certificate.md lists them), so any set of rows gives a
valid bound and growing never takes one back. A follower's history is *closed* while the cuts stand
in for it, and *open* once its actions have columns. A deviation is *watched* at a history once its
value there is written out; until then the floor stands in.

Where the state is seen, a follower who strayed is *told* each action that it was to take on the same
states. That tightens the bound, and spares a copy of the leader's later plan for each earlier choice.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakSet

from flint import fmpq

from exactlf.arithmetic.rationals import ONE, ZERO, bits, to_float
from exactlf.engine.bounds.proof import UpperBound
from exactlf.engine.core.arena import Arena
from exactlf.engine.follower_tree.histories import History, Unrolling
from exactlf.lp.program import Program
from exactlf.model.game import FOLLOWER, LEADER

MAX_COLUMNS = 100_000
MAX_FITS = 1_500_000
MAX_COEFFICIENT_BITS = 3_000_000_000  # estimated; floors can have thousands of digits
MAX_DEPTH = 120
SMALL_ROWS = 1_000  # a smaller program is never narrowed
KEPT_SHARE = 0.5  # of its rows, the most that a narrowed copy may keep
CUTS_IN_USE = 6
LARGEST_WEIGHT = 10**7
MINUS_ONE = -ONE

Box: TypeAlias = tuple[fmpq, fmpq, fmpq, float]
Name: TypeAlias = tuple[Any, ...]  # a row's kind and arguments, as the proof will give them


class TreeTooLarge(Exception):
    """The tree has reached one of its caps."""

    def __init__(self, cap: str) -> None:
        super().__init__(f"the tree reached its cap of {cap}")


class Terms(NamedTuple):
    """Coefficients on the leader's sequences, exact and in floating point."""

    sequences: list[int]
    values: list[fmpq]
    floats: list[float]


class Growth(NamedTuple):
    """A call that added rows, which matter only if the follower can play the sequence `below`."""

    below: int
    first_row: int
    method: Callable[..., None]
    arguments: tuple[Any, ...]


class Relaxation:
    def __init__(
        self,
        arena: Arena,
        bounds: UpperBound,
        tick: Callable[[], None],
        wider: Relaxation | None = None,
    ) -> None:
        """With `wider`, it starts empty, and shares that one's histories and coefficients."""
        self.arena, self.bounds, self.tick = arena, bounds, tick
        self.tree: Unrolling = wider.tree if wider else Unrolling(arena)
        self.family: WeakSet[Relaxation] = wider.family if wider else WeakSet()
        self.family.add(self)
        self.program = Program(tick)
        self.names: list[Name | None] = []
        self.q: dict[int, dict[int, int]] = {0: {0: self.program.add_column(ONE, ONE)}}
        self.opened: set[History] = set()
        self.watched: set[tuple[int, History]] = set()
        self.told: set[tuple[History, History]] = set()
        self.banned: set[int] = set()
        self._bits = 0
        self._growth: list[Growth] = []
        self._v: dict[tuple[int, History], int] = {}
        self._w: dict[History, int] = {}
        self._splits: dict[tuple[History, int], int] = {}
        self._closings: dict[History, list[int]] = {}
        self._rewards: dict[tuple[int, History, int], Terms] = wider._rewards if wider else {}
        self._floors: dict[History, Terms] = wider._floors if wider else {}
        self._boxes: dict[tuple[int, History], Box] = wider._boxes if wider else {}
        # Where the players want the same, the best joint play needs no incentive.
        self.incentives = not (arena.reward_ratio is not None and arena.reward_ratio > 0)
        for root in () if wider else self.tree.roots.values():
            self.open(root)

    def restrict(self, chosen: Mapping[History, int]) -> None:
        """Hold the follower to these actions, and free it elsewhere."""
        banned = {f for at, b in chosen.items() for f in at.sequences if f != at.sequences[b]}
        for sequences, high in ((self.banned - banned, ONE), (banned - self.banned, ZERO)):
            if columns := [j for f in sequences for j in self.q.get(f, {}).values()]:
                self.program.set_bounds(columns, ZERO, high)
        self.banned = banned

    def narrowed(self) -> Relaxation:
        """A copy without what lies below the banned actions, or itself if that would save little."""
        if len(self.names) < SMALL_ROWS or self._family_columns() > MAX_COLUMNS:
            return self
        possible = [True]
        for f, at in enumerate(self.tree.owners[FOLLOWER]):
            if at:
                possible.append(f not in self.banned and possible[at.before])
        ends = [step.first_row for step in self._growth[1:]] + [len(self.names)]
        kept = [(x, end) for x, end in zip(self._growth, ends, strict=True) if possible[x.below]]
        if sum(end - step.first_row for step, end in kept) > KEPT_SHARE * len(self.names):
            return self
        copy = Relaxation(self.arena, self.bounds, self.tick, self)
        for step, _ in kept:
            step.method(copy, *step.arguments)
        return copy

    def _family_columns(self) -> int:
        return sum(len(member.program.low) for member in self.family)

    def _note(self, below: int, method: Callable[..., None], *arguments: Any) -> None:
        self._growth.append(Growth(below, len(self.names), method, arguments))

    def open(self, at: History) -> None:
        """Give the follower's actions at a history their columns, and close what follows them."""
        if at.stage >= MAX_DEPTH:
            raise TreeTooLarge(f"{MAX_DEPTH} stages")
        self._note(at.before, Relaxation.open, at)
        self.opened.add(at)
        self.program.retire(self._closings.pop(at, []))
        gains: dict[int, fmpq] = {self._leader_value(at): ONE}
        for b, f in enumerate(at.sequences):
            for _, leader in at.fits:
                self._column(f, leader.before)
            earned = self._reward(LEADER, at, b)
            gains |= {
                self._column(f, x): -c for x, c in zip(earned.sequences, earned.values, strict=True)
            }
            for child in self.tree.children(at, b).values():
                gains[self._leader_value(child)] = MINUS_ONE
                self._closings[child] = self._close(child)
        self._add(("gain", at), list(gains), list(gains.values()))
        if self.incentives:
            self._obey(at)

    def _obey(self, at: History) -> None:
        if len(at.sequences) > 1:
            self._carry(("carry", at), at, at)
        for b, f in enumerate(at.sequences):
            columns, values, floats = self._earnings(f, at, b)
            self._add(("obey", at, b), columns, [-c for c in values], floats=[-c for c in floats])
            for other in range(len(at.sequences)):
                if other != b:
                    self._deviate(f, at, other)

    def tell(self, at: History, strayed: History) -> None:
        """Let a follower who strayed hear what it was to do at a history with the same states.

        A pure follower learns nothing by that. One who mixes loses the edge that obeying gave it.
        """
        self._note(at.before, Relaxation.tell, at, strayed)
        self.told.add((at, strayed))
        self._carry(("tell", at, strayed), at, strayed)
        for f in at.sequences:
            self._floor(f, strayed)

    def _carry(self, name: Name, at: History, valued: History) -> None:
        shares = [self._follower_value(f, valued) for f in (at.before, *at.sequences)]
        self._add_sum(name, shares, True)

    def watch(self, f: int, at: History) -> None:
        """Write out what a follower who was to play f can get at a history that it strayed to."""
        self._note(f, Relaxation.watch, f, at)
        self.watched.add((f, at))
        for b in range(len(at.sequences)):
            self._deviate(f, at, b)

    def _deviate(self, f: int, at: History, b: int) -> None:
        columns, values, floats = self._earnings(f, at, b)
        self._add(("deviate", f, at, b), columns, values, floats=floats)
        for child in self.tree.children(at, b).values():
            self._floor(f, child)

    def _floor(self, f: int, at: History) -> None:
        if self.arena.hidden:
            return
        if at not in self._floors:
            floor = self.bounds.figures(at.stage, at.view).floor
            assert floor
            self._floors[at] = _arrivals(at, lambda _: floor.value)
        sequences, values, floats = self._floors[at]
        columns = [*(self._column(f, x) for x in sequences), self._follower_value(f, at)]
        self._add(("floor", f, at), columns, [*values, MINUS_ONE], floats=[*floats, -1.0])

    def _earnings(self, f: int, at: History, b: int) -> tuple[list[int], list[fmpq], list[float]]:
        """The follower's reward for b and its values afterwards, less its value at the history."""
        sequences, values, floats = self._reward(FOLLOWER, at, b)
        later = [self._follower_value(f, child) for child in self.tree.children(at, b).values()]
        return (
            [*(self._column(f, x) for x in sequences), *later, self._follower_value(f, at)],
            [*values, *[ONE] * len(later), MINUS_ONE],
            [*floats, *[1.0] * len(later), -1.0],
        )

    def _close(self, at: History) -> list[int]:
        """Bound the values at a history by state. Returns the rows that do so."""
        w, f, rows = self._leader_value(at), at.before, []
        if self.arena.hidden:
            known = {s: self.bounds.figures(at.stage, s) for s, _ in at.fits}
            limits: list[Any] = [(("cut", at, ZERO), w, lambda s: known[s].cuts[0].bound)]
            if self.incentives:
                v = self._follower_value(f, at)
                limits.append((("ceiling", at), v, lambda s: known[s].ceiling))
            for name, value, figure in limits:
                sequences, values, _ = _arrivals(at, figure)
                columns = [value, *(self._column(f, x) for x in sequences)]
                rows.append(self._add(name, columns, [ONE, *(-c for c in values)]))
            return rows
        # One column for the chance of arriving keeps each cut's row short. The proof writes it out.
        sequences, values, floats = _arrivals(at, lambda _: ONE)
        if len(sequences) == 1:
            chance, scale = self._column(f, sequences[0]), values[0]
        else:
            chance, scale = self.program.add_column(ZERO, at.mass, size=at.size), ONE
            columns = [chance, *(self._column(f, x) for x in sequences)]
            self._add(None, columns, [MINUS_ONE, *values], True, [-1.0, *floats])
        frontier, v = self.bounds.figures(at.stage, at.view), self._follower_value(f, at)
        assert frontier.ceiling is not None
        rows.append(self._add(("ceiling", at), [v, chance], [ONE, -scale * frontier.ceiling]))
        cuts = [cut for cut in frontier.cuts if cut.weight < LARGEST_WEIGHT]
        for cut in cuts[:: -(-len(cuts) // CUTS_IN_USE)]:
            values = [ONE, cut.weight, -scale * cut.bound]
            rows.append(self._add(("cut", at, cut.weight), [w, v, chance], values))
        return rows

    def _column(self, f: int, lead: int) -> int:
        """q(f, lead), with the rows that tie it to its neighbours and ancestors.

        With the state seen, the leader's flow is followed back only to the stage of f's choice,
        since earlier flow rows would bind nothing.
        """
        plan = self.q.setdefault(f, {})
        if lead in plan:
            return plan[lead]
        at, leader = self.tree.owners[FOLLOWER][f], self.tree.owners[LEADER][lead]
        if leader and (not at or self.arena.hidden or leader.stage >= at.stage):
            above = self._column(f, leader.before)
            for x in leader.sequences:
                plan[x] = self.program.add_column()
                if at and self.arena.hidden:
                    self._share(at, x, plan[x])
            columns = [above, *(plan[x] for x in leader.sequences)]
            self._add_sum(("flow", f, leader), columns, True)
        else:
            assert at
            columns = [self._column(at.before, lead)]
            for sibling in at.sequences:
                columns.append(self.program.add_column())
                self.q.setdefault(sibling, {})[lead] = columns[-1]
            self._add_sum(("split", at, lead), columns, True)
        return plan[lead]

    def _share(self, at: History, lead: int, column: int) -> None:
        """The split row as an inequality, so that an action that never needs a column has none."""
        if (at, lead) in self._splits:
            self.program.extend_row(self._splits[at, lead], column, ONE)
        else:
            columns = [self._column(at.before, lead), column]
            self._splits[at, lead] = self._add_sum(("split", at, lead), columns, False)

    def _follower_value(self, f: int, at: History) -> int:
        if (f, at) not in self._v:
            low, high, _, size = self._box(FOLLOWER, at)
            self._v[f, at] = self.program.add_column(low, high, size=size)
        return self._v[f, at]

    def _leader_value(self, at: History) -> int:
        if at not in self._w:
            self._w[at] = self.program.add_column(*self._box(LEADER, at))
        return self._w[at]

    def _box(self, player: int, at: History) -> Box:
        """The checker's bounds on a value, its cost if it is the leader's, and its usual size."""
        if (player, at) not in self._boxes:
            most = self.arena.largest[player] * (len(self.arena.layers) - at.stage) * at.mass
            self._boxes[player, at] = -most, most, ZERO if at.stage else ONE, at.size
        return self._boxes[player, at]

    def _reward(self, player: int, at: History, b: int) -> Terms:
        if (player, at, b) not in self._rewards:
            totals: dict[int, fmpq] = {}
            for (s, leader), weight in at.fits.items():
                for x, row in zip(leader.sequences, self.arena.tables[s], strict=True):
                    if reward := row[b].follower if player else row[b].leader:
                        totals[x] = totals[x] + weight * reward if x in totals else weight * reward
            self._rewards[player, at, b] = _terms(totals)
        return self._rewards[player, at, b]

    def _add_sum(self, name: Name, columns: list[int], equation: bool) -> int:
        """The later columns sum to the first, or to at most the first."""
        rest = len(columns) - 1
        return self._add(name, columns, [MINUS_ONE] + [ONE] * rest, equation, [-1.0] + [1.0] * rest)

    def _add(
        self,
        name: Name | None,
        columns: list[int],
        values: list[fmpq],
        equation: bool = False,
        floats: list[float] | None = None,
    ) -> int:
        if not len(self.names) % 64:
            self.tick()
            self._check_caps()
        self._bits += len(values) * max(bits(values[0]), bits(values[-1]))
        self.names.append(name)
        return self.program.add_row(columns, values, equation, floats)

    def _check_caps(self) -> None:
        for count, cap, what in (
            (len(self.program.low), MAX_COLUMNS, "columns"),
            (self._family_columns(), 2 * MAX_COLUMNS, "columns in all its programs"),
            (self.tree.fitted, MAX_FITS, "joint histories"),
            (sum(x._bits for x in self.family), MAX_COEFFICIENT_BITS, "bits of coefficients"),
        ):
            if count > cap:
                raise TreeTooLarge(f"{cap:,} {what}")


def _arrivals(at: History, figure: Callable[[int], fmpq]) -> Terms:
    """A figure for each state, weighted over the leader's sequences that lead to the history."""
    totals: dict[int, fmpq] = {}
    for (s, leader), weight in at.fits.items():
        totals[leader.before] = totals.get(leader.before, ZERO) + weight * figure(s)
    return _terms(totals)


def _terms(totals: dict[int, fmpq]) -> Terms:
    values = list(totals.values())
    return Terms(list(totals), values, list(map(to_float, values)))
