"""The tree of boxes, and how it is written as the certificate's part `boxes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.leader_tree.box_program import Multipliers
from exactlf.engine.leader_tree.box_rows import Rows
from exactlf.engine.leader_tree.lines import written


@dataclass(eq=False, slots=True, frozen=True)
class Wall:
    """Where a side was put. Its line is at least 0 within, and serves the opposite side negated."""

    side: int
    end: fmpq
    near: float

    @staticmethod
    def at(side: int, end: fmpq) -> Wall:
        return Wall(side, end, to_float(end))


class Evidence(NamedTuple):
    """A leaf's terms: `scale` times the multiplied rows, whose sides are these `walls`.

    A leaf that lies beyond a wall also takes away `scale` times the line of that wall.
    """

    walls: tuple[Wall, ...]
    multipliers: Multipliers
    scale: int = 1
    beyond: Wall | None = None


NO_MULTIPLIERS = Multipliers(np.zeros(0, np.intp), np.zeros(0))


class Split(NamedTuple):
    """A branch on a wall, or on the line of a share that is 0 or 1."""

    on: Wall | int
    no: Node
    yes: Node


@dataclass(eq=False, slots=True)
class Node:
    """One assignment turns a leaf into a branch, so the tree is a proof whenever it is read."""

    content: Evidence | Split | None = None


def document(rows: Rows, root: Node) -> dict[str, Any]:
    lines, numbers = list(rows.lines.entries), dict[Wall, int]()

    def line_of(wall: Wall) -> int:
        if wall not in numbers:
            numbers[wall] = len(lines)
            terms = rows.axes[wall.side // 2].side(wall.side % 2 == 1, wall.end)
            lines.append(["sum", written(terms)])
        return numbers[wall]

    def terms_of(evidence: Evidence) -> list[list[Any]]:
        walls, (listed, values), scale, beyond = evidence
        terms: list[list[Any]] = []
        for i, value in zip(listed.tolist(), values, strict=True):
            line, sides, _ = rows.rows[i]
            sign = (-1) ** sum(walls[side].side != side for side in sides)
            terms.append([str(value * (sign * scale)), line, *(line_of(walls[s]) for s in sides)])
        if beyond:
            terms.append([-scale, line_of(beyond)])
            if (excess := rows.axes[beyond.side // 2].excess) is not None:
                terms.append([str(beyond.end * scale * (1 if beyond.side % 2 else -1)), excess])
        return terms

    nodes: list[dict[str, Any]] = []
    pending = [root]
    while pending:
        content = pending.pop().content
        if isinstance(content, Split):
            on = content.on
            nodes.append({"branch": on if isinstance(on, int) else line_of(on)})
            pending += [content.yes, content.no]
        else:
            nodes.append({"terms": terms_of(content)} if content else {})
    return {"places": rows.lines.place_entries(), "lines": lines, "nodes": nodes}
