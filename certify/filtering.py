"""The belief filter, applied at every stage under one policy, and what it does to the reward R.

docs/paper/filter.md is the specification. R of the unfiltered sets is the policy's value under the
follower's best response, so those sets are never listed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, pairwise, product

from certify.limits import CELL_BITS, Meter, Rejected, step
from certify.occupancy import Occupancy, Reply, Walk
from certify.reading import array, fields, index, member, number, show
from certify.response import Value

FORMAT, FORMAT_2 = "exactlf-filter/1", "exactlf-filter/2"

Run = list[Occupancy]  # what the filter keeps at a stage, for one choice among equal states so far
Ties = list[list[int]]  # for each kept state, it and the states that could be kept in its place


@dataclass(frozen=True)
class Loss:
    """The filter at `stage` drops the last occupancy state that leads to the best response.

    Each of the two states is given by the follower's choices that lead to it, and by its values so
    far as (leader, follower).
    """

    stage: int
    dropped: Reply
    dropped_so_far: tuple[Fraction, Fraction]
    cover: Reply
    cover_so_far: tuple[Fraction, Fraction]


@dataclass(frozen=True, repr=False)
class FilterClaim:
    """R at the horizon without the filter and with it. Where they differ, `loss` shows why.

    `filtered` is for the certificate's choice among equal states, and if `every_choice` for all.
    """

    unfiltered: Fraction
    filtered: Fraction
    loss: Loss | None
    every_choice: bool = True

    @property
    def lossless(self) -> bool | None:
        """True if every choice among equal states keeps R, False if one does not, None if open."""
        return self.unfiltered == self.filtered and (self.every_choice or None)

    def __str__(self) -> str:
        if self.lossless:
            return (
                "the filter is lossless for this policy, whichever of equal states it keeps: "
                f"R is {show(self.filtered)} either way"
            )
        choice = "" if self.every_choice else " and the listed choice among equal states"
        if self.loss is None:
            return f"R stays {show(self.filtered)} for this policy{choice}; another may change it"
        return (
            f"the filter turns R from {show(self.unfiltered)} into {show(self.filtered)} for this "
            f"policy{choice}; it drops the follower's best response after stage {self.loss.stage}"
        )

    def __repr__(self) -> str:
        return f"<FilterClaim: {self}>"


def check_filter(document: object, meter: Meter) -> FilterClaim:
    doc = fields(document, "format game policy covers claim")
    walk, first_version = Walk(doc["game"], doc["policy"], meter), doc["format"] == FORMAT
    with step("claim"):
        claim = fields(doc["claim"], "unfiltered filtered" + " choice" * (not first_version))
        choice = member(claim.get("choice", "listed"), ("listed", "every"), "listed or every")
    with step("covers"):
        stages = walk.horizon if first_version else walk.last_memory
        lists = array(doc["covers"]) if choice == "every" else array(doc["covers"], stages)
    found = _follow(walk, stages, iter(lists), choice == "every")
    with step("claim"):
        for key, value in (("unfiltered", found.unfiltered), ("filtered", found.filtered)):
            if number(claim[key]) != value:
                raise Rejected(f"the {key} R is {show(value)}, not {show(number(claim[key]))}")
        if choice == "every" and not found.lossless:
            raise Rejected("some choice among equal states changes R")
    return found


def _follow(walk: Walk, stages: int, lists: Iterator[object], every: bool) -> FilterClaim:
    """Filter the listed run, or `every` run. After `walk.last_memory` the filter can lose nothing."""
    meter, best, runs, loss = walk.meter, walk.best, [[walk.start]], None
    rewards: set[Fraction] = set()  # the values of R that the last choice can bring about
    complete = True  # no choice before that one was left out
    for stage in range(1, stages + 1):
        later: dict[object, Run] = {}
        for run in runs:
            with step(f"covers, stage {stage}"):
                covers = array(next(lists, None))
                following = chain.from_iterable(map(walk.successors, run))
                states = list(islice(following, len(covers) + 1))
                kept = _filtered(states, covers, meter)
            if not loss and all(o.best_end(meter) != best for o in kept):
                loss = _loss(walk, stage, states, covers)
            ties, following_runs = tied(states, covers), iter([kept])
            if stage == walk.last_memory:
                rewards |= {end.leader for end in possible_ends(states, ties, meter)}
            elif stage < walk.last_memory and every:
                following_runs = ([states[i] for i in x] for x in choices(ties, meter))
            elif stage < walk.last_memory and any(len(tie) > 1 for tie in ties):
                complete = False
            for chosen in following_runs:
                later.setdefault(frozenset(o.future() for o in chosen), chosen)
        runs = list(later.values())
    for _ in lists:
        raise Rejected("covers: there are more lists than runs")
    filtered = max(o.best_end(meter) for o in runs[0]).leader
    every_choice = complete and rewards <= {filtered}
    return FilterClaim(
        best.leader, filtered, loss if filtered != best.leader else None, every_choice
    )


def _filtered(states: list[Occupancy], covers: list[int], meter: Meter) -> Run:
    """The states that name themselves, once it is confirmed that they are 𝔽 of all the states."""
    if len(states) != len(covers):
        raise Rejected(f"{len(covers)} entries are not one for each occupancy state")
    for j in covers:
        index(j, len(states), "the number of an occupancy state")
    marginals = [state.marginal(meter) for state in states]
    classes: dict[object, list[Value]] = {}
    for i, (state, j) in enumerate(zip(states, covers, strict=True)):
        meter.tick()
        if covers[j] != j:
            raise Rejected(f"state {i} is covered by {j}, which is not kept")
        if marginals[j] != marginals[i]:
            raise Rejected(f"state {i} is covered by {j}, which has another marginal belief")
        if any(x < y for x, y in zip(states[j].so_far, state.so_far, strict=True)):
            raise Rejected(f"state {i} is covered by {j}, which is worse for a player")
        if i == j:
            classes.setdefault(marginals[i], []).append(state.so_far)
    for values in classes.values():
        if any(low.leader <= high.leader for low, high in pairwise(sorted(values))):
            raise Rejected("one kept state covers another, so the filter would drop more")
    return [state for i, state in enumerate(states) if covers[i] == i]


def tied(states: list[Occupancy], covers: list[int]) -> Ties:
    """The states that equal their cover so far, grouped by it. Of alike ones the first is listed."""
    groups: dict[int, dict[object, int]] = {}
    for i, j in enumerate(covers):
        if states[i].so_far == states[j].so_far:
            groups.setdefault(j, {}).setdefault(states[i].future(), i)
    return [list(group.values()) for group in groups.values()]


def choices(ties: Ties, meter: Meter) -> Iterator[list[int]]:
    """Each way to keep one state of every tie. The last tie varies fastest."""
    for chosen in product(*ties):
        meter.spend(CELL_BITS * len(chosen))
        yield sorted(chosen)


def possible_ends(states: list[Occupancy], ties: Ties, meter: Meter) -> dict[Value, int]:
    """The best ends that some choice leaves the follower, each with a state that gives it.

    One does so just if every other tie has a member that is no better.
    """
    ends = [{states[i].best_end(meter): i for i in tie} for tie in ties]
    assured = max(map(min, ends))
    return {end: i for tie in ends for end, i in tie.items() if end >= assured}


def _loss(walk: Walk, stage: int, states: list[Occupancy], covers: list[int]) -> Loss | None:
    for state, j in zip(states, covers, strict=True):
        if state.best_end(walk.meter) == walk.best:
            return Loss(stage, *_described(state), *_described(states[j]))
    return None


def _described(occupancy: Occupancy) -> tuple[Reply, tuple[Fraction, Fraction]]:
    return occupancy.reply, (occupancy.so_far.leader, occupancy.so_far.follower)
