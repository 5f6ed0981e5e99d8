"""A store of recently used books that holds a bounded number of atoms."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Container, Hashable

from scatter_app.atoms.book import Book

_OVERHEAD = 64
"""What an empty book costs, in atoms."""


class BookCache:
    def __init__(self, atoms: int) -> None:
        self._room = atoms
        self._books: OrderedDict[Hashable, Book] = OrderedDict()
        self._lock = threading.Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._books

    def keep_only(self, keys: Container[Hashable]) -> None:
        with self._lock:
            dropped = [self._books.pop(key) for key in list(self._books) if key not in keys]
            self._room += sum(len(book) + _OVERHEAD for book in dropped)

    def get(self, key: Hashable, make: Callable[[], Book]) -> Book:
        """The book stored under `key`. No lock is held while a missing one is made, so playback never waits here."""
        with self._lock:
            if key in self._books:
                self._books.move_to_end(key)
                return self._books[key]
        book = make()
        with self._lock:
            if key not in self._books:
                self._books[key] = book
                self._room -= len(book) + _OVERHEAD
            while self._room < 0 and len(self._books) > 1:
                self._room += len(self._books.popitem(last=False)[1]) + _OVERHEAD
        return book
