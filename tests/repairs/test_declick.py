import numpy as np
import pytest

from tests.faults import chord, hiss, mended, said, sdr
from tests.support import RATE, hit, melody, tone

CLEAN = (chord(1.2) + hiss(1.2, 0.001)).astype(np.float32)


def test_clicks_are_replaced_and_nothing_else():
    clicked, random = CLEAN.copy(), np.random.default_rng(1)
    places = ((3000, 1), (9000, 10), (9200, 40), (len(CLEAN) // 2 - 10, 30), (40000, 100))
    for start, count in places:
        clicked[start : start + count] += 0.3 * random.standard_normal(count)
    result = mended(clicked, declick=True)
    assert sdr(CLEAN, result) > sdr(CLEAN, clicked) + 35
    assert np.count_nonzero(result != clicked) <= sum(count + 5 for _, count in places)


def test_a_dropout_is_filled_in_both_channels():
    clean = np.c_[CLEAN, 0.5 * CLEAN]
    damaged = clean.copy()
    damaged[20000:20500] = 0
    assert sdr(clean[20000:20500], mended(damaged, declick=True)[20000:20500]) > 25


def test_sensitivity_decides_on_a_faint_click():
    clicked = CLEAN.copy()
    clicked[20000:20004] += [0.012, -0.012, 0.012, -0.012]
    assert said(clicked, declick=True, sensitivity=0) == "no clicks were found"
    assert said(clicked, declick=True, sensitivity=1) == "mended 1 click or dropout"


@pytest.mark.parametrize(
    "samples",
    [
        melody()[:RATE] + hiss(1, 1e-4),
        sum(hit(at, 1, decay=decay) for at, decay in ((0.2, 0.002), (0.5, 0.01), (0.7, 0.05))) + hiss(1, 1e-3),
        (np.arange(RATE) * 110 / RATE % 1 - 0.5) * tone(0.5, 1, 1) + hiss(1, 1e-4),
        tone(440, 1, length=0.5) + tone(660, 1, start=0.52),
    ],
    ids=["plucks", "drums", "sawtooth", "a short rest"],
)
def test_music_is_left_alone(samples):
    assert sdr(samples, mended(samples, declick=True)) > 50
