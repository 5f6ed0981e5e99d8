"""The book: an immutable table of atoms."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.runtime.errors import ScatterError


class Kind(IntEnum):
    TONAL = 0
    TRANSIENT = 1
    RESIDUAL = 2


COLUMNS: dict[str, type] = {
    "time": np.float64,
    "duration": np.float64,
    "frequency": np.float64,
    "weight": np.complex64,
    "chirp": np.float32,
    "shape": np.uint8,
    "id": np.int64,
    "kind": np.uint8,
    "molecule": np.int32,
    "interference": np.float32,
    "carrier_frequency": np.float64,
    "carrier_phase": np.float64,
    "carrier_chirp": np.float32,
    "carrier": np.int32,
    "source_time": np.float64,
    "source_frequency": np.float32,
    "source_duration": np.float32,
    "source_id": np.int64,
    "source": np.int32,
    "note": np.int32,
    "gate_start": np.float64,
    "gate_end": np.float64,
    "time_scale": np.float32,
    "pace": np.float64,
    "layer": np.uint8,
    "retuned": np.bool_,
}

DEFAULTS: dict[str, Any] = {
    "chirp": 0,
    "shape": envelopes.Shape.GAUSS,
    "kind": Kind.TONAL,
    "molecule": -1,
    "interference": 0,
    "retuned": False,
    "carrier_chirp": 0,
    "carrier": -1,
    "time_scale": 1,
    "pace": 1,
    "layer": 0,
    "source": 0,
    "note": -1,
    "gate_start": -np.inf,
    "gate_end": np.inf,
}
COPIES = {
    "source_time": "time",
    "source_frequency": "frequency",
    "source_duration": "duration",
    "source_id": "id",
    "carrier_frequency": "frequency",
}
"""Columns that start as copies of others."""

GATE_RAMP = 0.004
"""The seconds over which a gate opens or shuts. The ramp is centred on the edge, and no step changes its length."""
MOST_ATOMS = 50_000_000
FOUND_COLUMNS = ("time", "duration", "frequency", "weight", "chirp", "shape", "id")
"""What a pursuit finds. The other columns are derived from these and the source."""


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """A table of atoms, one read-only array per column. With τ = t - time, an atom adds to channel c

        Re(weight[c] · envelope(τ / duration) · exp(2πi · (frequency · τ + chirp · τ² / 2)))

    so a weight is a peak amplitude with the phase at the centre, whatever the sample rate. An atom that a selection
    has cut in time is also multiplied by its gate, rise(t - start) - rise(t - end), where rise goes smoothly from 0 to
    1. The pieces on both sides of a cut therefore sum to the atom exactly.
    """

    time: np.ndarray
    """The centre, in seconds."""
    duration: np.ndarray
    """The envelope's whole length, in seconds."""
    frequency: np.ndarray
    """In Hz."""
    weight: np.ndarray
    """Complex, of shape (atoms, channels)."""
    chirp: np.ndarray
    """In Hz per second."""
    shape: np.ndarray
    """An `envelopes.Shape`."""
    id: np.ndarray
    """Stays with the atom through every transform. A pursuit counts from 0."""
    kind: np.ndarray
    """A `Kind`."""
    molecule: np.ndarray
    """The molecule that the atom belongs to, or -1."""
    interference: np.ndarray
    """The atom's inner product with all the others, over its own energy. Negative where it cancels them."""
    carrier_frequency: np.ndarray
    """The frequency, at the atom's centre, of the partial that it rides on."""
    carrier_phase: np.ndarray
    """That partial's unwrapped phase, in radians."""
    carrier_chirp: np.ndarray
    """That partial's glide, in Hz per second."""
    carrier: np.ndarray
    """The peak of the analysis's `Carriers` that those three came from, or -1 for an atom from elsewhere."""
    source_time: np.ndarray
    """Where in the source the atom was found."""
    source_frequency: np.ndarray
    """The frequency that it had there."""
    source_duration: np.ndarray
    """The duration that it had there. Its fragments in time keep it, as together they are no wider in frequency."""
    source_id: np.ndarray
    """The id that it had there. Copies that a step makes of an atom keep this."""
    source: np.ndarray
    """0 for the recording. Atoms that were pasted, drawn or mixed in have the number of the step's own source."""
    note: np.ndarray
    """The note whose share of an atom this is, or -1."""
    gate_start: np.ndarray
    """The time of the source from which the atom sounds, or -∞. So a gate goes wherever a step takes the atom."""
    gate_end: np.ndarray
    """The time of the source until which it sounds, or ∞."""
    time_scale: np.ndarray
    """How many seconds a second of the source now lasts, around the atom. Negative once reversed."""
    pace: np.ndarray
    """How many cycles the carrier now makes for each that it made in the source. Negative once reversed."""
    layer: np.ndarray
    """The layer that a step has sent the atom to. 0 is the main one."""
    retuned: np.ndarray
    """Whether the frequency has changed since the analysis, so that the atom may alias."""
    sample_rate: int
    """The rate of the analysed sound."""
    seconds: float
    """The length of the whole sound. Atoms may reach beyond it, and are cut there."""
    origin: Any = field(default=None)
    """The analysis and steps behind a book from the Python API, through which `render` finds the residual."""

    def __post_init__(self) -> None:
        self._settle(COLUMNS)

    def _settle(self, names: Iterable[str]) -> None:
        """Give these columns their type, check their shape and make them read-only."""
        fields, count = vars(self), len(self.time)
        for name in names:
            column: np.ndarray = np.ascontiguousarray(fields[name], COLUMNS[name])
            column = column.view() if column.flags.writeable else column  # Columns that are the same stay one array.
            if len(column) != count or column.ndim != (2 if name == "weight" else 1):
                raise ScatterError(f"the column {name} has the shape {column.shape} in a book of {count} atoms")
            column.setflags(write=False)
            fields[name] = column

    @classmethod
    def of(cls, *, weight: Any, sample_rate: int, seconds: float, **columns: Any) -> Book:
        """Build a book from `weight` (atoms, channels), `time`, `duration`, `frequency` and any other columns.

        A single value stands for a whole column. Unless told otherwise, each atom is its own carrier.
        """
        weight = np.asarray(weight)
        count = len(weight)
        given = DEFAULTS | {"id": np.arange(count)} | columns
        full = {name: np.broadcast_to(value, count) for name, value in given.items()}
        for name, original in COPIES.items():
            full.setdefault(name, full[original])
        full.setdefault("carrier_phase", 2 * np.pi * full["carrier_frequency"] * full["time"])
        weight = weight[:, None] if weight.ndim == 1 else weight
        return Book(weight=weight, sample_rate=sample_rate, seconds=seconds, origin=None, **full)

    @staticmethod
    def empty(*, channels: int, sample_rate: int, seconds: float) -> Book:
        weight = np.zeros((0, channels))
        return Book.of(weight=weight, time=0.0, duration=1.0, frequency=0.0, sample_rate=sample_rate, seconds=seconds)

    @staticmethod
    def join(books: Sequence[Book]) -> Book:
        """All atoms of `books`, with the rate and length of the first."""
        if len(books) == 1:
            return books[0]
        return books[0]._rows({name: np.concatenate([getattr(book, name) for book in books]) for name in COLUMNS})

    @staticmethod
    def gathered(parts: Sequence[tuple[Book, np.ndarray]]) -> Book:
        """These rows of each book, joined. They are copied only once."""
        parts = [part for part in parts if len(part[1])] or parts[:1]
        if len(parts) == 1:
            return parts[0][0].take(parts[0][1])
        edges, columns = np.cumsum([0, *(len(rows) for _, rows in parts)]).tolist(), {}
        for name in COLUMNS:
            olds = [getattr(book, name) for book, _ in parts]
            new = columns[name] = np.empty((edges[-1], *olds[0].shape[1:]), COLUMNS[name])
            for old, (_, rows), first, end in zip(olds, parts, edges, edges[1:], strict=False):
                old.take(rows, axis=0, out=new[first:end], mode="clip")
        return parts[0][0]._rows(columns)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Book of {len(self)} atoms, {self.seconds:.3f} s, {self.channels} ch, {self.sample_rate} Hz>"

    @property
    def channels(self) -> int:
        return self.weight.shape[1]

    @property
    def frames(self) -> int:
        return round(self.seconds * self.sample_rate)

    @cached_property
    def power(self) -> np.ndarray:
        """Each atom's squared peak amplitude, summed over channels."""
        return _power(self.weight)

    @cached_property
    def energy(self) -> np.ndarray:
        """Each atom's squared amplitude integrated over seconds and summed over channels, taking cos² as 1/2."""
        return 0.5 * _power(self.weight) * self.duration * envelopes.ENERGY[self.shape]

    @cached_property
    def level(self) -> np.ndarray:
        """Each atom's peak in dB of full scale, as the mean over channels."""
        return 10 * np.log10(np.maximum(_power(self.weight) / self.channels, 1e-30))

    @cached_property
    def gated(self) -> np.ndarray:
        """Whether each atom has been cut in time."""
        return (self.gate_start > -np.inf) | (self.gate_end < np.inf)

    @cached_property
    def gate_times(self) -> tuple[np.ndarray, np.ndarray]:
        """When each atom's gate opens and shuts, in the sound as it is now."""
        if not self.gated.any():
            return dense(self.gate_start), dense(self.gate_end)
        one = self.time + (self.gate_start - self.source_time) * self.time_scale
        other = self.time + (self.gate_end - self.source_time) * self.time_scale
        return np.minimum(one, other), np.maximum(one, other)

    @cached_property
    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The times outside which each atom is silent, gate and all."""
        start, end = self.gate_times
        half = self.duration / 2
        return np.maximum(self.time - half, start - GATE_RAMP / 2), np.minimum(self.time + half, end + GATE_RAMP / 2)

    @cached_property
    def source_support(self) -> tuple[np.ndarray, np.ndarray]:
        """The times of its source beyond which a gate would not touch each atom."""
        half = (self.duration + GATE_RAMP) / 2 / np.abs(self.time_scale)
        return self.source_time - half, self.source_time + half

    def as_source(self, source: int = 0) -> Book:
        """The same sound, with the atoms taken to have been found as they are now."""
        start, end = self.gate_times
        return self.replace(
            source=source,
            source_id=self.id,
            source_time=self.time,
            source_frequency=self.frequency,
            source_duration=self.duration,
            time_scale=1,
            note=-1,
            gate_start=start,
            gate_end=end,
        )

    def take(self, which: np.ndarray | slice) -> Book:
        """The atoms picked by a mask, an array of rows or a slice."""
        if isinstance(which, slice):
            return self._with({name: getattr(self, name)[which] for name in COLUMNS})
        rows = np.asarray(which)
        rows = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows.astype(np.intp, copy=False)
        return self._rows({name: taken(getattr(self, name), rows) for name in COLUMNS})

    def exchanged(self, leaving: np.ndarray, coming: Book) -> Book:
        """The atoms that are not in the mask `leaving`, and then those of `coming`."""
        rows, columns = np.flatnonzero(~leaving), {}
        for name in COLUMNS:
            old = getattr(self, name)
            new = columns[name] = np.empty((len(rows) + len(coming), *old.shape[1:]), old.dtype)
            old.take(rows, axis=0, out=new[: len(rows)], mode="clip")
            new[len(rows) :] = getattr(coming, name)
        return self._rows(columns)

    def replace(self, **changes: Any) -> Book:
        """The same atoms with some columns, or `seconds`, changed. A single value stands for a whole column."""
        for name, value in changes.items():
            if name in COLUMNS and np.ndim(value) == 0:
                changes[name] = np.full(getattr(self, name).shape, value)
        if "frequency" in changes and "retuned" not in changes:
            changes["retuned"] = self.retuned | (changes["frequency"] != self.frequency)
        return self._with(changes)

    def scaled(self, gain: Any) -> Book:
        """The atoms times `gain`, real or complex, one for all or one each. Those that fall silent are dropped."""
        gain = np.asarray(gain, dtype=np.complex64)
        if gain.ndim == 0:
            return self._with({"weight": self.weight * gain}) if gain else self.take(slice(0))
        book = self._with({"weight": self.weight * gain[:, None]})
        return book if gain.all() else book.take(gain != 0)

    def _rows(self, columns: dict[str, np.ndarray]) -> Book:
        """From fresh columns that were all made alike out of those of books, and so need no check."""
        for column in columns.values():
            column.setflags(write=False)
        return _unchecked(columns | {"sample_rate": self.sample_rate, "seconds": self.seconds, "origin": None})

    def _with(self, changes: dict[str, Any]) -> Book:
        """Only what has changed is checked again: a slider makes thousands of books a second."""
        if not changes.keys() <= _FIELDS:
            raise ScatterError(f"a book has no column {min(changes.keys() - _FIELDS)}")
        own = vars(self)
        book = _unchecked({name: own[name] for name in _FIELDS} | {"origin": None} | changes)
        book._settle(changes.keys() & COLUMNS.keys() if len(book.time) == len(self) else COLUMNS)
        return book


def taken(column: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`take` is the quicker, but would first fill out a column that is held as a single value."""
    return column.take(rows, axis=0) if column.strides[0] else column[rows]


def dense(column: np.ndarray) -> np.ndarray:
    """A column as kernels take it: contiguous and read-only. A large book may hold a constant one as a single value."""
    if not column.flags.c_contiguous:
        column = column.copy()
        column.setflags(write=False)
    return column


def _power(weight: np.ndarray) -> np.ndarray:
    parts = weight.view(np.float32)
    return np.einsum("ij,ij->i", parts, parts, dtype=np.float64)


def _unchecked(fields: dict[str, Any]) -> Book:
    book = object.__new__(Book)
    vars(book).update(fields)
    return book


_FIELDS = {each.name for each in dataclasses.fields(Book)}
