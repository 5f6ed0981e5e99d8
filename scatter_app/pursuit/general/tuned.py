"""Correlation with a few atoms of given frequencies, for which an FFT would be wasted or would miss."""

import numpy as np

from scatter_app.runtime.jit import kernel


@kernel
def correlate_tuned(
    samples: np.ndarray, start: int, hop: int, waves: np.ndarray, decay: np.ndarray, spectra: np.ndarray
) -> None:
    """Fill `spectra` (channels, frames, lines) with the products of `waves` (lines, real and imaginary part, size)
    and the frames of `samples` (channels, n) that lie `hop` apart from `start` on.

    An exponential is itself again a hop later, times its `decay`. Where that is not 0, each frame costs only its first
    hop, and so damped atoms can start almost anywhere.
    """
    channels, frames, lines = spectra.shape
    for channel in range(channels):
        for line in range(lines):
            real, imaginary, later = waves[line, 0], waves[line, 1], 0j
            for frame in range(frames - 1, -1, -1):
                first = np.uint64(start + frame * hop)
                along = across = np.float32(0)
                for n in range(np.uint64(hop if decay[line] and frame < frames - 1 else len(real))):
                    along += samples[channel, first + n] * real[n]
                    across += samples[channel, first + n] * imaginary[n]
                later = complex(along, across) + decay[line] * later
                spectra[channel, frame, line] = later
