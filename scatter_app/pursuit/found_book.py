"""Atoms as they were found, in a book that holds only the columns that cannot be worked out."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from scatter_app.atoms.book import COLUMNS, COPIES, DEFAULTS, Book, taken

_OF_CARRIERS = ("carrier_frequency", "carrier_phase", "carrier_chirp")
_OWN = ("time", "duration", "frequency", "weight", "chirp", "shape", "kind", "molecule", "interference", "retuned")
_NEVER_DENSE = ("gate_start", "gate_end", "time_scale", "pace", "note")
_INDEPENDENT = {"weight", "kind", "molecule", "interference", "seconds", "origin"}
"""Nothing is worked out from these."""
_LARGE = 2**17


class CarrierTable(Protocol):
    def at(self, time: np.ndarray, frequency: np.ndarray, duration: np.ndarray) -> dict[str, np.ndarray]: ...


class FoundBook(Book):
    """It takes a third of the memory of a whole table. A change to the atoms' places gives an ordinary book.

    A column that is not held is worked out when it is first asked for, and then kept. So ask a part that was taken
    from a large book, and not the book.
    """

    _held: dict[str, Any]
    _carriers: CarrierTable | None

    def __new__(cls, **fields: Any) -> Any:
        """`dataclasses.replace` gives every column, and so gets an ordinary book."""
        return Book(**fields)

    @classmethod
    def of(cls, *, weight: Any, sample_rate: int, seconds: float, **columns: Any) -> Book:
        """As `Book.of`, for `time`, `duration`, `frequency` and the columns that have a default."""
        held = {name: np.broadcast_to(column, len(weight)) for name, column in columns.items()}
        held = {name: column for name, column in held.items() if not _is_default(name, column)}
        about = {"sample_rate": sample_rate, "seconds": seconds, "origin": None}
        return _checked(held | {"weight": weight} | about, None)

    @staticmethod
    def carried(book: Book, carriers: CarrierTable) -> Book:
        """The atoms of `book`, taken to have been found as they are now, on these carriers."""
        held = dict(book._held) if isinstance(book, FoundBook) else _as_found(book)
        held["carrier"] = peaks = np.empty(len(book), np.int32)
        for first in range(0, len(book), _LARGE):
            rows = first + np.argsort(book.time[first : first + _LARGE])  # In order of time, it stays in the cache.
            peaks[rows] = carriers.at(book.time[rows], book.frequency[rows], book.duration[rows])["carrier"]
        return _checked(held | {"origin": None}, carriers)

    def __getattr__(self, name: str) -> Any:
        if name not in COLUMNS:
            raise AttributeError(f"a book has no attribute '{name}'")
        columns = self._worked_out(name)
        vars(self).update(_read_only(columns))
        return columns[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return _made, (self._held, self._carriers)

    def take(self, which: np.ndarray | slice) -> Book:
        rows = np.arange(*which.indices(len(self))) if isinstance(which, slice) else np.asarray(which)
        rows = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows.astype(np.int64, copy=False)
        columns = {name: taken(column, rows) for name, column in self._held.items() if name in COLUMNS}
        if "id" not in columns:
            columns["id"] = np.where(rows < 0, rows + len(self), rows)
        return _made(self._held | _read_only(columns) | {"origin": None}, self._carriers)

    def _with(self, changes: dict[str, Any]) -> Book:
        if changes.keys() <= _INDEPENDENT:
            return _checked(self._held | {"origin": None} | changes, self._carriers)
        whole = self if len(self) <= _LARGE else _made(self._held, self._carriers)
        for name in COLUMNS.keys() - vars(whole).keys():
            getattr(whole, name)
        return Book._with(whole, changes)

    def _worked_out(self, name: str) -> dict[str, np.ndarray]:
        """This column, and any that come with it."""
        kind = COLUMNS[name]
        if name in _OF_CARRIERS and self._carriers is not None:
            found = self._carriers.at(self.time, self.frequency, self.duration)
            return {each: found[each] for each in _OF_CARRIERS}
        if name in COPIES:
            return {name: getattr(self, COPIES[name]).astype(kind, copy=False)}
        if name == "carrier_phase":
            return {name: 2 * np.pi * self.frequency * self.time}
        if name == "id":
            return {name: np.arange(len(self))}
        if name in _NEVER_DENSE and len(self) > _LARGE:
            return {name: np.broadcast_to(kind(DEFAULTS[name]), len(self))}
        # Zeros take no memory until they are written to.
        return {name: np.full(len(self), DEFAULTS[name], kind) if DEFAULTS[name] else np.zeros(len(self), kind)}


def _as_found(book: Book) -> dict[str, Any]:
    columns = {name: getattr(book, name) for name in (*_OWN, "id", "layer")}
    columns["gate_start"], columns["gate_end"] = book.gate_times
    held = {name: column for name, column in columns.items() if not _is_default(name, column)}
    return held | {"sample_rate": book.sample_rate, "seconds": book.seconds}


def _is_default(name: str, column: np.ndarray) -> bool:
    if name == "id":
        return np.array_equal(column, np.arange(len(column)))
    return name in DEFAULTS and bool((column == DEFAULTS[name]).all())


def _checked(held: dict[str, Any], carriers: CarrierTable | None) -> FoundBook:
    book = _made(held, carriers)
    book._settle(held.keys() & COLUMNS.keys())
    return _made({name: vars(book)[name] for name in held}, carriers)


def _made(held: dict[str, Any], carriers: CarrierTable | None) -> FoundBook:
    book = object.__new__(FoundBook)
    vars(book).update(held, _held=held, _carriers=carriers)
    return book


def _read_only(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    for column in columns.values():
        column.setflags(write=False)
    return columns
