import numpy as np
import pytest

from scatter_app.atoms import share_map
from scatter_app.atoms.inner_products import sigmas
from scatter_app.atoms.share_map import BANDS, EDGES, FRAME_SECONDS, LINE_HZ, STEPS, ShareMap
from tests.support import random_book


def overlaps(edges, low, high):
    """The part of each cell between `edges` that lies from `low` to `high`."""
    return np.diff(np.clip(edges, low, high)) / np.diff(edges)


def reference_share(shares, first, time, hz, sigma):
    seconds, hertz = max(share_map._CORE * sigma, FRAME_SECONDS / 2), share_map._CORE / (2 * np.pi * sigma)
    time, hz, hertz = max(time, 0), min(hz, EDGES[-1] - LINE_HZ), max(hertz, LINE_HZ / 2)
    frames = overlaps((np.arange(1000) - 0.5) * FRAME_SECONDS, time - seconds, time + seconds)
    bands = overlaps(EDGES, hz - hertz, hz + hertz)
    return frames[first : first + len(shares)] @ shares @ bands / (frames.sum() * bands.sum())


@pytest.mark.parametrize("first", [0, 12])
def test_an_atom_takes_the_mean_share_under_its_core(first):
    shares = ShareMap.of(first, np.random.default_rng(0).integers(0, STEPS + 1, (20, BANDS)))
    book = random_book(300)
    places = zip(book.time, book.frequency, sigmas(book), strict=True)
    expected = np.array([reference_share(shares.shares, first, *place) for place in places])
    assert (expected == 0).any() and expected.max() > 0.6
    np.testing.assert_allclose(shares.under(book), expected, atol=1e-5)
