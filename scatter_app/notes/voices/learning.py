"""Growing a dictionary until it explains a spectrogram, and tidying it."""

from dataclasses import replace

import numpy as np

from scatter_app.notes.voices.factors import SWEEPS, Factors
from scatter_app.runtime.progress import Progress, no_progress

MOST_SPECTRA = 64
_PATIENCE = 6
"""A recording has a floor of error that no harmonic spectrum lowers. Growth stops after this many in vain."""
_WORTH = 0.01
"""The part of the error that a spectrum must remove to earn its place."""


def grow(target: np.ndarray, line_hz: float, error: float, progress: Progress = no_progress) -> Factors:
    """The paper's method: add one spectrum after another until at most `error` of the target's energy is left."""
    best = factors = Factors.empty(target, line_hz)
    tried, in_vain = np.zeros(len(target), bool), 0
    for count in range(MOST_SPECTRA):
        progress(max(count / MOST_SPECTRA, min(np.log(best.error + 1e-9) / np.log(error), 1)))
        missing = np.maximum(factors.target - factors.gains.T @ factors.spectra, 0)
        energy = np.einsum("ij,ij->i", missing, missing) * ~tried
        if best.error <= error or in_vain == _PATIENCE or not energy.any():
            break
        seed = missing[np.argmax(energy)] / np.sqrt(energy.max())
        gains = missing @ seed
        factors = replace(
            factors,
            spectra=np.vstack([factors.spectra, seed]),
            gains=np.vstack([factors.gains, gains]),
            hz=np.r_[factors.hz, 0],
        ).converged()
        if factors.error < (1 - _WORTH) * best.error:
            best, in_vain = factors, 0
        else:  # Start from some other kind of frame next time.
            tried, in_vain = tried | (gains**2 > 0.6 * energy), in_vain + 1
    return best.converged(4 * SWEEPS)


def tidy(factors: Factors, error: float, progress: Progress = no_progress) -> Factors:
    """Give overtones back to their fundamentals, and drop spectra that the others can stand in for.

    The paper has no such step. Without it, a note whose even harmonics are another's whole spectrum can be learned
    as its odd harmonics alone, with no error to show for it.
    """
    for _ in range(3):
        factors = _returned(factors).converged()
    allowed, count = max(error, factors.error) * (1 + 2 * _WORTH) + error / 2, len(factors)
    for done in range(count - 1):
        progress(done / count)
        trials = (factors.take(np.arange(len(factors)) != k).converged() for k in np.argsort(_needs(factors))[:2])
        if (fewer := next((trial for trial in trials if trial.error <= allowed), None)) is None:
            break
        factors = _returned(fewer).converged()
    return factors


def _returned(factors: Factors) -> Factors:
    """If a spectrum sounds whenever one at a fraction of its pitch does, that much of it belongs to the lower one."""
    spectra, gains, order = factors.spectra.copy(), factors.gains.copy(), np.argsort(factors.hz)
    for place, low in enumerate(order):
        if not (sounding := gains[low] > 0.3 * gains[low].max()).any():
            continue
        for high in order[place + 1 :]:
            ratio = factors.hz[high] / factors.hz[low]
            if ratio > 1.5 and abs(ratio / round(ratio) - 1) < 0.015:
                part = np.percentile(gains[high, sounding] / gains[low, sounding], 5)
                spectra[low] += part * spectra[high]
                gains[high] = np.maximum(gains[high] - part * gains[low], 0)
    lengths = np.linalg.norm(spectra, axis=1, keepdims=True)
    return replace(factors, spectra=spectra / lengths, gains=gains * lengths)


def _needs(factors: Factors) -> np.ndarray:
    """For each, about how much error its loss would add: little if the others' spectra or gains can make up its own."""
    energy = np.square(factors.gains, dtype=float).sum(axis=1)
    apart = [
        1 / np.diag(np.linalg.inv(rows @ rows.T + 1e-6 * np.eye(len(rows))))
        for rows in (factors.spectra.astype(float), factors.gains / np.sqrt(energy)[:, None])
    ]
    return energy * apart[0] * np.sqrt(apart[1])
