"""The default method for Markov and stationary leaders, once the bounds by stage and state stand."""

from __future__ import annotations

from collections.abc import Callable

from exactlf.engine.core.best_response import path_of_play
from exactlf.engine.core.controller import Mix, Slot, by_slot, likeliest, slot_of
from exactlf.engine.core.search import Search
from exactlf.engine.leader_tree.pure_rules import Choices


def run(
    search: Search, rules: list[dict[Slot, Mix]], with_memory: Callable[[Search], object] | None
) -> None:
    """`rules` are policies of the class to start from, each with a mix for every slot.

    `with_memory` solves for a leader with memory, whose upper bound holds for these classes too.
    """
    problem, finite = search.problem, search.arena.horizon is not None
    stationary = problem.leader == "stationary" or not finite
    listed = problem.deterministic and (finite or problem.leader == "stationary")
    hinted = rules[-1]

    def hint(stage: int, s: int) -> int:
        return likeliest(hinted[slot_of(stage, s, stationary)])

    if with_memory and not problem.deterministic:
        with search.aside(search.seconds_left / 2, leader="history", at_least=None) as side:
            side.best = search.best
            with_memory(side)
        if side.best:
            played = list(path_of_play(search.arena, side.best[0], search.tick))
            mixes = {slot_of(stage, s, stationary): mix for stage, s, mix in reversed(played)}
            rules.append(hinted | mixes)
            search.offer(by_slot(rules[-1], stationary))
    choices = Choices(search, stationary, listed, hint)
    if choices.look() or not problem.deterministic:
        from exactlf.engine.candidates.evolution import improve_mixes

        improve_mixes(search, rules)
    if listed:
        choices.finish()
    else:
        search.stopped = (
            "the upper bound is that of a leader with memory; --method smt may settle it"
        )
