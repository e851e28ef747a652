"""The independent checker of exactlf's certificates. It needs only the standard library.

docs/certificate.md is its specification.
"""

from __future__ import annotations

import os

from certify.certificate import FORMAT, Claim, check_certificate
from certify.evaluation import Decision, Evaluation, Regret, evaluate
from certify.limits import Meter, PastLimit, Rejected
from certify.reading import load, mapping, member

__all__ = [
    "Claim",
    "Decision",
    "Evaluation",
    "PastLimit",
    "Regret",
    "Rejected",
    "check",
    "evaluate",
]


def check(certificate: object, *, seconds: float | None = None) -> Claim:
    """Return the claim of a true certificate, given as a JSON document or a path.

    Raises Rejected otherwise, or its subclass PastLimit at a limit or once `seconds` have passed.
    """
    meter = Meter(seconds)
    document = load(certificate) if isinstance(certificate, str | os.PathLike) else certificate
    member(mapping(document).get("format"), [FORMAT], "a known format of certificate")
    return check_certificate(document, meter)
