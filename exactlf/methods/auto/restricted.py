"""The default method for Markov and stationary leaders, once the bounds by stage and state stand."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

from exactlf.arithmetic.rationals import to_float
from exactlf.engine.core.best_response import path_of_play
from exactlf.engine.core.controller import Mix, Slot, by_slot, likeliest, slot_of
from exactlf.engine.core.search import DEFAULT_GAP, Search, Stop
from exactlf.engine.leader_tree.pure_rules import Choices

Rules = list[dict[Slot, Mix]]

# Caps on the variables of a box's program. Past them, one round of narrowing takes minutes.
MAX_VARIABLES = 3_000
MAX_PURE_VARIABLES = 2_000

# Tuning.
FIRST_SOLVES = 600  # of boxes, which close most small games, before the other steps get their turn
FIRST_SECONDS = 3  # the same, where programs are slow
EXACT_SOLVES = 300  # that boxes get to make the bounds meet, once they are within the default gap
MEMORY_SECONDS = 2  # for a leader with memory who is known to do better, while boxes wait


def run(search: Search, rules: Rules, with_memory: Callable[[Search], object] | None) -> None:
    """`rules` are policies of the class to start from, each with a mix for every slot.

    `with_memory` solves for a leader with memory, whose upper bound holds for these classes too.
    """
    if not search.problem.deterministic:
        _mixing(search, rules, with_memory)
    else:
        _deterministic(search, rules)


def _is_stationary(search: Search) -> bool:
    """Whether the policies tried are. At an infinite horizon a Markov leader's are too."""
    return search.problem.leader == "stationary" or search.arena.horizon is None


def _has_own_bound(search: Search) -> bool:
    """A Markov leader for ever may beat every stationary one, so no case analysis covers it."""
    return search.problem.leader == "stationary" or search.arena.horizon is not None


def _deterministic(search: Search, rules: Rules) -> None:
    stationary, proves = _is_stationary(search), _has_own_bound(search)

    def hint(stage: int, s: int) -> int:
        return likeliest(rules[-1][slot_of(stage, s, stationary)])

    choices = Choices(search, stationary, proves, hint)
    if not choices.look():
        return
    _evolve(search, rules)
    if proves and search.arena.horizon:
        from exactlf.engine.core.places import Places, fits
        from exactlf.engine.leader_tree.boxes import Boxes, program_size

        if fits(search.arena) and program_size(search.arena) <= MAX_PURE_VARIABLES:
            for _ in Boxes(search, Places(search.arena, stationary), lambda *_: None).steps():
                pass
    if proves:
        choices.finish()


def _mixing(search: Search, rules: Rules, with_memory: Callable[[Search], object] | None) -> None:
    steps = _box_steps(search, rules)
    end = time.monotonic() + FIRST_SECONDS
    unfinished = any(solves > FIRST_SOLVES or time.monotonic() > end for solves in steps)
    if with_memory:
        _borrow(search, rules, with_memory, MEMORY_SECONDS if unfinished else math.inf)
    for _ in steps:
        pass
    with search.may_never_meet():
        _evolve(search, rules)


def _box_steps(search: Search, rules: Rules) -> Iterator[int]:
    """Local optima, and then boxes. Yields the count of programs solved, and says why it ends."""
    from exactlf.engine.candidates.ascent import Ascent
    from exactlf.engine.core.places import Places, fits
    from exactlf.engine.leader_tree.boxes import Boxes, program_size

    reason = "the upper bound is that of a leader with memory"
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
            reason = f"the tree of boxes ended at its limits, after {boxes.visited:,} cases"
    search.stopped = reason


def _borrow(
    search: Search, rules: Rules, with_memory: Callable[[Search], object], seconds: float
) -> None:
    """Take the bound of a leader with memory, and what it plays on its path.

    That search ends when its policy passes our upper bound, and after `seconds` if it passes ours.
    """
    end, stopped, stationary = time.monotonic() + seconds, search.stopped, _is_stationary(search)
    with search.aside(search.seconds_left / 2, leader="history", at_least=None) as side:

        def give_way() -> None:
            if side.best is not search.best and time.monotonic() > end:
                raise Stop(side, None)

        side.best, side.on_tick = search.best, give_way
        with_memory(side)
    search.stopped = stopped
    if side.best:
        played = list(path_of_play(search.arena, side.best[0], search.tick))
        mixes = {slot_of(stage, s, stationary): mix for stage, s, mix in reversed(played)}
        rules.append(rules[-1] | mixes)
        search.offer(by_slot(rules[-1], stationary))


def _evolve(search: Search, rules: Rules) -> None:
    from exactlf.engine.candidates.evolution import improve_mixes

    improve_mixes(search, rules)
