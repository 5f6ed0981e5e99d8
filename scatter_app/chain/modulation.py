"""What moves a parameter besides its slider and its curve: LFOs, controllers, the pad and the morph."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.chance import signed
from scatter_app.transform_kit.curve import Automation
from scatter_app.transform_kit.parameters import Choice, Control, Number, from_slider, to_slider

T = TypeVar("T")

SHAPE = Choice(
    "shape",
    "Shape",
    ("sine", "triangle", "rise", "fall", "square", "steps", "drift"),
    "sine",
    "Steps jumps to a random value each cycle, and drift glides to one.",
)
HZ = Number("hz", "Rate", "Hz", 0.01, 20, 1, "Cycles a second.", log=True)
BEATS = Number("beats", "Beats", "", 1 / 16, 256, 1, "How many beats a cycle lasts.")
PHASE = Number("phase", "Phase", "°", 0, 360, 0, "Where in its cycle the LFO is at the start of the sound.", step=1)
CONTROLLER = Number("cc", "Controller", "", 0, 127, 0, "A MIDI controller's number.", step=1, whole=True)
PAD = Choice("pad", "Pad", ("x", "y"), "x", "The direction on the pad.")
_LFO_NUMBER = Number("lfo", "LFO", "", 1, 1_000_000, 1, "Which LFO.", whole=True)


@dataclass(frozen=True)
class Lfo:
    """Swings from -1 to 1, at `hz`, or once in `beats` if those are given."""

    shape: str = SHAPE.default
    hz: float = HZ.default
    beats: float | None = None
    phase: float = PHASE.default

    def __post_init__(self) -> None:
        parameters: list[Control] = [SHAPE, HZ, PHASE]
        for parameter in parameters if self.beats is None else [*parameters, BEATS]:
            object.__setattr__(self, parameter.name, parameter.read(getattr(self, parameter.name)))

    def rate(self, tempo: float) -> float:
        return self.hz if self.beats is None else tempo / 60 / self.beats

    def at(self, times: np.ndarray, tempo: float, seed: int) -> np.ndarray:
        cycles = times * self.rate(tempo) + self.phase / 360
        part = cycles - np.floor(cycles)
        if self.shape == "sine":
            return np.sin(2 * np.pi * part)
        if self.shape == "triangle":
            return np.interp(part, (0, 0.25, 0.75, 1), (0, 1, -1, 0))
        if self.shape in ("rise", "fall"):
            return 2 * part - 1 if self.shape == "rise" else 1 - 2 * part
        if self.shape == "square":
            return np.where(part < 0.5, 1.0, -1.0)
        now, then = (signed(np.floor(cycles).astype(np.int64) + later, seed, "lfo") for later in (0, 1))
        return now if self.shape == "steps" else now + (then - now) * part * part * (3 - 2 * part)


@dataclass(frozen=True)
class Link:
    """All that one parameter is tied to. docs/live.md describes each field."""

    lfo: int | None = None
    """Counts from 1."""
    depth: float | None = None
    cc: int | None = None
    pad: str | None = None
    low: float | None = None
    high: float | None = None
    """The values at the two ends of the controller's or the pad's travel."""
    a: Any = None
    b: Any = None
    """The values in the two snapshots."""

    @property
    def moves(self) -> bool:
        """Whether an LFO, a controller or the pad moves the parameter."""
        return (self.lfo, self.cc, self.pad) != (None, None, None)

    def checked(self, parameter: Control) -> Link:
        readers: dict[str, Control] = {"cc": CONTROLLER, "pad": PAD, "a": parameter, "b": parameter}
        if isinstance(parameter, Number):
            readers |= {"low": parameter, "high": parameter}
            readers |= {"lfo": _LFO_NUMBER, "depth": depth_of(parameter)} if parameter.continuous else {}
        given = to_json(self)
        if unfit := [key for key in given if key not in readers]:
            raise ScatterError(f"{parameter.name} cannot have '{unfit[0]}'")
        values: dict[str, Any] = {key: readers[key].read(value) for key, value in given.items()}
        return Link(**values)


def depth_of(parameter: Number) -> Number:
    """How far an LFO can move a parameter either way: in its own unit, or in doublings if its scale is logarithmic."""
    span = math.ceil(math.log2(parameter.high / parameter.low)) if parameter.log else parameter.high - parameter.low
    unit, step = ("oct", 0.01) if parameter.log else (parameter.unit, parameter.step)
    help = "How far the LFO moves it either way." + " An octave doubles and halves it." * parameter.log
    return Number("depth", "Depth", unit, -span, span, 0, help, step=step)


def to_json(item: Lfo | Link) -> dict[str, Any]:
    return {key: value for key, value in asdict(item).items() if value is not None}


def from_json(kind: type[T], data: Any) -> T:
    keys = [each.name for each in fields(kind)]  # type: ignore[arg-type]
    if not isinstance(data, Mapping) or not set(data) <= set(keys):
        raise ScatterError(f"{'an LFO' if kind is Lfo else 'a link'} is a table that may have {', '.join(keys)}")
    return kind(**data)


def checked_links(links: Any, parameters: Mapping[str, Control]) -> Mapping[str, Link]:
    """`links`, which may be as stored, read against the parameters that they belong to and without empty ones."""
    if not isinstance(links, Mapping):
        raise ScatterError("links must be a table of parameters")
    if unknown := [name for name in links if name not in parameters]:
        raise ScatterError(f"'{unknown[0]}' cannot be linked; these can: {', '.join(parameters)}")
    given = {name: link if isinstance(link, Link) else from_json(Link, link) for name, link in links.items()}
    return MappingProxyType({name: link.checked(parameters[name]) for name, link in given.items() if link != Link()})


def between(parameter: Number, first: float, last: float, part: Any) -> Any:
    """`part` of the way from `first` to `last`, along the parameter's scale."""
    value = first * (last / first) ** part if parameter.log else first + (last - first) * part
    return np.clip(value, min(first, last), max(first, last))


