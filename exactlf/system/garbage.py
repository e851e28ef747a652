"""Keeping Python's garbage collector from slowing work that makes many lasting objects."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 1_000_000  # Python's own 700 costs a large game a third of its time


@contextmanager
def rare_collections() -> Iterator[None]:
    """A game or a search is millions of lasting objects, which Python would scan again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
