"""Named markers."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from dataclasses import replace

from scatter_app.atoms.metadata import Marker
from scatter_app.document.document import Document
from scatter_app.document.timeline.arranging import source_time


def add(document: Document, time: float) -> None:
    chain = document.project.chain
    taken = {marker.name for marker in chain.markers}
    name = next(name for number in itertools.count(1) if (name := f"Marker {number}") not in taken)
    marker = Marker(source_time(document.score, min(max(time, 0), document.score.seconds)), name)
    document.commit(f"Add {name}", chain=replace(chain, markers=(*chain.markers, marker)))


def move(document: Document, number: int, time: float, gesture: Hashable | None = None) -> None:
    marker = document.project.chain.markers[number]
    moved = replace(marker, time=source_time(document.score, min(max(time, 0), document.score.seconds)))
    _put(document, f"Move {marker.name}", number, (moved,), gesture)


def rename(document: Document, number: int, name: str) -> None:
    marker = document.project.chain.markers[number]
    _put(document, f"Rename {marker.name}", number, (replace(marker, name=" ".join(name.split()) or marker.name),))


def remove(document: Document, number: int) -> None:
    _put(document, f"Remove {document.project.chain.markers[number].name}", number, ())


def _put(document: Document, label: str, number: int, new: tuple[Marker, ...], gesture: Hashable | None = None) -> None:
    chain = document.project.chain
    markers = (*chain.markers[:number], *new, *chain.markers[number + 1 :])
    document.commit(label, gesture=gesture, chain=replace(chain, markers=markers))
