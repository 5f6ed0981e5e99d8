"""Dictionaries: unions of blocks, each a family of atoms. docs/analysis.md describes them."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from scatter_app.runtime.errors import ScatterError

WINDOWS = ("gauss", "blackman", "hann")
SCALES = tuple(2**power for power in range(4, 17))
MOST_BLOCKS = 16
MOST_REDUNDANCY = 2048
"""Real coefficients for each sample. Time and memory grow with it; the default dictionary has 36."""
MOST_LEARNED = 512
LEARNED_SHAPES = ("gauss", "damped")
LEARNED_SECONDS = (0.001, 2.0)


class LearnedAtom(NamedTuple):
    shape: str
    seconds: float
    hz: float


class Key(NamedTuple):
    """Something that a block can be told: one of `options`, or a number from `low` to `high`."""

    label: str
    help: str
    options: tuple[Any, ...] = ()
    low: float = 0
    high: float = 0
    whole: bool = True
    unit: str = ""


KEYS = {
    "window": Key("Window", "The atoms' envelope. Gauss is the quickest to edit.", WINDOWS),
    "shortest": Key("Shortest", "The shortest atom, in samples.", SCALES),
    "longest": Key("Longest", "The longest atom, in samples. Every power of two in between is used.", SCALES),
    "overlap": Key("Overlap", "How many atoms start within the length of one.", (2, 4, 8, 16, 32, 64)),
    "oversampling": Key("Fine tuning", "How many times finer than usual the frequencies are spaced.", (1, 2, 4, 8)),
    "favour": Key(
        "Favour", "Under 1, these atoms are taken only where they are plainly the best.", low=0.1, high=1, whole=False
    ),
    "slopes": Key("Slopes", "How many rates of glide there are each way, each twice the last.", low=1, high=4),
    "partials": Key("Partials", "How many harmonics an atom has.", low=2, high=32),
    "low_hz": Key("Lowest", "The lowest fundamental.", low=20, high=5000, whole=False, unit="Hz"),
    "high_hz": Key("Highest", "The highest fundamental.", low=20, high=5000, whole=False, unit="Hz"),
    "cycles": Key(
        "Cycles", "How many cycles every wavelet has. More tell pitches apart, fewer attacks.", low=4, high=32
    ),
    "count": Key("Atoms", "The most atoms that are learned.", low=1, high=MOST_LEARNED),
    "length": Key("Block", "The sound is cut into blocks of this many samples.", low=16, high=16384),
    "redundancy": Key("Redundancy", "Atoms for each sample. 1 is an orthogonal basis.", low=1, high=64, whole=False),
}
BOUNDS = (("shortest", "longest"), ("low_hz", "high_hz"))

_WINDOWED = {"window": "gauss", "shortest": 64, "longest": 16384, "overlap": 4, "oversampling": 1}
TRIGONOMETRIC = ("fourier", "cosine", "sine", "mixed")
TYPES: dict[str, dict[str, Any]] = {
    "gabor": _WINDOWED,
    "dirac": {},
    "damped": {"shortest": 256, "longest": 8192, "overlap": 16, "oversampling": 1, "favour": 1.0},
    "chirp": _WINDOWED | {"shortest": 1024, "longest": 4096, "slopes": 2},
    "harmonic": _WINDOWED
    | {"shortest": 2048, "longest": 4096, "oversampling": 2, "partials": 8, "low_hz": 80.0, "high_hz": 1000.0},
    "wavelet": _WINDOWED | {"shortest": 16, "cycles": 8},
    "learned": {"count": 128, "favour": 0.9, "atoms": ()},
    "mdct": {"shortest": 64, "longest": 16384},
    **{name: {"length": 4096, "redundancy": 4.0} for name in TRIGONOMETRIC},
}
"""The keys of each type of block, with their defaults."""


@dataclass(frozen=True)
class Block:
    """Made by `Block.of`, which checks the values and fills in the defaults."""

    type: str
    values: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, type: Any, /, **values: Any) -> Block:
        if not isinstance(type, str) or (name := type.strip().lower()) not in TYPES:
            raise ScatterError(f"unknown type {reprlib.repr(type)}; choose from {', '.join(TYPES)}")
        _check_keys(values, ("type", *TYPES[name]), f"a {name} block")
        full = {key: _read(key, value) for key, value in (TYPES[name] | values).items()}
        for low, high in BOUNDS:
            if low in full and full[low] > full[high]:
                raise ScatterError(f"{low} ({full[low]:g}) is above {high} ({full[high]:g})")
        return cls(name, tuple(full.items()))

    def __getitem__(self, key: str) -> Any:
        return dict(self.values)[key]

    def changed(self, **values: Any) -> Block:
        return Block.of(self.type, **dict(self.values) | values)

    @property
    def sizes(self) -> list[int]:
        """The lengths of its atoms, in samples. Those of learned atoms depend on the rate, and this is their limit."""
        if self.type == "learned":
            return [SCALES[-1]]
        if self.type == "wavelet":
            return self._wavelet_sizes()
        if self.type in TRIGONOMETRIC:
            return [self["length"]]
        return [1] if self.type == "dirac" else [size for size in SCALES if self["shortest"] <= size <= self["longest"]]

    @property
    def redundancy(self) -> float:
        """In coefficients for each sample, or what costs as much."""
        values = dict(self.values)
        if self.type == "learned":
            return (len(values["atoms"]) or values["count"]) / 4
        if self.type == "wavelet":
            return len(self.sizes) * values["overlap"] / 4
        each = values.get("overlap", 1) * values.get("oversampling", 1) * values.get("redundancy", 1)
        return len(self.sizes) * each * (2 * values.get("slopes", 0) or 1)

    @property
    def is_tuned(self) -> bool:
        """Whether each length has frequencies of its own, instead of all the lines of an FFT."""
        return self.type in ("wavelet", "learned")

    def _wavelet_sizes(self) -> list[int]:
        """Each is higher than the next by about a line of its own spectrum, and none is above Nyquist."""
        shortest, longest = max(self["shortest"], 2 * self["cycles"]), max(self["longest"], 2 * self["cycles"])
        steps = math.ceil(math.log(longest / shortest) * self["cycles"] * self["oversampling"] / 1.2)
        return sorted(
            {2 * round(shortest * (longest / shortest) ** (step / max(steps, 1)) / 2) for step in range(steps + 1)}
        )


@dataclass(frozen=True)
class Dictionary:
    blocks: tuple[Block, ...]
    name: str = "Custom"
    about: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "blocks", tuple(self.blocks))
        if not 1 <= len(self.blocks) <= MOST_BLOCKS:
            raise ScatterError(f"a dictionary has from 1 to {MOST_BLOCKS} blocks, not {len(self.blocks)}")
        for key, most in (("name", 80), ("about", 1000)):
            text = getattr(self, key)
            if not isinstance(text, str) or len(text) > most:
                raise ScatterError(f"{key} must be text of at most {most} characters, not {reprlib.repr(text)}")
        if self.redundancy > MOST_REDUNDANCY:
            raise ScatterError(
                f"the dictionary has {self.redundancy:g} coefficients for each sample and {MOST_REDUNDANCY} is the "
                "most; use fewer scales or slopes, or less overlap or oversampling"
            )

    @property
    def redundancy(self) -> float:
        return sum(block.redundancy for block in self.blocks)

    @property
    def is_trigonometric(self) -> bool:
        """Whether it is one trigonometric block, so that the sound falls into pieces that have nothing in common."""
        return len(self.blocks) == 1 and self.blocks[0].type in TRIGONOMETRIC

    def resized(self, length: int | None, redundancy: float | None) -> Dictionary:
        """With another length or redundancy in its trigonometric blocks."""
        values = {key: value for key, value in (("length", length), ("redundancy", redundancy)) if value is not None}
        if values and not any(block.type in TRIGONOMETRIC for block in self.blocks):
            raise ScatterError(
                f"a block length and a redundancy belong to method spmp or the dictionaries {', '.join(TRIGONOMETRIC)}"
            )
        blocks = (block.changed(**values) if block.type in TRIGONOMETRIC else block for block in self.blocks)
        return replace(self, blocks=tuple(blocks))

    def to_json(self) -> dict[str, Any]:
        blocks = [{"type": block.type, **dict(block.values)} for block in self.blocks]
        return {"name": self.name, "about": self.about, "block": blocks}

    @classmethod
    def from_json(cls, data: Any) -> Dictionary:
        if not isinstance(data, dict):
            raise ScatterError("the dictionary is not readable")
        _check_keys(data, ("name", "about", "block"), "a dictionary")
        tables = data.get("block")
        if not (tables and isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
            raise ScatterError("a dictionary needs at least one block, each under a line that says [[block]]")
        blocks = []
        for number, table in enumerate(tables, 1):
            try:
                if "type" not in table:
                    raise ScatterError(f"it has no type; choose from {', '.join(TYPES)}")
                blocks.append(Block.of(table["type"], **{key: each for key, each in table.items() if key != "type"}))
            except ScatterError as error:
                raise ScatterError(f"block {number}: {error}") from None
        return cls(tuple(blocks), data.get("name", "Custom"), data.get("about", ""))


def _check_keys(table: Mapping[str, Any], known: Iterable[str], owner: str) -> None:
    if unknown := [key for key in table if key not in known]:
        raise ScatterError(f"unknown key {reprlib.repr(unknown[0])}; {owner} has {', '.join(known)}")


def _read_learned(atoms: Any) -> tuple[LearnedAtom, ...]:
    if not isinstance(atoms, list | tuple) or len(atoms) > MOST_LEARNED:
        raise ScatterError(f"atoms must be a list of at most {MOST_LEARNED}, not {reprlib.repr(atoms)}")
    low, high = LEARNED_SECONDS
    for atom in atoms:
        whole = (
            isinstance(atom, list | tuple) and len(atom) == 3 and all(type(each) in (int, float) for each in atom[1:])
        )
        if not (whole and atom[0] in LEARNED_SHAPES and low <= atom[1] <= high and 0 <= atom[2] <= 1e6):
            raise ScatterError(
                f"a learned atom is [{' or '.join(LEARNED_SHAPES)}, seconds from {low:g} to {high:g}, Hz], "
                f"not {reprlib.repr(atom)}"
            )
    return tuple(LearnedAtom(shape, float(seconds), float(hz)) for shape, seconds, hz in atoms)


def _read(name: str, value: Any) -> Any:
    if name == "atoms":
        return _read_learned(value)
    key = KEYS[name]
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if key.options:
        option = value.strip().lower() if isinstance(value, str) else value
        if (number or isinstance(value, str)) and option in key.options:
            return key.options[key.options.index(option)]
        allowed = f"one of {', '.join(map(str, key.options))}"
    else:
        if number and key.low <= value <= key.high and not (key.whole and value % 1):
            return int(value) if key.whole else float(value)
        allowed = f"a {'whole ' if key.whole else ''}number from {key.low:g} to {key.high:g}"
    quoted = " (write numbers without quotes)" if isinstance(value, str) and name != "window" else ""
    raise ScatterError(
        f"{'the block length' if name == 'length' else name} must be {allowed}, not {reprlib.repr(value)}{quoted}"
    )
