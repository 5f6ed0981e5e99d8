import numpy as np
import pytest

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.regions import Brush, Lasso, Ranges
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.split import SMOOTH_SHAPES
from scatter_app.atoms.synthesis import synthesize
from scatter_app.runtime.errors import ScatterError
from tests.support import RATE, band_db, db, random_book

REGIONS = [
    Ranges.of(time=(0.1, 0.3)),
    Ranges.of(time=(0.1, 0.3), frequency=(2000, 9000)),
    Lasso(((0.1, 500), (0.4, 3000), (0.25, 4000), (0.2, 15000)), True),
    Brush(((0.1, 5000), (0.12, 6000), (0.35, 9000)), False, 0.1, 6000),
]


def sound(book):
    return synthesize(book, -RATE // 2, 3 * RATE // 2)


def sides(book, scope):
    inside, offcuts, untouched = scope.divide(book)
    return inside, Book.join([offcuts, book.take(untouched)])


@pytest.mark.parametrize("shape", Shape)
@pytest.mark.parametrize("region", REGIONS, ids=["range", "box", "lasso", "brush"])
def test_both_sides_sum_to_the_atoms_and_a_second_cut_changes_nothing(shape, region):
    book = random_book(40, 2, shape=shape, chirp=np.tile([0, 400], 20))
    scope = Scope(selection=Selection.of(region))
    inside, outside = sides(book, scope)
    assert db(sound(inside)) > db(sound(book)) - 40
    assert db(sound(inside) + sound(outside) - sound(book)) < db(sound(book)) - 60
    assert not len(sides(inside, scope)[1])
    assert not len(sides(outside, scope)[0])


@pytest.mark.parametrize("shape", [Shape.GAUSS, Shape.DAMPED, Shape.REVERSED_DAMPED, *SMOOTH_SHAPES])
def test_atoms_across_an_edge_in_frequency_are_cut_there(shape):
    random = np.random.default_rng(1)
    duration = 2 ** random.uniform(7, 11, 20) / RATE
    book = random_book(20, shape=shape, duration=duration, frequency=3000 + random.uniform(-1, 1, 20) / duration)
    below, above = sides(book, Scope(freq=(0, 3000)))
    assert band_db(sound(below), 3030, 22050) < band_db(sound(book), 3030, 22050) - 45
    assert band_db(sound(above), 0, 2970) < band_db(sound(book), 0, 2970) - 45


def test_a_lasso_cuts_a_long_tone_where_its_sides_cross_it():
    tone = Book.of(weight=[1], time=0.25, duration=0.5, frequency=1000, sample_rate=RATE, seconds=0.5)
    triangle = Lasso(((0.1, 500), (0.4, 500), (0.25, 1500)), False)
    inside = Scope(selection=Selection.of(triangle)).divide(tone).inside
    assert np.ravel(inside.gate_times) == pytest.approx([0.175, 0.325], abs=0.001)


def test_edges_are_exact_or_atoms():
    assert Scope.of({"time": "1..2", "edges": "Atoms"}).to_json() == {"time": [1, 2], "edges": "atoms"}
    with pytest.raises(ScatterError, match="edges=soft is neither exact nor atoms"):
        Scope.of({"edges": "soft"})
