"""The sweep's loop: skip what is done, hand out the rest, and record what the checker accepts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import certify
from certify.reading import load, mapping, number
from exactlf.errors import InputError, notice, place, printable
from exactlf.sweep.answers import OUT_OF_TIME, Answer, answer, checked_row, confirm_subject
from exactlf.sweep.ledger import Ledger
from exactlf.sweep.plan import Plan, Task
from exactlf.sweep.rows import Row
from exactlf.workers import ClusterError, Pool, WorkerDied


class Finished(NamedTuple):
    """`position` is the row's place in the plan, and `kept` says that an earlier run made it."""

    position: int
    row: Row
    kept: bool = False


def sweep(plan: Plan, ledger: Ledger, pool: Pool) -> Iterator[Finished]:
    """Each row of the plan, once it is safe on disk.

    A task's place in the pool stays taken until its answer is checked. So N jobs keep N cores
    busy, checks included, and at most N answers are ever unrecorded.
    """
    running: dict[Future[Answer], tuple[int, Task]] = {}
    seen: set[str] = set()
    ready: list[Future[Answer]] = []
    room = pool.size

    def finish_one() -> Iterator[Finished]:
        ready.extend(pool.finished(timeout=0 if ready else 1))
        if ready:
            future = ready.pop(0)
            position, task = running.pop(future)
            yield Finished(position, _record(task, future, ledger))

    for position, request in enumerate(plan.requests()):
        while len(running) >= room:
            yield from finish_one()
            room = pool.size  # workers may join or leave a cluster
        try:
            task = request.opened()
        except Exception as error:  # a stranger's family may raise anything
            if request.row.id not in seen:
                seen.add(request.row.id)
                yield Finished(position, _record_failure(request.row, error, ledger))
            continue
        if task.row.id in seen:
            continue
        seen.add(task.row.id)
        if request.row.id != task.row.id:
            ledger.drop(request.row.id)  # the row of a game that could not be opened last time
        if _is_done(task, ledger):
            yield Finished(position, ledger.rows[task.row.id], kept=True)
        else:
            running[pool.submit(answer, task)] = position, task
    while running:
        yield from finish_one()


def _record(task: Task, future: Future[Answer], ledger: Ledger) -> Row:
    try:
        row = checked_row(task, future.result())
    except ClusterError:
        raise
    except Exception as error:
        return _record_failure(task.row, error, ledger)
    earlier = ledger.rows.get(row.id)
    if earlier and _gap(earlier) < _gap(row):
        return ledger.record(replace(earlier, time_limit=row.time_limit))
    return ledger.record(row, future.result().certificate)


def _record_failure(asked: Row, error: Exception, ledger: Ledger) -> Row:
    """A failure never takes the place of a checked result."""
    if isinstance(error, certify.Rejected):
        cause = f"the worker's certificate was rejected: {error}"
    elif isinstance(error, InputError | WorkerDied):
        cause = str(error)
    else:
        cause = f"{type(error).__name__}: {error}"
    earlier = ledger.rows.get(asked.id)
    if earlier and earlier.status != "failed":
        with place(asked.game):
            notice(f"the earlier row is kept, since this try failed: {printable(cause)}")
        return earlier
    return ledger.record(replace(asked, note=cause[:1000]))


def _gap(row: Row) -> Fraction | float:
    return math.inf if row.lower is None or row.upper is None else row.upper - row.lower


def _is_done(task: Task, ledger: Ledger) -> bool:
    """Whether an earlier row stands. One that no longer matches its game or certificate is dropped.

    The certificate was checked when it came, and is only compared here.
    """
    row = ledger.rows.get(task.row.id)
    if row is None or row.status == "failed":
        return False
    try:
        certificate = mapping(load(ledger.certificate_path(row)))
        confirm_subject(task, certificate)
        for key in ("lower", "upper", "follower"):
            if number(certificate["claim"].get(key)) != getattr(row, key):
                raise certify.Rejected(f"its {key} is not the row's")
    except (OSError, ValueError, certify.Rejected) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        with place(row.game):
            notice(f"solving it again, since the saved certificate no longer fits: {cause}")
        ledger.drop(row.id)
        return False
    more_time = (task.row.time_limit or math.inf) > (row.time_limit or math.inf)
    return not (more_time and row.note.startswith(OUT_OF_TIME))
