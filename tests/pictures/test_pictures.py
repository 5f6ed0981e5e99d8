import numpy as np
import pytest

from scatter_app.atoms.envelopes import Shape
from scatter_app.pictures.viewport import Viewport, nearest_note
from scatter_app.pictures.views import COLOURINGS, VIEWS, picture
from scatter_app.pictures.wivigram import wivigram
from tests.support import RATE, analysed, random_book, reference_synthesis, scored, tone


@pytest.mark.parametrize("chirp", [0, 3000])
def test_an_atom_is_drawn_as_its_wigner_ville_distribution(chirp):
    book = random_book(1, weight=[[0.5, -0.5j]], time=0.25, duration=0.1, frequency=1000, chirp=chirp)
    view = Viewport(0.2, 0.3, 850, 1150, 200, 300, log=False)
    analytic = reference_synthesis(book, 0, RATE // 2, RATE) @ [1, 1j]
    centres, lags = np.rint(view.times() * RATE).astype(int)[:, None], np.arange(-2500, 2501)
    waves = np.exp(-4j * np.pi * np.outer(lags, view.edges()[:-1] + 0.5) / RATE)
    expected = ((analytic[centres + lags] * analytic[centres - lags].conj()) @ waves).real.T * 2 / RATE
    assert np.abs(wivigram(book, view) - expected).max() < 0.02 * expected.max()


def test_a_damped_atom_is_brightest_at_its_start():
    book = random_book(1, time=0.25, duration=0.3, frequency=1000, shape=Shape.DAMPED)
    assert np.argmax(wivigram(book, Viewport(0, 0.5, 500, 2000, 100, 50)).max(axis=0)) == 20


@pytest.fixture(scope="module")
def score():
    return scored(analysed(tone(440, 1, start=0.5, length=0.4), srr=10))


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("name", VIEWS)
def test_every_view_puts_a_tone_in_the_same_place(score, name, log):
    view = Viewport(0, 1, 100, 2000, 200, 150, log)
    light = picture(score, view, name).astype(float).sum(axis=2) ** 4
    assert np.argmax(light.sum(axis=1)) == pytest.approx(view.row_of(440), abs=2)
    assert 100 <= np.argmax(light.sum(axis=0)) <= 180


def test_colourings_differ(score):
    assert (
        len({picture(score, Viewport(0, 1, 100, 2000, 50, 40), colouring=each).tobytes() for each in COLOURINGS}) == 5
    )


def test_note_names():
    assert [nearest_note(hz) for hz in (440, 261.63, 453)] == [("A4", 0), ("C4", 0), ("A♯4", -50)]
