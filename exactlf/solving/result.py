"""The answer of a solve."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from exactlf.formats.documents import json_text
from exactlf.formats.text import FilePath, write_whole
from exactlf.model.game import Game, Horizon
from exactlf.model.numbers import exact_text, short_text
from exactlf.model.policy import Policy

RESULT_FORMAT = "exactlf-result/1"


@dataclass(frozen=True, repr=False)
class Result:
    """`policy` earns the leader `lower` and the follower `follower`; none of its class beats `upper`.

    The checker has accepted those three. It has not verified `estimate`, a heuristic's own figure,
    nor `smt`, what cvc5 proved, nor a method's `details`. `stopped` says why a gap was left.
    """

    lower: Fraction
    upper: Fraction
    follower: Fraction
    horizon: Horizon
    leader: str
    deterministic: bool
    method: str
    game: Game
    policy: Policy
    certificate: dict[str, Any]
    at_least: Fraction | None = None
    epsilon: Fraction | None = None
    estimate: Fraction | None = None
    smt: dict[str, Any] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    stopped: str | None = None

    @property
    def certified(self) -> bool:
        return self.lower == self.upper

    @property
    def status(self) -> str:
        return "certified" if self.certified else "bounded"

    @property
    def answer(self) -> bool | None:
        """Whether the value is at least `at_least`, if that was asked and the bounds decide it."""
        if self.at_least is None or self.lower < self.at_least <= self.upper:
            return None
        return self.lower >= self.at_least

    def to_json(self) -> dict[str, Any]:
        """The document that `exactlf solve --json` prints."""
        document = {"format": RESULT_FORMAT, "status": self.status, **self.certificate["claim"]}
        document["method"] = self.method
        if self.at_least is not None:
            document |= {"at_least": exact_text(self.at_least), "answer": self.answer}
        for key, number in (("epsilon", self.epsilon), ("estimate", self.estimate)):
            if number is not None:
                document[key] = exact_text(number)
        if self.smt:  # SymPy numbers are written as SymPy prints them
            document["smt"] = {
                key: exact_text(x) if isinstance(x, Fraction) else str(x)
                for key, x in self.smt.items()
            }
        document |= {k: x for k, x in (("details", self.details), ("stopped", self.stopped)) if x}
        return document | {"policy": self.certificate["policy"]}

    def save_certificate(self, path: FilePath) -> None:
        write_whole(path, json_text(self.certificate, spread=3))

    def _repr_html_(self) -> str:
        from exactlf.notebook import result_html

        return result_html(self)

    def __repr__(self) -> str:
        value = short_text(self.lower) + ("" if self.certified else f" to {short_text(self.upper)}")
        return f"<Result: {self.status} {value}, {self.leader} leader, horizon {self.horizon}>"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` is the best checked result so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
