"""Changes that keep a file's syntax, and so get further into a reader than changed bytes do."""

import json
import re

from tests.certify import forging
from tests.certify.handmade import copied

WORDS = [
    *("0", "1", "-1", "2", "3", "999", "0.5", "1/3", "1/0", "0.3333333333333333", "1e9999"),
    *("1e-9999", "9" * 5000, "inf", "nan", "*", "uniform", "identity", '""', "{", "}", ":", "\n"),
    *("²", "٣", "\u2028", "\\", "true"),
]
VALUES = [*forging.ODD_VALUES, *WORDS, "\ud800", 10**30, float("inf"), [[]], {"": {}}, ["a", "b"]]


def mutated(random, data):
    """The input with a value, a word or a line changed."""
    text = data[1:].decode(errors="replace")
    try:
        text = json.dumps(_document(random, json.loads(text)), default=str)
    except (ValueError, RecursionError, IndexError):
        text = _text(random, text)
    return data[:1] + text.encode()


def _document(random, document):
    if isinstance(document, dict) and "proof" in document and random.random() < 0.7:
        return forging.with_true_values(forging.forged(random, document))
    places = list(forging.places(document))
    if random.random() < 0.5:
        forging.change_value(random, places)
    else:
        parent, key = random.choice(places)
        parent[key] = copied(random.choice(VALUES))
    return document


def _text(random, text):
    by_line = random.random() < 0.3
    parts = text.splitlines(True) or [""] if by_line else re.split(r"([\s,]+)", text)
    at, other = random.randrange(len(parts)), random.choice(parts)
    parts[at] = random.choice(
        ["", other, parts[at] + other, other if by_line else random.choice(WORDS)]
    )
    return "".join(parts)
