"""A spectrogram as a sum of harmonic spectra, each with its gain over time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scatter_app.notes.voices.harmonics import comb, pitch_of

SWEEPS = 15
_SETTLED = 1e-4
"""The squared distance that a spectrum may still move in the last sweep."""


@dataclass(frozen=True, eq=False)
class Factors:
    """`gains.T @ spectra` approximates `target`, whose rows are frames and whose lines are `line_hz` apart."""

    target: np.ndarray
    line_hz: float
    spectra: np.ndarray
    """Rows of unit length."""
    gains: np.ndarray
    hz: np.ndarray

    @classmethod
    def empty(cls, target: np.ndarray, line_hz: float) -> Factors:
        frames, lines = target.shape
        spectra, gains = np.zeros((0, lines), np.float32), np.zeros((0, frames), np.float32)
        return cls(np.ascontiguousarray(target, np.float32), line_hz, spectra, gains, np.zeros(0))

    def __len__(self) -> int:
        return len(self.hz)

    def take(self, which: np.ndarray) -> Factors:
        return replace(self, spectra=self.spectra[which], gains=self.gains[which], hz=self.hz[which])

    @cached_property
    def error(self) -> float:
        """The part of the target's energy that is not explained."""
        residual = self.target - self.gains.T @ self.spectra
        return float(np.vdot(residual, residual) / (np.vdot(self.target, self.target) + 1e-30))

    def converged(self, sweeps: int = SWEEPS) -> Factors:
        """Update each spectrum and then its gains, newest first, until they settle. Those left silent are dropped."""
        spectra, gains, hz = self.spectra.copy(), self.gains.copy(), self.hz.copy()
        for _ in range(sweeps):
            before, heard = spectra.copy(), gains @ self.target
            for k in reversed(range(len(hz))):
                # With E the target less all other spectra, these are [E·s]₊ and [Eᵀ·a]₊. E itself is never formed.
                overlaps = gains @ gains[k]
                spectrum = np.maximum(heard[k] - overlaps @ spectra + overlaps[k] * spectra[k], 0)
                if spectrum.any():
                    hz[k] = pitch_of(spectrum, self.line_hz)
                    spectrum *= comb(hz[k], len(spectrum), self.line_hz)
                spectra[k] = spectrum / (np.linalg.norm(spectrum) + 1e-30)
                overlaps = spectra @ spectra[k]
                gains[k] = np.maximum(self.target @ spectra[k] - overlaps @ gains + overlaps[k] * gains[k], 0)
            if np.square(spectra - before).sum(axis=1).max(initial=0) < _SETTLED:
                break
        return replace(self, spectra=spectra, gains=gains, hz=hz).take(gains.max(axis=1) > 0)
