"""Search a stretch of the residual for the atoms that score highest."""

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.adaptive import Strengths, favoured
from scatter_app.pursuit.general.grids import Grid
from scatter_app.pursuit.general.molecular import SEED, molecules_among
from scatter_app.pursuit.weighting import Weighting
from scatter_app.runtime.jit import kernel

_SAMPLES_AT_ONCE = 2**16
"""Frames go through the FFT in batches of about this size, which stay in the cache."""
_MOST_GRIDS = 2**14
_FINE_OVERLAP = 8


class Scanner:
    """One grid, the `number`th of its dictionary, over a sound that starts at `origin`."""

    def __init__(
        self, grid: Grid, number: int, weighting: Weighting | None, sound: Sound, origin: int, method: str
    ) -> None:
        self._grid, self._number, self._origin, self._method = grid, number, origin, method
        self._length, self._rate = sound.frames, sound.sample_rate
        self._of_frames, self._of_lines = grid.emphasis(weighting, sound.frames)
        self._form = (grid.form * self._of_lines).astype(np.float32)

    def peaks(
        self, residual: np.ndarray, adaptive: tuple[np.ndarray, Strengths] | None, start: int, end: int, floor: float
    ) -> tuple[list[np.ndarray], float]:
        """Tables of the atoms centred from `start` to `end` that score above `floor` and above their neighbours on the
        grid, and the highest score of all.

        An atom's score is the energy that it takes. `adaptive` is the model so far and how much to heed it.
        """
        grid, frames = self._grid, self._grid.frames(self._length, start, end)
        if not frames:
            return [], 0.0
        scores = np.empty((len(frames), len(grid.lines)), np.float32)
        batch = max(_SAMPLES_AT_ONCE // grid.fft, 4) if grid.tuning is None else len(frames)
        of_frames = self._of_frames[frames.start : frames.stop].astype(np.float32)
        for first in range(0, len(frames), batch):
            part = slice(first, first + batch)
            spectra = grid.spectra(residual, self._origin, frames[part]).view(np.float32)
            _score(spectra, spectra, self._form, of_frames[part], scores[part])
            if adaptive is not None:
                model, strengths = adaptive
                agreement = np.empty_like(scores[part])
                modelled = grid.spectra(model, self._origin, frames[part]).view(np.float32)
                _score(spectra, modelled, self._form, of_frames[part], agreement)
                emphasis = np.maximum(np.outer(of_frames[part], self._of_lines), 1e-30)
                strength = strengths.at(grid.centres(np.array(frames[part])))[:, None] / np.sqrt(emphasis)
                scores[part] = favoured(scores[part], agreement, strength)
        scores = grid.of_atoms(scores)
        molecular = self._method == "molecular" and grid.harmonics is None
        found = np.empty(scores.size, np.int32)
        # High resolution may want an atom that lies beside a peak in time, since that one reaches across an attack.
        in_time = self._method != "hrmp" or grid.hop * _FINE_OVERLAP < grid.size
        least = floor * SEED if molecular else floor
        count, highest = _find_peaks(scores, scores.view(np.int32), least, in_time, grid.tuning is None, found)
        atoms = found[:count].astype(np.int64)
        priorities = scores.ravel()[atoms]
        if molecular and count:
            atoms, members, priorities = molecules_among(scores, atoms, grid, self._rate, floor)
        if not len(atoms):
            return [], highest
        frame, atom = np.divmod(atoms, scores.shape[1])
        rows, frame_of_row, line = grid.rows(frame + frames.start, atom, len(residual))
        rows[:, t.PRIORITY] = np.repeat(priorities, len(rows) // len(atoms))
        if molecular:
            rows[:, t.PARTIALS] = members
        rows[:, t.EMPHASIS] = self._of_frames[frame_of_row] * self._of_lines[line]
        rows[:, t.PLACE] = (frame_of_row * len(grid.lines) + line) * _MOST_GRIDS + self._number
        return [rows], highest


@kernel
def _score(spectra: np.ndarray, guided: np.ndarray, form: np.ndarray, emphasis: np.ndarray, scores: np.ndarray) -> None:
    along, mixed, across = form[0], form[1], form[2]
    for frame in range(len(scores)):
        row, factor = scores[frame], emphasis[frame]
        for line in range(len(row)):
            row[line] = 0
        for channel in range(len(spectra)):
            x, y = spectra[channel, frame], guided[channel, frame]
            for line in range(len(row)):
                real, imaginary = x[2 * line], x[2 * line + 1]
                row[line] += factor * (
                    y[2 * line] * (along[line] * real + mixed[line] * imaginary)
                    + y[2 * line + 1] * (mixed[line] * real + across[line] * imaginary)
                )


@kernel
def _find_peaks(
    scores: np.ndarray, bits: np.ndarray, floor: float, in_time: bool, in_frequency: bool, found: np.ndarray
) -> tuple[int, float]:
    """Positive floats order as their `bits` do, and integer maxima vectorise."""
    frames, lines = scores.shape
    count = 0
    highest = 0.0
    for frame in range(frames):
        row = scores[frame]
        row_bits = bits[frame]
        most = np.int32(0)
        for line in range(lines):
            most = max(most, row_bits[line])
        peak = float(np.int32(most).view(np.float32))
        highest = max(highest, peak)
        if peak > floor:
            before, after = scores[max(frame - 1, 0)], scores[min(frame + 1, frames - 1)]
            for line in range(lines):
                score = row[line]
                if score <= floor or (in_time and score < max(before[line], after[line])):
                    continue
                if not in_frequency or (score >= row[min(line + 1, lines - 1)] and (not line or score > row[line - 1])):
                    found[count] = frame * lines + line
                    count += 1
    return count, highest
