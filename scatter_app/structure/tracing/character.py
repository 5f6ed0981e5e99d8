"""What each band of each frame is like: which window suits it, and how near to noise it is."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import gaussian_filter1d

from scatter_app.structure.tracing.spectra import Spectra

MARGIN = 20
"""How many frames on either side bear on a frame's character."""
_SMOOTHING_FRAMES = 10
_HANDICAP_HZ = (250, 1000, 4000)
_HANDICAPS = {1: (1.1, 1.1, 1.1), 2: (1.0, 1.0, 1.0), 3: (1.5, 2.0, 2.2), 4: (2.5, 4.0, 4.6)}
"""What the width of the peaks through each window is multiplied by, at those frequencies. Doubling the window halves
it even in noise, so above the bass a longer window wins only by parting partials that beat."""
_CALM_HZ = 0.3
"""Peaks this narrow are as good as any narrower."""
_FAINT = 1e-14


def character(spectra: Mapping[int, Spectra], centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best window, and the flatness, both as (frames, bands). `centres` are those of the bands.

    The best window is the one whose peaks are narrowest. Too short a one shows close partials as one that beats, and
    too long a one shows a glide as a smear.

    Flatness is the squared mean magnitude over the mean power, through the window that makes it least. It is π/4 for
    noise, and less the more the energy gathers in peaks.
    """
    widths, flatness = [], []
    for number, each in spectra.items():
        power = _smoothed(each.power @ each.weights) + _FAINT
        width = np.sqrt(_smoothed(each.unrest @ each.weights) / power)
        handicap = np.interp(np.log(centres + 1), np.log(_HANDICAP_HZ), _HANDICAPS[number])
        widths.append(np.where(each.usable, (width + _CALM_HZ) * handicap, np.inf))
        magnitude = np.sqrt(each.power) @ each.weights
        flatness.append(np.where(each.usable, (_smoothed(magnitude**2) + _FAINT) / power, 1))
    best = np.array(list(spectra), np.uint8)[np.argmin(widths, axis=0)]
    return best, np.min(flatness, axis=0).astype(np.float32)


def _smoothed(values: np.ndarray) -> np.ndarray:
    return gaussian_filter1d(values, _SMOOTHING_FRAMES, axis=0, radius=MARGIN)
