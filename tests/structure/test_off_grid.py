import numpy as np
import pytest

from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.synthesis import synthesize
from scatter_app.structure.interference import interference
from tests.support import RATE, random_book


def test_interference_off_the_grid_follows_its_formula():
    random = np.random.default_rng(1)
    book = random_book(
        200, 2, shape=np.arange(200) % len(Shape), chirp=random.normal(0, 3000, 200) * (np.arange(200) % 2)
    )
    book = book.replace(time=book.time / 5, duration=np.minimum(book.duration, 0.1), retuned=False)
    atoms = np.array([synthesize(book.take([row]), -RATE // 20, RATE // 5).ravel() for row in range(len(book))])
    expected = atoms @ atoms.sum(axis=0) / np.square(atoms).sum(axis=1) - 1
    assert interference(book) == pytest.approx(expected, abs=2e-3, rel=2e-3)
