import numpy as np
import pytest

from scatter_app.atoms.envelopes import Shape
from scatter_app.pursuit.gabor.greedy import DRIFT
from scatter_app.pursuit.gabor.overlaps import CUTS, unit_window
from scatter_app.pursuit.gabor.segment import SegmentPursuit
from scatter_app.pursuit.gabor.update import BLOCK, COLUMNS, ROWS, START, STRIDE, subtract_atom


@pytest.mark.parametrize("shape", [Shape.GAUSS, Shape.BLACKMAN, Shape.HANN])
@pytest.mark.parametrize("scales", [(32, 8192), (512, 16384)])
def test_taking_an_atom_clears_what_the_fft_finds_of_it_at_every_scale(shape, scales):
    pursuit, longest = SegmentPursuit(shape, scales, None), scales[1]
    weights = np.array([0.6 - 0.5j, 0.3j], np.complex64)
    for scale, size in enumerate(pursuit.sizes.tolist()):
        frame = 4 * longest // size + 1
        for line in (1, size // 5, size // 2 - 2):
            wave = unit_window(shape, size) * np.exp(2j * np.pi * line * (np.arange(size) / size - 0.5))
            samples = np.zeros((2, 3 * longest), np.float32)
            samples[:, longest // 2 + (frame - 2) * size // 4 :][:, :size] = 2 * np.outer(weights, wave).real
            found, layout = pursuit._correlate(samples, 0, 2 * longest)
            before, drift, strips = found.floats.copy(), found.bounds[DRIFT], np.empty((9999, 9), np.int64)
            place = (scale, frame, line)
            subtract_atom(found.floats, drift, layout, pursuit._tables, place, weights, CUTS - 1, strips)
            for start, stride, rows, columns in layout.scales[:, [START, STRIDE, ROWS, COLUMNS]]:
                left = found.floats.view(np.complex64)[:, start : start + rows * stride].reshape(2, rows, stride)
                assert np.abs(left[:, :, :columns]).max() < 3e-3
            moved = np.linalg.norm((found.floats - before).view(np.complex64), axis=0).reshape(-1, BLOCK).max(axis=1)
            assert (moved <= 1.01 * drift + 1e-6).all()
