"""Books of other dictionaries edit as the default's do."""

import numpy as np
import pytest

import scatter_app as scatter
from tests.support import RATE, band_db, db, hit, tone

TIMES = np.arange(int(0.6 * RATE)) / RATE


def vibrato(stretch):
    times = np.arange(round(len(TIMES) * stretch)) / RATE / stretch
    phase = 2 * np.pi * stretch * (880 * times + 25 / (2 * np.pi * 6) * np.sin(2 * np.pi * 6 * times))
    return 0.3 * np.sin(np.pi * times / 0.6) ** 2 * np.sin(phase)


@pytest.mark.parametrize(
    "settings",
    [{"window": "hann"}, {"dictionary": "mdct"}, {"dictionary": "voice"}, {"method": "spmp", "weighting": "none"}],
    ids=str,
)
def test_a_stretched_vibrato_keeps_its_course(settings):
    book = scatter.decompose(scatter.Sound(vibrato(1), RATE), srr=25, **settings)
    result = scatter.render(scatter.stretch(book, factor=1.5)).samples[:, 0]
    found, wanted = (
        np.abs(np.fft.rfft(np.lib.stride_tricks.sliding_window_view(each, 2048)[::512] * np.hanning(2048)))
        for each in (result, vibrato(1.5))
    )
    assert db(found - wanted) < db(wanted) - 22


@pytest.mark.parametrize("settings", [{"method": "spmp", "block": 2048}, {"scales": (2048, 8192)}], ids=str)
def test_attacks_are_found_without_short_atoms(settings):
    samples = hit(0.25, 0.6, decay=0.01) + tone(300, 0.6, 0.02, fade=0.1)
    book = scatter.decompose(scatter.Sound(samples, RATE), srr=12, **settings)
    attacks = scatter.render(scatter.keep(book, kind="transient"), residual=False).samples[:, 0]
    struck = slice(int(0.25 * RATE), int(0.28 * RATE))
    assert band_db(attacks[struck], 1000, 20000) > band_db(samples[struck], 1000, 20000) - 3
    assert not attacks[int(0.35 * RATE) :].any()
