import dataclasses
import pickle

import numpy as np
import pytest

from scatter_app.atoms.book import COLUMNS, Book
from scatter_app.pursuit import found_book
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.structure.carriers import fixed_carriers
from tests.support import RATE, random_book

CARRIERS = fixed_carriers(RATE)


def assert_same(one, other):
    for name, kind in COLUMNS.items():
        assert getattr(one, name).dtype == kind and not getattr(one, name).flags.writeable, name
        assert np.array_equal(getattr(one, name), getattr(other, name)), name


@pytest.fixture(params=[20, 1000], ids=["large", "small"])
def pair(request, monkeypatch):
    """A book that works out its columns, and one that holds them all."""
    monkeypatch.setattr(found_book, "_LARGE", request.param)
    book = random_book(50, 2)
    whole = book.as_source().replace(**CARRIERS.at(book.time, book.frequency, book.duration))
    return FoundBook.carried(book, CARRIERS), whole


@pytest.mark.parametrize(
    "change",
    [
        lambda book: book,
        lambda book: book.take([7, -1, 3]),
        lambda book: book.take(slice(5, None, 3)).take(slice(2, 6)),
        lambda book: book.take(book.frequency > 1000),
        lambda book: book.replace(time=book.time + 1, frequency=book.frequency * 2),
        lambda book: book.replace(molecule=3).scaled(np.arange(50)),
        lambda book: Book.join([book, book.take([1])]),
        lambda book: dataclasses.replace(book, seconds=9).take([4]),
        lambda book: pickle.loads(pickle.dumps(book, protocol=5)),
    ],
)
def test_it_behaves_as_the_whole_table(pair, change):
    assert_same(*map(change, pair))


def test_without_carriers_it_is_what_book_of_gives():
    columns = {"time": [0.1, 0.2], "duration": 0.1, "frequency": [5, 6], "weight": np.ones((2, 1)), "chirp": 0}
    assert_same(*(kind.of(**columns, sample_rate=RATE, seconds=1) for kind in (FoundBook, Book)))


def test_derived_columns_are_neither_held_nor_sent():
    book = FoundBook.carried(random_book(20000, 2), CARRIERS)
    assert book.carrier_phase.shape == book.id.shape == (20000,)
    assert len(pickle.dumps(book)) < 52 * len(book)
