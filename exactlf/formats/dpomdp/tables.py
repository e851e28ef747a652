"""The T, O and R tables, in which `*` stands for many cells and the later line wins.

Each table has a row for every (first action, second action, state). A line is kept under its own
pattern of rows, and is applied only when a row is asked for.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import Generic, TypeAlias, TypeVar

from exactlf.arithmetic.numbers import distribution, rational
from exactlf.errors import InputError, place, quoted
from exactlf.formats.dpomdp.header import Header, Names, Statement, select
from exactlf.formats.limits import MAX_TRANSITIONS, check_limit
from exactlf.model.game import NO_REWARD, Pair

Index: TypeAlias = tuple[int, ...]
Pattern: TypeAlias = tuple[int | None, ...]
Value = TypeVar("Value")

_ZERO, _ONE = Fraction(0), Fraction(1)


class _Table(Generic[Value]):
    def __init__(self, header: Header, width: int) -> None:
        self.header = header
        self.whole_row: Pattern = (None,) * width
        self._writes: dict[Pattern, list[tuple[int, Pattern, Value]]] = {}
        self._shapes: set[tuple[bool, ...]] = set()
        self._fields: dict[tuple[object, ...], Pattern] = {}
        self._count = self._spent = 0

    def spend(self, cells: int) -> None:
        self._spent += cells
        check_limit(self._spent, MAX_TRANSITIONS, "cells in one table")

    def pick(self, words: Sequence[str], lists: Sequence[Names]) -> Pattern:
        key = (lists[0], *words)
        if key not in self._fields:
            self._fields[key] = select(words, lists)
        return self._fields[key]

    def write(self, rows: Pattern, cells: Pattern, value: Value) -> None:
        self._count += 1
        if rows not in self._writes:
            self._writes[rows] = []
            self._shapes.add((rows[0] is None, rows[1] is None, rows[2] is None))
        self._writes[rows].append((self._count, cells, value))

    def patterns(self, row: Index) -> tuple[Pattern, ...]:
        """The patterns in use that cover a row. Rows with the same ones are equal."""
        a, b, s = row
        covers = [
            (None if x else a, None if y else b, None if z else s) for x, y, z in self._shapes
        ]
        return tuple([rows for rows in covers if rows in self._writes])

    def writes(self, patterns: Iterable[Pattern]) -> list[tuple[int, Pattern, Value]]:
        """What is written to these rows in order, from the last line that covers a whole row."""
        found = sorted([write for rows in patterns for write in self._writes[rows]])
        self.spend(len(found))
        wipes = [i for i, (_, cells, _) in enumerate(found) if cells == self.whole_row]
        return found[wipes[-1] :] if wipes else found


class Chances(_Table[Fraction | InputError]):
    """T, whose columns are next states, or O, whose columns are joint observations.

    A faulty line whose rows are known is refused only when one of them is asked for.
    """

    def __init__(
        self, header: Header, keyword: str, columns: Sequence[Names], found: Iterable[Statement]
    ) -> None:
        super().__init__(header, len(columns))
        self._keyword, self._columns = keyword, columns
        self._ranges = [range(len(names)) for names in columns]
        self._size = prod(map(len, columns))
        self._rows: dict[tuple[Pattern, ...], dict[Index, Fraction]] = {}
        self._judged: dict[tuple[tuple[int, int], ...], list[Fraction]] = {}
        for statement in found:
            if statement.keyword == keyword:
                with place(f"line {statement.line}"):
                    self._read(statement)

    def row(self, row: Index) -> dict[Index, Fraction]:
        """The distribution in a row, without its zeros."""
        patterns = self.patterns(row)
        if patterns not in self._rows:
            cells: dict[Index, Fraction] = {}
            for _, pattern, value in self.writes(patterns):
                if isinstance(value, InputError):
                    raise value
                if None not in pattern:
                    cells[pattern] = value  # type: ignore[index]
                elif value or pattern != self.whole_row:
                    axes = zip(pattern, self._ranges, strict=True)
                    covered = [span if i is None else (i,) for i, span in axes]
                    self.spend(prod(map(len, covered)))
                    cells |= dict.fromkeys(product(*covered), value)
            self._rows[patterns] = self._distribution(row, cells)
        return self._rows[patterns]

    def _distribution(self, row: Index, cells: dict[Index, Fraction]) -> dict[Index, Fraction]:
        """Rows that hold the same numbers are judged once, and so share one notice."""
        order = sorted((p.as_integer_ratio(), at) for at, p in cells.items() if p)
        numbers = tuple([ratio for ratio, _ in order])
        if numbers not in self._judged:
            lists = (*self.header.actions, self.header.states)
            a, b, state = (names.names[i] for names, i in zip(lists, row, strict=True))
            with place(f"{self._keyword}: {a:.40} {b:.40} : {state:.40}"):
                if not order:
                    raise InputError("the probabilities sum to 0, not 1; no line gives this row")
                judged = distribution({self._name(at): cells[at] for at in sorted(cells)})
            self._judged[numbers] = [judged.get(self._name(at), _ZERO) for _, at in order]
        exact = zip(order, self._judged[numbers], strict=True)
        return dict(sorted([(at, p) for (_, at), p in exact if p]))

    def _name(self, at: Index) -> str | tuple[str, ...]:
        names = tuple(column.names[i] for column, i in zip(self._columns, at, strict=True))
        return names if len(names) > 1 else names[0]

    def _read(self, statement: Statement) -> None:
        if len(statement.fields) == 1:  # `T: a b`, with no colon before its matrix
            statement = statement._replace(fields=[*statement.fields, []])
        fields, words = statement.fields[:-1], statement.words
        state = self.pick(fields[1], [self.header.states]) if len(fields) > 1 else (None,)
        rows = self.pick(fields[0], self.header.actions) + state
        try:
            if len(fields) > 3:
                raise InputError(f"{self._keyword} takes at most four colons, counting its own")
            if len(fields) == 3:
                cells = self.pick(fields[2], self._columns)
                self.write(rows, cells, _numbers(words, 1)[0])
            else:
                self._read_block(rows, words, matrix=len(fields) == 1)
        except InputError as error:
            if self._keyword == "T":
                raise
            self.write(rows, self.whole_row, error)

    def _read_block(self, rows: Pattern, words: list[str], *, matrix: bool) -> None:
        count, size = len(self.header.states), self._size
        if words == ["uniform"]:
            self.write(rows, self.whole_row, Fraction(1, size))
        elif words == ["identity"] and matrix:
            if size != count:
                raise InputError(f"identity needs a square matrix, and this is {count} by {size}")
            self.spend(count)
            self.write(rows, self.whole_row, _ZERO)
            for s, cell in enumerate(product(*self._ranges)):
                self.write((*rows[:2], s), cell, _ONE)
        else:
            numbers = iter(_numbers(words, count * size if matrix else size))
            self.write(rows, self.whole_row, _ZERO)
            for state in range(count) if matrix else rows[2:]:
                for cell in product(*self._ranges):
                    if p := next(numbers):
                        self.write((*rows[:2], state), cell, p)


class Rewards(_Table[Pair]):
    """R, whose columns are (next state, first observation, second observation)."""

    def __init__(self, header: Header, found: Iterable[Statement], *, zero_sum: bool) -> None:
        super().__init__(header, 3)
        self._zero_sum = zero_sum
        self._pairs: dict[tuple[str, ...], Pair] = {}
        for statement in found:
            if statement.keyword == "R":
                with place(f"line {statement.line}"):
                    self._read(statement)

    def row(self, row: Index, targets: Iterable[int]) -> dict[int, Pair | dict[Index, Pair]]:
        """For each next state, its reward: one pair, or one for each joint observation."""
        writes = self.writes(self.patterns(row))
        if len(writes) == 1 and writes[0][1] == self.whole_row:
            return dict.fromkeys(targets, writes[0][2])
        last = {cells: (order, pair) for order, cells, pair in writes}
        observed = {cells[0] for cells in last if cells[1:] != (None, None)}

        def cell(*at: int | None) -> Pair:
            covers = product(*({None, i} for i in at))
            return max([last.get(cells, (0, NO_REWARD)) for cells in covers])[1]

        found: dict[int, Pair | dict[Index, Pair]] = {}
        for s in targets:
            if observed.isdisjoint((s, None)):
                found[s] = cell(s, None, None)
            else:
                pairs = {joint: cell(s, *joint) for joint in self._joint_observations()}
                self.spend(len(pairs))
                found[s] = pairs if len({*pairs.values()}) > 1 else pairs[0, 0]
        return found

    def _joint_observations(self) -> list[Index]:
        return list(product(*(range(len(names)) for names in self.header.observations)))

    def _read(self, statement: Statement) -> None:
        fields, words, header = statement.fields[:-1], statement.words, self.header
        if not 2 <= len(fields) <= 4:
            raise InputError("expected 'R: actions : state : next state : observations : reward'")
        rows = self.pick(fields[0], header.actions) + self.pick(fields[1], [header.states])
        target = self.pick(fields[2], [header.states]) if len(fields) > 2 else (None,)
        seen: Pattern = (None, None)
        if len(fields) == 4:
            if fields[3] not in (["*"], ["*", "*"]):
                seen = self.pick(fields[3], header.observations)
        # Two numbers may be two players' rewards or a short row. A row starts on its own line.
        elif len(words) > 2 or not statement.fields[-1]:
            targets = target if len(fields) == 3 else range(len(header.states))
            joint = self._joint_observations()
            if len(words) > 2 or len(words) == len(targets) * len(joint):
                _numbers(words, len(targets) * len(joint))
                for (s, both), word in zip(product(targets, joint), words, strict=True):
                    self.write(rows, (s, *both), self._pair((word,)))
                return
        self.write(rows, target + seen, self._pair(tuple(words)))

    def _pair(self, words: tuple[str, ...]) -> Pair:
        if words not in self._pairs:
            if len(words) not in (1, 2):
                raise InputError(f"expected one reward or two, not {quoted(' '.join(words))}")
            first, second = (self.header.sign * rational(words[i]) for i in (0, -1))
            self._pairs[words] = first, -second if self._zero_sum and len(words) == 1 else second
        return self._pairs[words]


def _numbers(words: Sequence[str], count: int) -> list[Fraction]:
    if len(words) != count:
        wanted = f"{count} numbers" if count > 1 else "one number"
        raise InputError(
            f"expected {wanted} after the last colon, not {len(words)}: {quoted(' '.join(words))}"
        )
    return [rational(word) for word in words]
