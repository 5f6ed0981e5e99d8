"""Parameter declarations. Each one drives a widget, validation, `--fx` and stored chains."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from scatter_app.atoms.keys import key_named, name_of
from scatter_app.atoms.units import number_in
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.transform_kit.clip import Clip
from scatter_app.transform_kit.curve import Curve


@dataclass(frozen=True)
class Number:
    """A value from `low` to `high`. `step` is a control's increment; `log` asks for a logarithmic slider.

    Unless it is `whole` or `fixed`, it can follow a curve.
    """

    name: str
    label: str
    unit: str
    low: float
    high: float
    default: float
    help: str
    step: float = 0.01
    log: bool = False
    whole: bool = False
    fixed: bool = False

    @property
    def continuous(self) -> bool:
        return not (self.whole or self.fixed)

    def read(self, value: Any) -> Any:
        if value is None:
            raise ScatterError(f"{self.name} has no value; give a number or leave it out")
        try:
            if isinstance(value, bool):
                raise TypeError
            number = number_in(self.unit, value)
        except (TypeError, ValueError, OverflowError):
            raise ScatterError(f"{self.name}={value} is not a number{self.unit and f' of {self.unit}'}") from None
        if not self.low <= number <= self.high:
            raise ScatterError(f"{self.name}={value} is out of range ({self.allowed})")
        if self.whole and not number.is_integer():
            raise ScatterError(f"{self.name}={value} is not a whole number")
        return int(number) if self.whole else number

    @property
    def allowed(self) -> str:
        return f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip()


@dataclass(frozen=True)
class OptionalNumber:
    """A number that may be left out. `blank` says what then stands in its place."""

    name: str
    label: str
    unit: str
    low: float
    high: float
    blank: str
    help: str
    default: None = None

    def read(self, value: Any) -> float | None:
        return None if value is None or value == "" else float(self._number.read(value))

    @property
    def allowed(self) -> str:
        return self._number.allowed

    @property
    def _number(self) -> Number:
        return Number(self.name, self.label, self.unit, self.low, self.high, self.low, self.help)


@dataclass(frozen=True)
class Points:
    """Times, each with another that it goes to. They are written as a curve is."""

    name: str
    label: str
    allowed: str
    help: str
    default: None = None

    def read(self, value: Any) -> Curve | None:
        return None if value is None or value == "" else Curve.of(self.name, value, "s")


@dataclass(frozen=True)
class Choice:
    """One of several words."""

    name: str
    label: str
    options: tuple[str, ...]
    default: str
    help: str

    def read(self, value: Any) -> str:
        word = str(value).strip().lower()
        if word not in self.options and "c#" in self.options and (key := key_named(f"{word}4")) is not None:
            word = name_of(key)[:-1].lower()  # Bb is A#.
        if word not in self.options:
            raise ScatterError(f"{self.name}={value} is not one of {self.allowed}")
        return word

    @property
    def allowed(self) -> str:
        return ", ".join(self.options)


@dataclass(frozen=True)
class Switch:
    """On or off."""

    name: str
    label: str
    default: bool
    help: str

    def read(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in ("on", "true", "yes", "1", "off", "false", "no", "0"):
            raise ScatterError(f"{self.name}={value} is neither on nor off")
        return word in ("on", "true", "yes", "1")

    @property
    def allowed(self) -> str:
        return "on, off"


@dataclass(frozen=True)
class SoundFile:
    """A second sound, given by its path and held as a `Clip`. None until one is chosen."""

    name: str
    label: str
    help: str
    default: None = None
    allowed: str = "a sound file"

    def read(self, value: Any) -> Clip | None:
        return None if value is None or value == "" else Clip.of(value)


@dataclass(frozen=True)
class Atoms:
    """Atoms that the step holds, as a `AtomClip`."""

    name: str
    label: str
    help: str
    default: None = None
    allowed: str = "a book"

    def read(self, value: Any) -> AtomClip | None:
        return None if value is None else AtomClip.of(value)


Control = Number | Choice | Switch
"""What a knob can set."""
Parameter = Control | OptionalNumber | Points | SoundFile | Atoms


def _knee(parameter: Number) -> float:
    """A very wide range is logarithmic beyond this value, so that the small ones get most of the travel. Else 0."""
    return 10 * parameter.step if parameter.high >= 1000 and parameter.low <= 0 else 0.0


def _bend(value: float, parameter: Number) -> float:
    return math.log(value) if parameter.log else math.asinh(value / knee) if (knee := _knee(parameter)) else value


def to_slider(parameter: Number, value: float) -> float:
    low, high = _bend(parameter.low, parameter), _bend(parameter.high, parameter)
    return (_bend(value, parameter) - low) / (high - low)


def from_slider(parameter: Number, position: float) -> float:
    low, high = _bend(parameter.low, parameter), _bend(parameter.high, parameter)
    bent = low + min(max(position, 0), 1) * (high - low)
    value = math.exp(bent) if parameter.log else knee * math.sinh(bent) if (knee := _knee(parameter)) else bent
    return min(max(round(value, decimals(parameter)), parameter.low), parameter.high)


def decimals(parameter: Number) -> int:
    return max(-math.floor(math.log10(min(parameter.step, parameter.low if parameter.log else 1))), 0)
