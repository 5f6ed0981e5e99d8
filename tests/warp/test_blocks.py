import numpy as np
import pytest

import scatter_app as scatter
from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.synthesis import synthesize
from scatter_app.warp.blocks import blocks_as_cells
from tests.support import RATE, db, tone


def blocks(hz=(0, 300, 305, 5000), weight=(0.1, 1, 0.5j, 1e-3), size=1500):
    """Two in a row, in stereo, with each frequency as a molecule."""
    return Book.of(
        weight=np.outer(np.tile(weight, 2), [1, 0.5j]),
        time=np.repeat([0.5 * size - 0.5, 1.5 * size - 0.5], len(hz)) / RATE,
        duration=size / RATE,
        frequency=np.tile(hz, 2),
        molecule=np.tile(np.arange(len(hz)), 2),
        shape=Shape.RECTANGLE,
        carrier=0,
        sample_rate=RATE,
        seconds=1,
    )


@pytest.mark.parametrize("later", [0, 0.25])
@pytest.mark.parametrize("gate", [np.inf, 0.05])
def test_cells_sound_as_their_blocks_do(later, gate):
    book = blocks().replace(time=blocks().time + later, gate_end=gate)
    cells = blocks_as_cells(book)
    wanted, found = (synthesize(each, -RATE // 4, RATE) for each in (book, cells))
    assert (cells.shape == Shape.GAUSS).all()
    assert db(found - wanted) < db(wanted) - 45


def test_a_cell_belongs_to_the_loudest_atom_in_it_and_a_quiet_atom_keeps_its_own():
    cells = blocks_as_cells(blocks())
    assert set(cells.molecule[np.abs(cells.frequency - 305) < 20]) == {1}
    assert set(cells.molecule[np.abs(cells.frequency - 5000) < 20]) == {3}


def test_atoms_that_have_left_their_places_stay_as_they_are():
    book = blocks()
    for moved in (book.replace(time=book.time + np.arange(1, 9) / 100), book.replace(frequency=book.frequency + 50)):
        assert blocks_as_cells(moved) is moved


@pytest.mark.parametrize("dictionary", ["cosine", "sine"])
def test_atoms_of_fixed_phase_stretch_without_a_click_at_each_block(dictionary):
    partials = (203, 467, 781)
    sound = scatter.Sound(sum(tone(hz, 0.6, 0.2, fade=0.1) for hz in partials), RATE)
    book = scatter.decompose(sound, method="spmp", dictionary=dictionary, srr=25, weighting="none")
    result = scatter.render(scatter.stretch(book, factor=1.5)).samples[RATE // 5 : RATE * 7 // 10, 0]
    waves = np.exp(2j * np.pi * np.outer(np.arange(len(result)) / RATE, partials))
    steady = np.c_[waves.real, waves.imag]
    assert db(result - steady @ np.linalg.lstsq(steady, result)[0]) < db(result) - 30
