import numpy as np

from scatter_app.pictures.viewport import Viewport
from scatter_app.pictures.views import picture
from tests.support import analysed, scored, tone

VIEW = Viewport(0.2, 0.8, 20, 20000, 30, 200)


def lightness(score, hz, **options):
    row = int(VIEW.row_of(hz))
    return picture(score, VIEW, **options)[row - 2 : row + 3].astype(float).sum(axis=2).max(axis=0).mean()


def test_a_bass_that_is_louder_than_the_tune_does_not_outshine_it():
    score = scored(analysed(tone(55, 1) * 0.8 + tone(880, 1) * 0.4))
    assert 200 < lightness(score, 55) < lightness(score, 880)


def test_a_bass_alone_is_drawn_bright():
    assert lightness(scored(analysed(tone(55, 1))), 55) >= 0.95 * lightness(scored(analysed(tone(880, 1))), 880)


def test_contrast_dims_what_is_faint_and_keeps_what_is_strong():
    score = scored(analysed(tone(880, 1) + tone(2000, 1) * 0.05))
    strong, faint = (np.array([lightness(score, hz, contrast=each) for each in (0, 0.5, 1)]) for hz in (880, 2000))
    assert faint[0] > faint[1] > faint[2]
    assert faint[2] / strong[2] < 0.5 * faint[0] / strong[0]
