"""What a chain keeps of the timeline besides its steps: named markers, and the beat as the user has set it."""

from __future__ import annotations

from typing import Any

from scatter_app.atoms.metadata import Marker
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.beats import FASTEST, SLOWEST, Beat
from scatter_app.transform_kit.parameters import Number

_TIME = Number("time", "Time", "s", -1e6, 1e6, 0, "A second of the source.")
_LENGTH = Number("seconds", "Length", "s", 0, 1e6, 0, "The length of a region.")
SOURCE_BPM = Number("bpm", "Tempo", "bpm", SLOWEST, FASTEST, 120, "The tempo of the recording.", step=1)


def markers_from_json(data: Any) -> tuple[Marker, ...]:
    try:
        return tuple(
            Marker(
                _TIME.read(each["time"]),
                str(each["name"]),
                _LENGTH.read(each.get("seconds", 0)),
                str(each.get("comment", "")),
            )
            for each in data
        )
    except (TypeError, KeyError):
        raise ScatterError("a marker has a 'time' and a 'name'") from None


def beat_from_json(data: Any) -> Beat | None:
    try:
        return None if data is None else Beat(SOURCE_BPM.read(data["bpm"]), _TIME.read(data["first"]))
    except (TypeError, KeyError):
        raise ScatterError("the beat has a 'bpm' and a 'first'") from None
