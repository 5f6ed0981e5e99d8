"""The levels of a note's own harmonics, which show its formants apart from those of the mix."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from scatter_app.atoms.note_share import HARMONICS, LEVEL_FRAMES
from scatter_app.atoms.share_map import BANDS, EDGES, ShareMap
from scatter_app.notes.partials import Partials
from scatter_app.notes.spectrogram import LINE_HZ, LINES, Spectrogram

_DEEPEST_DB = 90


def harmonic_levels(spectrogram: Spectrogram, partials: Partials, share_map: ShareMap) -> bytes:
    """As `NoteShare.levels`."""
    frames, hz = np.arange(len(partials.hz)), partials.hz[:, None] * partials.ratios
    spectra = spectrogram.between(partials.first, partials.first + len(frames))[0]
    lines = np.minimum(np.rint(hz / LINE_HZ).astype(int), LINES - 2)
    heights = np.max([spectra[frames[:, None], lines + side] for side in (-1, 0, 1)], axis=0)
    rows = np.clip(partials.first + frames - share_map.first, 0, share_map.frames - 1)
    shares = share_map.shares[rows[:, None], np.minimum(np.searchsorted(EDGES, hz) - 1, BANDS - 1)]
    power = gaussian_filter1d(np.square(heights * shares * (lines < LINES - 2)), LEVEL_FRAMES / 2, axis=0)
    down = np.minimum(-10 * np.log10(power[::LEVEL_FRAMES] / (power.max() + 1e-30) + 1e-30), _DEEPEST_DB)
    harmonics = np.arange(1, HARMONICS + 1)
    return np.rint([np.interp(harmonics, partials.ratios, row) for row in down]).astype(np.uint8).tobytes()
