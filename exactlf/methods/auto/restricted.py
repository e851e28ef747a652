"""The default method for Markov and stationary leaders, once the bounds by stage and state stand."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.core.best_response import path_of_play
from exactlf.engine.core.controller import Mix, Slot, by_slot, likeliest, slot_of
from exactlf.engine.core.search import DEFAULT_GAP, Search, Stop
from exactlf.engine.leader_tree.pure_rules import Choices

Rules: TypeAlias = list[dict[Slot, Mix]]
WithMemory: TypeAlias = Callable[[Search], object]

# Caps on the variables of a box's program. Past them, one round of narrowing takes minutes.
MAX_VARIABLES = 3_000
MAX_PURE_VARIABLES = 2_000

# Tuning.
FIRST_WORK = 3_000  # of listing pure policies, which settles small games before NumPy is imported
SIDE_WORK = 100_000  # the same, where listing proves nothing but is the best source of policies
FIRST_SOLVES = 600  # of boxes, which close most small games, before the other steps get their turn
FIRST_SECONDS = 3  # the same, where programs are slow
EXACT_SOLVES = 300  # that boxes get to make the bounds meet, once they are within the default gap
HEAD_START = 1.5  # seconds for a leader with memory, in which most small games are solved
MEMORY_SECONDS = 2  # for a leader with memory who is known to do better, while boxes wait
BORROWED = "the upper bound is that of a leader with memory"


def run(search: Search, rules: Rules, with_memory: WithMemory | None) -> None:
    """`rules` are policies of the class to start from, each with a mix for every slot.

    `with_memory` solves for a leader with memory, whose upper bound holds for these classes too.
    """
    if search.problem.deterministic:
        _deterministic(search, rules)
    else:
        _mixing(search, rules, with_memory)


def _is_stationary(search: Search) -> bool:
    """Whether the policies tried are. At an infinite horizon a Markov leader's are too."""
    return search.problem.leader == "stationary" or search.arena.horizon is None


def _has_own_bound(search: Search) -> bool:
    """A Markov leader for ever may beat every stationary one, so no case analysis covers it."""
    return search.problem.leader == "stationary" or search.arena.horizon is not None


def _choices(search: Search, rules: Rules) -> Choices:
    stationary, hinted = _is_stationary(search), rules[-1]

    def hint(stage: int, s: int) -> int:
        return likeliest(hinted[slot_of(stage, s, stationary)])

    return Choices(
        search, stationary, search.problem.deterministic and _has_own_bound(search), hint
    )


def _deterministic(search: Search, rules: Rules) -> None:
    """A stationary leader has few choices, which are listed. A Markov one has too many for that."""
    choices = _choices(search, rules)
    if choices.look(FIRST_WORK):
        _evolve(search, rules)
    if not _has_own_bound(search):
        choices.look(SIDE_WORK)
        search.stopped = BORROWED
        return
    if not _is_stationary(search):
        from exactlf.engine.core.places import Places, fits
        from exactlf.engine.leader_tree.boxes import Boxes, program_size

        if fits(search.arena) and program_size(search.arena) <= MAX_PURE_VARIABLES:
            for _ in Boxes(search, Places(search.arena, stationary=False)).steps():
                pass
    choices.finish()


def _mixing(search: Search, rules: Rules, with_memory: WithMemory | None) -> None:
    if with_memory and search.problem.gap is None:  # where memory is no use, this closes exactly
        with_memory = None if _borrow(search, rules, with_memory, most=HEAD_START) else with_memory
    steps, end = _box_steps(search, rules), time.monotonic() + FIRST_SECONDS
    unfinished = any(solves > FIRST_SOLVES or time.monotonic() > end for solves in steps)
    _choices(search, rules).look(FIRST_WORK)  # exact, so it finds what hangs on a hair
    if with_memory:
        _borrow(search, rules, with_memory, hopeless=MEMORY_SECONDS if unfinished else math.inf)
    for _ in steps:
        pass
    with search.may_never_meet():
        _evolve(search, rules)


def _box_steps(search: Search, rules: Rules) -> Iterator[int]:
    """Local optima, and then boxes. Yields the count of programs solved, and says why it ends."""
    from exactlf.engine.candidates.ascent import Ascent
    from exactlf.engine.core.places import Places, fits
    from exactlf.engine.leader_tree.boxes import Boxes, program_size

    reason = (
        f"the game is too large for boxes, so {BORROWED}" if _has_own_bound(search) else BORROWED
    )
    if fits(search.arena):
        search.status = "local optima"
        places = Places(search.arena, _is_stationary(search))
        ascent = Ascent(search, places)
        ascent.explore(rules)
        if _has_own_bound(search) and program_size(search.arena) <= MAX_VARIABLES:
            boxes, problem, last = Boxes(search, places, ascent.improve), search.problem, math.inf
            unasked = problem.gap is None and problem.at_least is None
            for _ in boxes.steps():
                if unasked and boxes.is_within(to_float(DEFAULT_GAP), search.upper):
                    last = min(last, boxes.solves + EXACT_SOLVES)
                    if ascent.is_short_of_a_tie or boxes.solves > last:
                        break
                yield boxes.solves
            reason = f"the tree of boxes reached its cap, at {boxes.visited:,} cases"
    search.stopped = reason


def _borrow(
    search: Search,
    rules: Rules,
    with_memory: WithMemory,
    most: float = math.inf,
    hopeless: float = math.inf,
) -> bool:
    """Take the bound of a leader with memory, and what it plays on its path. Returns if it was solved.

    That search ends once its policy reaches our upper bound, and after `most` seconds. Once its policy
    beats ours it cannot close our gap, and gets only `hopeless` seconds.
    """
    end, stopped, stationary = time.monotonic() + hopeless, search.stopped, _is_stationary(search)
    with search.aside(min(most, search.seconds_left / 2), leader="history", at_least=None) as side:

        def give_way() -> None:
            if side.best is not search.best and time.monotonic() > end:
                raise Stop(side, None)

        side.best, side.on_tick = search.best, give_way
        with_memory(side)
    search.stopped = stopped
    if side.best and side.best is not search.best:
        played = list(path_of_play(search.arena, side.best[0], search.tick))
        mixes = {slot_of(stage, s, stationary): mix for stage, s, mix in reversed(played)}
        rules.append(rules[-1] | mixes)
        search.offer(by_slot(rules[-1], stationary))
    return side.settled


def _evolve(search: Search, rules: Rules) -> None:
    from exactlf.engine.candidates.evolution import improve_mixes

    improve_mixes(search, rules)
