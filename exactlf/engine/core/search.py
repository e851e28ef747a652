"""The state of a search: the best policy and the best proof so far, and the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias

from flint import fmpq

from exactlf.arithmetic.rationals import to_fmpq, to_fraction
from exactlf.engine.core.arena import Arena
from exactlf.engine.core.best_response import CannotValue, Response, best_response
from exactlf.engine.core.controller import Strategy, from_policy
from exactlf.model.game import LEADER, Game
from exactlf.model.policy import Policy

Proof: TypeAlias = Callable[[], dict[str, Any]]
"""Writes the parts of a certificate's proof. It is called only for a result that is checked."""


@dataclass(frozen=True)
class Problem:
    """What is asked. The game has its horizon."""

    game: Game
    leader: str = "history"
    deterministic: bool = False
    at_least: Fraction | None = None
    seed: int = 0
    jobs: int = 1
    scheduler: str | None = None


class Stop(Exception):
    """Ends the search that `owner` keeps, with the reason that users are told, if there is one."""

    def __init__(self, owner: object, reason: str | None) -> None:
        self.owner, self.reason = owner, reason


class Search:
    """What a method talks to. It calls `tick` often, and offers policies and proofs as it finds them.

    `tick`, `offer` and `prove` may raise Stop, which a method lets pass. Values are in the arena's
    units, except where a Fraction is returned. `estimate`, `smt` and `details` go into the result as
    they stand when the method ends, and `status` is shown as progress.
    """

    def __init__(self, problem: Problem, arena: Arena | None = None) -> None:
        self.problem, self.arena = problem, arena or Arena(problem.game)
        self.best: tuple[Strategy, Response] | None = None
        self.upper: fmpq | None = None
        self.proof: Proof | None = None
        self.estimate: Fraction | None = None
        self.smt: dict[str, Any] | None = None
        self.details: dict[str, Any] = {}
        self.status = ""
        self.stopped: str | None = None  # why a gap is left; a method may set it as it returns
        self.refusal: str | None = None  # why the last strategy could not be valued
        self.ends_when_settled = True
        self.deadline = math.inf
        self.on_tick: Callable[[], None] = lambda: None
        self._parent: Search | None = None
        wanted = problem.at_least
        self._threshold = None if wanted is None else to_fmpq(wanted) / self.arena.units[LEADER]

    @property
    def lower(self) -> fmpq | None:
        return self.best[1].leader if self.best else None

    @property
    def settled(self) -> bool:
        """Whether the bounds meet, or answer the question."""
        lower, upper, threshold = self.lower, self.upper, self._threshold
        if lower is None or upper is None:
            return False
        return lower == upper or (threshold is not None and not lower < threshold <= upper)

    @property
    def seconds_left(self) -> float:
        above = self._parent.seconds_left if self._parent else math.inf
        return min(above, self.deadline - time.monotonic())

    def tick(self) -> None:
        if self._parent:
            self._parent.status = self.status
            self._parent.tick()
        self.on_tick()
        if self.best and self.proof and time.monotonic() > self.deadline:
            raise Stop(self, "time limit")

    def offer(self, strategy: Strategy) -> Response | None:
        """Value a strategy of the problem's class, and keep it if it is the best so far."""
        try:
            response = best_response(self.arena, strategy, self.tick)
        except CannotValue as refusal:
            self.refusal = str(refusal)
            return None
        if self.best is None or response.leader > self.best[1].leader:
            self.best = strategy, response
            self._improved()
        return response

    def offer_policy(self, policy: Policy) -> Fraction | None:
        """The same for a complete policy. Returns its value to the leader."""
        response = self.offer(from_policy(self.arena, policy, self.problem.game))
        return None if response is None else self.public(response.leader)

    def prove(self, upper: fmpq, proof: Proof) -> None:
        """Keep a proof if its bound is the best so far."""
        if self.upper is None or upper < self.upper:
            self.upper, self.proof = upper, proof
            if self._parent:
                self._parent.prove(upper, proof)
            self._improved()

    def rules_out(self, bound: fmpq) -> bool:
        """Whether a case with this upper bound can be left."""
        lower, threshold = self.lower, self._threshold
        return (lower is not None and bound <= lower) or (
            threshold is not None and bound < threshold
        )

    @property
    def cutoff(self) -> fmpq | None:
        """Every bound below this is ruled out."""
        return max((x for x in (self.lower, self._threshold) if x is not None), default=None)

    def public(self, value: fmpq, player: int = LEADER) -> Fraction:
        return to_fraction(value * self.arena.units[player])

    @contextmanager
    def aside(self, seconds: float = math.inf, **changes: Any) -> Iterator[Search]:
        """A search whose proofs count here and whose policies do not. Its end ends only the block.

        `changes` to the problem must not narrow the class of leader.
        """
        child = Search(replace(self.problem, **changes), self.arena)
        child._parent, child.deadline = self, time.monotonic() + seconds
        child.upper, child.proof = self.upper, self.proof
        try:
            yield child
        except Stop as stop:
            if stop.owner is not child:
                raise

    def _improved(self) -> None:
        if self.ends_when_settled and self.settled:
            raise Stop(self, None)
