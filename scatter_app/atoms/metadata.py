"""What a sound file carries besides its samples. All times are in seconds."""

from __future__ import annotations

import base64
import math
from dataclasses import asdict, dataclass
from typing import Any

LOOP_MODES = ("forward", "alternating", "backward")
SECONDS_IN_A_DAY = 86_400
MOST_MARKERS = 10_000


@dataclass(frozen=True)
class Marker:
    time: float
    """Of the source, so that it stays on its sound."""
    name: str
    seconds: float = 0.0
    """The length of a region."""
    comment: str = ""

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value or key in ("time", "name")}


@dataclass(frozen=True)
class SamplerLoop:
    """What a sampler repeats. `end` is the first moment after it, and a `count` of 0 is for ever."""

    start: float
    end: float
    mode: str = "forward"
    count: int = 0


@dataclass(frozen=True)
class Metadata:
    tags: tuple[tuple[str, str], ...] = ()
    """Under FFmpeg's names, in lower case: title, artist, album, date and so on."""
    cover: bytes = b""
    """A JPEG or PNG picture."""
    time_stamp: float | None = None
    """When the first sample was recorded, or where it lies in its session, since midnight."""
    markers: tuple[Marker, ...] = ()
    loops: tuple[SamplerLoop, ...] = ()
    root: float | None = None
    """The MIDI number of the sound's own pitch, with the fraction of a semitone."""
    bpm: float | None = None
    chunks: tuple[tuple[str, bytes], ...] = ()
    """The WAVE chunks that are handed on, with their times, tempo and root note brought up to date."""

    def to_json(self) -> dict[str, Any]:
        data = asdict(self) | {
            "cover": _text(self.cover),
            "chunks": [(name, _text(data)) for name, data in self.chunks],
        }
        return {key: value for key, value in data.items() if value not in (None, (), [], "")}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Metadata:
        """Raises `ValueError`, `TypeError`, `KeyError` or `AttributeError` if it is damaged."""
        markers = (
            Marker(_number(each["time"]), str(each["name"]), _number(each["seconds"]), str(each["comment"]))
            for each in data.get("markers", ())
        )
        loops = (
            SamplerLoop(
                _number(each["start"]),
                _number(each["end"]),
                LOOP_MODES[LOOP_MODES.index(each["mode"])],
                int(_number(each["count"], 2**32 - 1)),
            )
            for each in data.get("loops", ())
        )
        limits = {"time_stamp": 1e9, "root": 128, "bpm": 1e4}
        return cls(
            tags=tuple((str(key), str(value)) for key, value in data.get("tags", ())),
            cover=base64.b64decode(data.get("cover", "")),
            markers=tuple(markers),
            loops=tuple(loops),
            chunks=tuple((str(name), base64.b64decode(text)) for name, text in data.get("chunks", ())),
            **{key: _number(data[key], most) for key, most in limits.items() if key in data},
        )


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _number(value: Any, most: float = 1e9) -> float:
    if not (math.isfinite(value) and 0 <= value <= most):
        raise ValueError(f"{value} is out of range in the metadata")
    return float(value)
