"""Pitches as sample libraries spell them in file names."""

import re

from scatter_app.pictures.viewport import NOTE_NAMES

_STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "s": 1, "sharp": 1, "b": -1, "♭": -1, "flat": -1}
_NAME = re.compile(r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-G]))(?i:([a-g])(sharp|flat|[#♯sb♭]?))(-1|\d)(?!\d)")
_NUMBER = re.compile(r"(?<!\d)\d{2,3}(?!\d)")


def name_of(midi: int) -> str:
    """As in C#4, which is safe in any file name or table."""
    return f"{NOTE_NAMES[midi % 12].replace('♯', '#')}{midi // 12 - 1}"


def named_pitches(stem: str) -> list[int]:
    """The MIDI numbers that a name may stand for, likeliest first: A4, Cs4, C#4, Db4, Piano.ff.C4 or 060. C4 is 60."""
    spelt = [
        12 * (int(octave) + 1) + _STEPS[letter.lower()] + _ACCIDENTALS[accidental.lower()]
        for letter, accidental, octave in _NAME.findall(stem)
    ]
    return [midi for midi in spelt[::-1] or map(int, _NUMBER.findall(stem)) if 12 <= midi <= 120]
