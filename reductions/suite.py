"""A numbered suite of instances in a folder, with a manifest of what is known about each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from exactlf.errors import InputError, place
from exactlf.system.documents import json_text
from exactlf.system.files import write_whole
from reductions.families import Sample
from reductions.files import save
from reductions.links import Instance, reduce

SUITE_FORMAT = "exactlf-suite/1"


def write_suite(
    folder: Path, samples: Iterable[tuple[int | None, Sample]], to: str, origin: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Write each (seed, sample), and return the manifest's entries.

    The manifest is written however this ends, and lists the instances that are whole.
    """
    with place(str(folder)):
        if folder.exists() and not folder.is_dir():
            raise InputError("is a file; a suite needs a folder")
        if folder.exists() and any(folder.iterdir()):
            raise InputError("is not empty; name a new folder, so that suites do not mix")
    entries: list[dict[str, Any]] = []
    try:
        for number, (seed, sample) in enumerate(samples, 1):
            chain, graph = reduce(sample.instance, to), sample.instance.graph
            name = f"{number:04}.json"
            witness = f"{number:04}.witness.json" if sample.tour else None
            _make(folder)
            save(chain.target, folder / name)
            if witness:
                save(chain.forward(sample.tour), folder / witness)
            entries.append(
                {"file": name, "graph": graph.name, "seed": seed}
                | {"vertices": len(graph.vertices), "arcs": len(graph.arcs)}
                | sizes(chain.target)
                | {"answer": sample.answer, "reason": sample.reason}
                | {"tour": sample.tour, "witness": witness}
            )
    finally:
        if entries:
            manifest = {"format": SUITE_FORMAT, **origin, "to": to, "instances": entries}
            write_whole(folder / "manifest.json", json_text(manifest))
    return entries


def sizes(instance: Instance) -> dict[str, Any]:
    """The size of the MDP or game of a reduction's target."""
    model = vars(instance).get("game") or vars(instance)["mdp"]
    return {"states": len(model.states), "moves": len(model.moves), "horizon": model.horizon}


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        with place(str(folder)):
            raise InputError(f"cannot be made: {error.strerror}") from None
