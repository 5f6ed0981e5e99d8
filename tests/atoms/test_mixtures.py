import numpy as np
import pytest

from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.mixtures import COARSE, as_mixtures
from scatter_app.atoms.synthesis import synthesize
from tests.support import RATE, db, random_book


@pytest.mark.parametrize("shape", list(Shape)[1:])
def test_any_shape_is_a_row_of_gaussians_that_sound_the_same(shape):
    samples = np.array([2, 64, 300, 1000, 4096, 20000])
    book = random_book(6, 2, shape=shape, duration=samples / RATE, time=(9000.5 + samples / 2) / RATE, chirp=900)
    gaussians, rows = as_mixtures(book, COARSE)
    assert (gaussians.shape == Shape.GAUSS).all() and np.array_equal(gaussians.id, book.id[rows])
    for row in range(1, 6):
        whole, parts = (synthesize(each, 0, RATE) for each in (book.take([row]), gaussians.take(rows == row)))
        assert db(parts - whole) < db(whole) - 32
    assert gaussians.energy.sum() < book.energy.sum()
