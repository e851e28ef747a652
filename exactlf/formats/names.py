"""Names that tell things apart, from labels that may be empty or repeated."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence


def distinct(
    labels: Sequence[str], marks: Sequence[str] | None = None, taken: Iterable[str] = ()
) -> list[str]:
    """Each label as it is if that is clear, or else with its mark: by default its place from 1."""
    counts = Counter([*labels, *taken])
    used, names = set(counts), []
    for i, label in enumerate(labels):
        name = label
        if not label.strip() or counts[label] > 1:
            mark = marks[i] if marks else str(i + 1)
            name = f"{label} ({mark})" if label.strip() else mark
            while name in used:
                name += "'"
            used.add(name)
        names.append(name)
    return names
