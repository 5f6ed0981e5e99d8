"""The clipped samples of one block of sound."""

from __future__ import annotations

import numpy as np

from scatter_app.repairs.channels import principal_axes


class Peaks:
    """`recorded` is (channels, samples) in units of the clipped level. `signs` is 1, -1 or 0, as in `Clipping`.

    A rise holds, for each clipped sample, how far the sound went beyond it.
    """

    def __init__(self, recorded: np.ndarray, signs: np.ndarray) -> None:
        self.recorded, self.signs = recorded, signs
        self.axes = principal_axes(recorded)
        self.places = np.flatnonzero(signs)
        self._ways = signs.ravel()[self.places].astype(np.float32)
        begins = (np.diff(self.places, prepend=-2) > 1) | (np.diff(self._ways, prepend=0) != 0)
        self.runs = np.cumsum(begins) - 1
        """The number of the flat top that each clipped sample is in."""
        self.run_starts = np.flatnonzero(begins)

    def signal_of(self, rise: np.ndarray) -> np.ndarray:
        signal = np.zeros(self.recorded.shape, np.float32)
        signal.ravel()[self.places] = self._ways * rise
        return signal

    def rise_of(self, signal: np.ndarray) -> np.ndarray:
        return self._ways * signal.ravel()[self.places]

    def turned(self, signal: np.ndarray) -> np.ndarray:
        """From the channels to the principal axes."""
        return signal if self.axes.size == 1 else np.einsum("ij,jk->ik", self.axes, signal)

    def turned_back(self, signal: np.ndarray) -> np.ndarray:
        return signal if self.axes.size == 1 else np.einsum("ji,jk->ik", self.axes, signal)
