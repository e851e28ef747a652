"""Narrowing a box to where a policy better than the best known could still lie."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flint import fmpq

from exactlf.arithmetic.rationals import on_grid, to_float
from exactlf.engine.core.arrays import Floats
from exactlf.engine.leader_tree.box_cases import Box, Cases
from exactlf.engine.leader_tree.box_program import PRIMAL, Multipliers
from exactlf.engine.leader_tree.box_proof import NO_MULTIPLIERS, Evidence, Wall

LEAST_MOVE = 0.05  # of its width, by which a wall must move to be worth its terms in the proof
# A box that is thin on every axis needs huge multipliers, which magnify rounding. So a new wall
# stands back by a share of the old width, and by a least distance.
STAND_BACK = 0.01
LEAST_STAND_BACK = 1e-4  # for mixes, and in largest rewards for values
VISITS_STAND_BACK = 0.02, 1e-3  # of the most visits, plus a constant; they matter least
EXACT_SHRINKING = 10**4  # the most that an exact round divides a width by, to keep walls short
MOST_PIVOTS = 200  # for one wall; its program is so degenerate that the optimum can take thousands
CUTOFF_STEPS = 10**6  # between the best value and the cutoff, at the least
PLAYED = 1 - 1e-6  # a share that a program's point plays for sure


def narrowed(cases: Cases, box: Box) -> Box:
    """One round over every wall and every open share. The box's own program is left to solve again."""
    assert box.point is not None
    points = [box.point]
    box = _walls_moved(cases, _above_cutoff(cases, box), points)
    return box if cases.is_done(box) else _shares_probed(cases, box, points)


def narrowed_exactly(cases: Cases, box: Box) -> Box:
    """One round over every wall in rationals. Near an optimum each round gains several digits."""
    box, rows = _above_cutoff(cases, box), np.arange(cases.program.height)
    for side in range(cases.rows.cutoff_side):
        ends, outward = [wall.end for wall in box.walls], 1 if side % 2 else -1
        width = outward * (ends[side] - ends[side ^ 1])
        if width <= 0:
            break
        form = cases.lines.polynomials[cases.rows.axes[side // 2].line]
        cost = {monomial: outward * c for monomial, c in form.items()}
        bound, found, _ = cases.program.exactly(ends, box.zero, rows, cost).solve(None, MOST_PIVOTS)
        back = _step_below(width) / EXACT_SHRINKING
        end = ((bound / back).ceil() + 1) * back
        if to_float((outward * ends[side] - end) / width) > LEAST_MOVE:
            multipliers = Multipliers(rows[list(found)], list(found.values()))
            wall = Wall.at(side, outward * end)
            box = box.narrowed(Evidence(box.walls, multipliers, cases.scale(back), wall))
    return box


def _step_below(distance: fmpq) -> fmpq:
    """A power of ten below a positive distance, and at most 1/10."""
    return fmpq(1, 10 ** len(str((1 / distance).ceil())))


def _above_cutoff(cases: Cases, box: Box) -> Box:
    lower, cutoff = cases.search.lower, cases.search.cutoff
    assert lower is not None and cutoff is not None
    if cases.search.problem.at_least is None:
        cutoff = (lower + cutoff) / 2  # to end well within a gap that was asked for
    if cutoff > lower:  # it may be a question's threshold, which the bound must stay below
        step = _step_below(cutoff - lower) / CUTOFF_STEPS
        cutoff = ((cutoff / step).ceil() - 1) * step
    wall = Wall.at(cases.rows.cutoff_side, cutoff)
    cases.closed = max(cases.closed, wall.end)
    return box.narrowed(Evidence(box.walls, NO_MULTIPLIERS, 1, wall))


def _walls_moved(cases: Cases, box: Box, points: list[Floats]) -> Box:
    program = cases.program
    program.enter(box.ends, box.zero, box.basis, with_cutoff=True)
    seen, sides = [program.forms @ points[0]], list(range(cases.rows.cutoff_side))
    while sides:
        ends, widths = box.ends, box.widths + np.finfo(float).tiny
        # The wall nearest to the last point takes the fewest pivots.
        side = min(
            sides, key=lambda side: abs(ends[side] - seen[-1][side // 2]) / widths[side // 2]
        )
        sides.remove(side)
        axis, outward = side // 2, 1 if side % 2 else -1
        back = max(STAND_BACK * widths[axis], _least_stand_back(cases, box, axis))
        worthwhile = outward * ends[side] - LEAST_MOVE * widths[axis] - back
        if any(outward * at[axis] > worthwhile for at in seen):
            continue
        if (solved := program.maximise(outward * program.forms[axis], PRIMAL)) is None:
            continue
        if solved.point is None:
            return cases.emptied(box, solved)
        points.append(solved.point)
        seen.append(program.forms @ solved.point)
        if solved.bound < worthwhile:
            wall = Wall.at(side, outward * on_grid(solved.bound + back, decimals_for(back)))
            cases.terms += len(solved.multipliers.rows)
            box = box.narrowed(Evidence(box.walls, solved.multipliers, cases.scale(back / 2), wall))
            box = replace(box, basis=program.model.getBasis())
            program.enter(box.ends, box.zero, box.basis, with_cutoff=True)
    return box


def decimals_for(distance: float) -> int:
    """Enough to place a wall within a twentieth of this distance."""
    return max(0, 1 - math.floor(math.log10(distance)))


def _least_stand_back(cases: Cases, box: Box, axis: int) -> float:
    kind = cases.rows.axes[axis].kind
    if kind == "visits":
        return VISITS_STAND_BACK[0] * box.walls[2 * axis + 1].near + VISITS_STAND_BACK[1]
    unit = to_float(cases.search.arena.largest.follower) if kind == "value" else 0
    return LEAST_STAND_BACK * (unit or 1)


def _shares_probed(cases: Cases, box: Box, points: list[Floats]) -> Box:
    """Try each action that no point has played for sure, and drop it if its case is ruled out."""
    plain = np.array([cases.plays(point)[0] for point in points])
    for of_leader in (False, True) if cases.pure else (False,):
        most = plain.sum(axis=3 if of_leader else 2).max(axis=0)
        for k, action in reversed(np.argwhere(most < PLAYED).tolist()):
            share = cases.open_shares(box, k, of_leader).get(action)
            if share is None or most[k, action] >= PLAYED:
                continue
            without, tried = box.halves(share)
            tried = cases.solved(tried)
            if cases.is_done(tried):
                cases.leave(tried)
                box.divide(share, without, tried)
                box = without
            elif tried.point is not None:
                most = np.maximum(most, cases.plays(tried.point)[0].sum(axis=2 if of_leader else 1))
    return box
