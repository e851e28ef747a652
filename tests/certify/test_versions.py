"""Version 2 adds rules, and version 1 has none of them."""

import pytest

import certify
from certify import versions
from tests.certify.handmade import COMMITMENT, changed, rejects


def proof_with(path):
    proof = None
    for key in reversed(path.split("/")):
        proof = [{}, proof] if key == "*" else {key: proof}
    return proof


def test_version_2_accepts_a_proof_of_version_1():
    assert certify.check(changed(COMMITMENT, "format", versions.FORMAT_2)).lower == 3.5


@pytest.mark.parametrize("path", versions.NEW_IN_2)
def test_version_1_rejects_each_new_rule(path):
    assert versions.oldest_format(proof_with(path)) == "exactlf-certificate/2"
    rejects(
        changed(COMMITMENT, "proof", proof_with(path)), "needs the format exactlf-certificate/2"
    )


@pytest.mark.parametrize(
    ("proof", "needed"),
    [
        ({"part": [{"state": {"key": 0}}]}, "2"),
        ({"part": [{"key": {"other": 0}}]}, "1"),
        ({"rows": [["old", 0], ["kind", 0]]}, "2"),
        ({"rows": [["old", "kind"], [], 7], "part": "key"}, "1"),
        (["rows"], "1"),
    ],
)
def test_a_rule_is_found_only_at_its_own_place(monkeypatch, proof, needed):
    monkeypatch.setattr(versions, "NEW_IN_2", ("part/*/*/key", "rows/*/kind"))
    assert versions.oldest_format(proof) == f"exactlf-certificate/{needed}"
