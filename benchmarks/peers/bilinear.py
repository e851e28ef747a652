"""A Markov or stationary leader's optimum as a bilinear program with binaries, on SCIP.

It follows the mixed-integer program of Vorobeychik and Singh (2012), with the mixes left continuous.
SCIP can run far past its own time limit on these, so it has a process of its own.
"""

import time
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from exactlf.engine.core.places import Places, optimum

GRACE_SECONDS = 3  # to start, to build the model, and to stop
ROOM = 1e-6  # around each range of values


class Answer(NamedTuple):
    """In the arena's units. Where SCIP did not finish, `seconds` is the cap."""

    seconds: float
    lower: float
    upper: float


def on_scip(places: Places, gap: float, cap: float) -> Answer:
    """`gap` is absolute. Building the model is not timed."""
    context = get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=_solve, args=(places, gap, cap, theirs))
    child.start()
    try:
        return ours.recv() if ours.poll(cap + GRACE_SECONDS) else Answer(cap, -np.inf, np.inf)
    finally:
        child.kill()
        child.join()


def _solve(places: Places, gap: float, cap: float, answers: Connection) -> None:
    from pyscipopt import Model, quicksum

    model, count = Model(), len(places.keys)
    model.hideOutput()
    model.setParams({"limits/time": cap, "limits/absgap": gap})
    mixes = [[model.addVar(ub=1) for _ in range(leads.sum())] for leads in places.leads]
    for mix in mixes:
        model.addCons(quicksum(mix) == 1)
    rewards, values, widths = (places.leader, places.follower), [], []
    exists = places.leads[places.slot_at][:, :, None] & places.follows[:, None, :]
    for paid in rewards:
        low, high = (
            sign
            * optimum(
                np.where(exists, sign * paid, -np.inf).reshape(count, -1),
                places.chances.reshape(count, -1, count),
            )[1]
            for sign in (-1, 1)
        )
        values.append(
            [model.addVar(lb=x - ROOM, ub=y + ROOM) for x, y in zip(low, high, strict=True)]
        )
        widths.append(high - low)
    for k in range(count):
        replies = [model.addVar(vtype="B") for _ in range(places.follows[k].sum())]
        model.addCons(quicksum(replies) == 1)
        for b, reply in enumerate(replies):
            for paid, value, width in zip(rewards, values, widths, strict=True):
                pays = quicksum(
                    x
                    * (
                        paid[k, a, b]
                        + quicksum(
                            p * v for p, v in zip(places.chances[k, a, b], value, strict=True) if p
                        )
                    )
                    for a, x in enumerate(mixes[places.slot_at[k]])
                )
                model.addCons(value[k] <= pays + width[k] * (1 - reply))
                if paid is places.follower:
                    model.addCons(value[k] >= pays)
    model.setObjective(
        quicksum(p * v for p, v in zip(places.start, values[0], strict=True)), "maximize"
    )
    began = time.perf_counter()
    model.optimize()
    seconds = min(cap, time.perf_counter() - began)
    answers.send(Answer(seconds, model.getPrimalbound(), model.getDualbound()))
