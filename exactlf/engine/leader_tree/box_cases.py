"""A box as a case of the proof: bounding it, moving its walls, and dividing it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.core.arrays import Floats
from exactlf.engine.core.places import Places
from exactlf.engine.core.search import Search
from exactlf.engine.leader_tree.box_program import BoxProgram, Multipliers, Solved
from exactlf.engine.leader_tree.box_proof import NO_MULTIPLIERS, Evidence, Node, Split, Wall
from exactlf.engine.leader_tree.box_rows import Rows, first_ends
from exactlf.engine.leader_tree.lines import Lines


class Share(NamedTuple):
    """A variable that is 0 or 1, and all those of which exactly one is 1."""

    line: int
    among: list[int]


@dataclass(frozen=True)
class Box:
    """A wall for each side, and the shares that are 0. `evidence` proves `bound`.

    The last three fields come from the last program solved, here or in an ancestor.
    """

    node: Node
    walls: tuple[Wall, ...]
    zero: frozenset[int]
    bound: fmpq
    evidence: Evidence
    point: Floats | None = None
    slopes: Floats | None = None
    basis: Any = None

    @property
    def ends(self) -> Floats:
        return np.array([wall.near for wall in self.walls])

    @property
    def widths(self) -> Floats:
        return np.diff(self.ends)[::2]

    def walled(self, side: int, wall: Wall) -> Box:
        walls = (*self.walls[:side], wall, *self.walls[side + 1 :])
        return replace(self, node=Node(self.evidence), walls=walls)

    def halves(self, on: Wall | Share) -> tuple[Box, Box]:
        """The two children of a branch, in the certificate's order. `divide` joins them to the tree."""
        if isinstance(on, Wall):
            return self.walled(on.side ^ 1, on), self.walled(on.side, on)
        no, yes = self.zero | {on.line}, self.zero | (set(on.among) - {on.line})
        return (
            replace(self, node=Node(self.evidence), zero=no),
            replace(self, node=Node(self.evidence), zero=yes),
        )

    def divide(self, on: Wall | Share, no: Box, yes: Box) -> None:
        self.node.content = Split(on if isinstance(on, Wall) else on.line, no.node, yes.node)

    def narrowed(self, beyond: Evidence) -> Box:
        """The box inside the wall beyond which the evidence leaves nothing to look for."""
        assert beyond.beyond
        inside = self.walled(beyond.beyond.side, beyond.beyond)
        self.node.content = Split(beyond.beyond, Node(beyond), inside.node)
        return inside

    def bounded(self, bound: fmpq, evidence: Evidence) -> Box:
        if bound >= self.bound:
            return self
        self.node.content = evidence
        return replace(self, bound=bound, evidence=evidence)


class Cases:
    """`closed` is the largest bound of any case that has been left, and `terms` the proof's length."""

    def __init__(self, search: Search, places: Places) -> None:
        self.search, self.places, self.pure = search, places, search.problem.deterministic
        self.lines = lines = Lines(places, search.tick)
        self.rows = Rows(lines, self.pure)
        self.program = BoxProgram(self.rows, search.tick)
        self._most = fmpq(math.ceil(self.program.objective_size) + 1)  # of any value, in size
        self.closed, self.terms, self.root = -self._most, 0, Node()
        self._played = np.full((2, *places.leader.shape), -1)  # padding reads a 0 past the end
        for k, visits in enumerate(lines.visits):
            for a, b, shares in lines.plays(k):
                plain, visited = self.program.column(*shares), self.program.column(*shares, visits)
                self._played[:, k, a, b] = plain, visited

    def whole(self) -> Box:
        """The first box. The checker knows the signs of mixes and visits; the other walls are proved."""
        walls = tuple(Wall.at(side, end) for side, end in enumerate(first_ends(self.rows)))
        box = Box(self.root, walls, frozenset(), self._most, Evidence(walls, NO_MULTIPLIERS))
        for wall in walls:
            kind = self.rows.axes[wall.side // 2].kind
            if kind == "value" or (kind == "visits" and wall.side % 2):
                box = box.narrowed(Evidence(walls, NO_MULTIPLIERS, self.scale(1.0), wall))
        return self.solved(box)

    def scale(self, shortfall: float | fmpq) -> int:
        """What turns a contradiction of this size into a bound below every value.

        A power of two multiplies floats without rounding.
        """
        exact = fmpq(*shortfall.as_integer_ratio()) if isinstance(shortfall, float) else shortfall
        return 1 << int((4 * self._most / exact).ceil()).bit_length()

    def solved(self, box: Box) -> Box:
        """The box with the bound of its own program, unless HiGHS fails on that."""
        program = self.program
        program.enter(box.ends, box.zero, box.basis, with_cutoff=False)
        if (solved := program.maximise(program.forms[-1])) is None:
            return box
        if solved.point is None:
            return self.emptied(box, solved)
        slopes, basis = program.slopes(solved), program.model.getBasis()
        box = replace(box, point=solved.point, slopes=slopes, basis=basis)
        bound = fmpq(*solved.bound.as_integer_ratio())
        return box.bounded(bound, Evidence(box.walls, solved.multipliers))

    def emptied(self, box: Box, solved: Solved) -> Box:
        evidence = Evidence(box.walls, solved.multipliers, self.scale(-solved.bound))
        return box.bounded(-self._most, evidence)

    def solved_exactly(self, box: Box, every_row: bool) -> Box:
        """The same in rationals. The rows of the box's evidence are far fewer, and often enough."""
        rows = np.arange(self.program.height - 1) if every_row else box.evidence.multipliers.rows
        cost = self.lines.polynomials[self.rows.objective]
        exact = self.program.exactly([wall.end for wall in box.walls], box.zero, rows, cost)
        bound, found, point = exact.solve(self.search.cutoff)
        if every_row and point is not None:
            floats = np.zeros(self.program.width)
            floats[list(point)] = [to_float(x) for x in point.values()]
            box = replace(box, point=floats)
        multipliers = Multipliers(rows[list(found)], list(found.values()))
        return box.bounded(bound, Evidence(box.walls, multipliers))

    def is_done(self, box: Box) -> bool:
        return self.search.rules_out(box.bound)

    def leave(self, box: Box) -> None:
        self.closed = max(self.closed, box.bound)
        self.terms += len(box.evidence.multipliers.rows)

    def above_cutoff(self, box: Box) -> float:
        assert self.search.cutoff is not None
        return to_float(box.bound - self.search.cutoff)

    def plays(self, point: Floats) -> tuple[Floats, Floats]:
        """A point's shares of each pair of actions [place, a, b]: as they are, and times the visits."""
        plain, visited = np.r_[point, 0][self._played]
        return plain, visited

    def open_shares(self, box: Box, k: int, of_leader: bool) -> dict[int, Share]:
        """By action, the shares at a place that the box has not yet fixed."""
        among = self.lines.mix_at(k) if of_leader else self.lines.reply[k]
        live = {i: Share(line, among) for i, line in enumerate(among) if line not in box.zero}
        return live if len(live) > 1 else {}