def value_at(parameter: Control, link: Link, travel: float) -> Any:
    """A parameter's value with its controller, or the pad, at `travel` from 0 to 1."""
    if isinstance(parameter, Number):
        low, high = _ends(parameter, link)
        return from_slider(parameter, low + (high - low) * travel)
    options = parameter.options if isinstance(parameter, Choice) else (False, True)
    return options[min(int(travel * len(options)), len(options) - 1)]


def travel_of(parameter: Control, link: Link, value: Any) -> float:
    """The inverse of `value_at`."""
    if isinstance(parameter, Number):
        low, high = _ends(parameter, link)
        return min(max((to_slider(parameter, value) - low) / (high - low), 0), 1) if high != low else 0.5
    options: tuple[Any, ...] = parameter.options if isinstance(parameter, Choice) else (False, True)
    return (options.index(value) + 0.5) / len(options)


def _ends(parameter: Number, link: Link) -> tuple[float, float]:
    return (
        0 if link.low is None else to_slider(parameter, link.low),
        1 if link.high is None else to_slider(parameter, link.high),
    )


@dataclass(frozen=True)
class Swing:
    """An LFO around a value or another automation, held to the parameter's range."""

    parameter: Number
    around: Automation
    lfo: Lfo
    depth: float
    tempo: float
    seed: int

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(float(self._moved(value, side)) for value in self.around.values for side in (-1, 1))

    @property
    def rate(self) -> float:
        return max(self.lfo.rate(self.tempo), self.around.rate)

    def at(self, times: np.ndarray) -> np.ndarray:
        return self._moved(self.around.at(times), self.lfo.at(np.asarray(times), self.tempo, self.seed))

    def _moved(self, value: Any, swing: Any) -> Any:
        moved = value * 2 ** (self.depth * swing) if self.parameter.log else value + self.depth * swing
        return np.clip(moved, self.parameter.low, self.parameter.high)


@dataclass(frozen=True)
class Blend:
    """A parameter between its two snapshots, while an LFO moves the morph."""

    parameter: Number
    first: float
    last: float
    morph: Automation

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(float(between(self.parameter, self.first, self.last, each / 100)) for each in self.morph.values)

    @property
    def rate(self) -> float:
        return self.morph.rate

    def at(self, times: np.ndarray) -> np.ndarray:
        return between(self.parameter, self.first, self.last, self.morph.at(times) / 100)


def snapshots_of(parameter: Number, links: Mapping[str, Link]) -> tuple[float, float] | None:
    """The values between which a number morphs. It starts from its default on a side where its step is bypassed."""
    link, bypass = links.get(parameter.name, Link()), links.get("bypass", Link())
    if link.a is None or link.b is None:
        return None
    return (parameter.default if bypass.a else link.a), (parameter.default if bypass.b else link.b)
