"""Search a stretch of the residual for the atoms that score highest."""

import numpy as np

from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.adaptive import Strengths, favoured
from scatter_app.pursuit.general.grids import Grid
from scatter_app.pursuit.weighting import Weighting
from scatter_app.runtime.jit import kernel

_SAMPLES_AT_ONCE = 2**16
"""Frames go through the FFT in batches of about this size, which stay in the cache."""
_MOST_GRIDS = 2048


class Scanner:
    """One grid, the `number`th of its dictionary, over a sound of `length` samples that starts at `origin`."""

    def __init__(self, grid: Grid, number: int, weighting: Weighting | None, length: int, origin: int) -> None:
        self._grid, self._number, self._length, self._origin = grid, number, length, origin
        self._of_frames, self._of_lines = grid.emphasis(weighting, length)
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
        batch = max(_SAMPLES_AT_ONCE // grid.fft, 4)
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
        found = np.empty(scores.size // 2 + len(scores), np.int32)
        count, highest = _find_peaks(scores, scores.view(np.int32), floor, found)
        if not count:
            return [], highest
        frame, atom = np.divmod(found[:count].astype(np.int64), scores.shape[1])
        rows, frame_of_row, line = grid.rows(frame + frames.start, atom, len(residual))
        rows[:, t.PRIORITY] = np.repeat(scores[frame, atom], len(rows) // count)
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
def _find_peaks(scores: np.ndarray, bits: np.ndarray, floor: float, found: np.ndarray) -> tuple[int, float]:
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
                if score <= floor or (line and score <= row[line - 1]):
                    continue
                if score >= max(row[min(line + 1, lines - 1)], before[line], after[line]):
                    found[count] = frame * lines + line
                    count += 1
    return count, highest
