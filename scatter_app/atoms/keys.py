"""The names of keys, as musicians and sample libraries spell them."""

import re
from typing import Any

import numpy as np

NOTE_NAMES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")
_STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "s": 1, "sharp": 1, "b": -1, "♭": -1, "flat": -1}
_NAME = re.compile(r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-G]))(?i:([a-g])(sharp|flat|[#♯sb♭]?))(-1|\d)(?!\d)")
_NUMBER = re.compile(r"(?<!\d)\d{2,3}(?!\d)")


def hz_of(midi: Any) -> Any:
    return 440 * 2 ** ((midi - 69) / 12)


def midi_of(hz: Any) -> Any:
    return 69 + 12 * np.log2(hz / 440)


def name_of(midi: int) -> str:
    """As in C#4, which is safe in any file name or table."""
    return f"{NOTE_NAMES[midi % 12].replace('♯', '#')}{midi // 12 - 1}"


def spelt(name: str) -> str:
    """For the eye."""
    return name.replace("#", "♯")


def key_named(name: str) -> int | None:
    """The MIDI number of a name such as C#4 or Db4, or of a number."""
    keys = named_pitches(name) if _NAME.fullmatch(name) or _NUMBER.fullmatch(name) else []
    return keys[0] if keys else None


def named_pitches(stem: str) -> list[int]:
    """The MIDI numbers that a name may stand for, likeliest first: A4, Cs4, C#4, Db4, Piano.ff.C4 or 060. C4 is 60."""
    spelt = [
        12 * (int(octave) + 1) + _STEPS[letter.lower()] + _ACCIDENTALS[accidental.lower()]
        for letter, accidental, octave in _NAME.findall(stem)
    ]
    return [midi for midi in spelt[::-1] or map(int, _NUMBER.findall(stem)) if 12 <= midi <= 120]
