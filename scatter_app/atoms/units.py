"""Numbers as people type them: 150%, 2k, 1:30, -6 dB, 120 bpm."""

import re
from typing import Any

from scatter_app.atoms.keys import hz_of, key_named

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(\D*)")
_CLOCK = re.compile(r"([-+]?)(?:(\d+):)?(\d+):([0-5]?\d(?:\.\d*)?) *s?")
_POWERS = {
    "s": {"sec": 0, "ms": -3},
    "ms": {"s": 3, "sec": 3},
    "hz": {"khz": 3},
    "×": {"%": -2},
    "%": {"×": 2},
    "st": {"ct": -2, "cent": -2, "cents": -2, "semitones": 0},
    "ct": {"cent": 0, "cents": 0, "st": 2},
    "°": {"deg": 0},
}
"""For each unit, the others that may be typed in its place, as powers of ten. Those keep every digit."""
_MULTIPLES = {("s", "min"): 60, ("st", "oct"): 12}


def number_in(unit: str, value: Any) -> float:
    """A number, or text that may name a unit. Raises `ValueError` if it is neither, or measures something else."""
    if not isinstance(value, str):
        return float(value)
    text, unit = value.strip().replace("−", "-"), unit.casefold()
    if unit == "hz" and text[:1].isalpha() and (key := key_named(text)) is not None:
        return float(hz_of(key))
    text = text.casefold().replace("x", "×")
    if unit == "s" and (clock := _CLOCK.fullmatch(text)):
        sign, hours, minutes, seconds = clock.groups()
        return (-1 if sign == "-" else 1) * (int(hours or 0) * 3600 + int(minutes) * 60 + float(seconds))
    if not (quantity := _QUANTITY.fullmatch(text[1:].strip() + "×" if text.startswith("×") else text)):
        return float(text)
    digits, typed = quantity.groups()
    if (unit, typed) in _MULTIPLES:
        return float(digits) * _MULTIPLES[unit, typed]
    powers = {"": 0, unit: 0, "k": 3, f"k {unit}": 3} | _POWERS.get(unit, {})
    if typed not in powers:
        raise ValueError(text)
    mantissa, _, exponent = digits.partition("e")
    return float(f"{mantissa}e{int(exponent or 0) + powers[typed]}")
