"""What the network is shown of a note in a cell. Nearly every clue is a ratio, so none depends on the level."""

from __future__ import annotations

import numpy as np

from scatter_app.atoms.share_map import BANDS, LINE_HZ
from scatter_app.notes.partials import PARTIALS
from scatter_app.notes.shares.cells import CENTRES, WIDTHS
from scatter_app.notes.shares.model import Model, lobe_width
from scatter_app.runtime.progress import check_in

_CENTRES = CENTRES.astype(np.float32)
_SMEAR = ((WIDTHS - 1) * LINE_HZ / 2).astype(np.float32)
_LEAK = 0.01
"""How much of a partial is expected far from it."""
_ATTACK_FRAMES, _RELEASE_FRAMES, _FAINT = 5, 3, 1e-3
"""Once a note is this far past both its start and its end, it has no share where the model gives it less than this."""


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(values + np.float32(1e-6))


def _beside(values: np.ndarray, step: int, axis: int) -> np.ndarray:
    """Each value's neighbour. At the ends it is the one on the other side."""
    last = values.shape[axis] - 1
    return values.take(np.clip(last - np.abs(last - np.abs(np.arange(last + 1) + step)), 0, last), axis=axis)


class Clues:
    """Tables over the partials, rows, notes and cells of a model, from which any cell's clues are gathered."""

    def __init__(self, model: Model) -> None:
        self.model, cells = model, model.cells
        check_in()
        self._level = _log(cells.size)
        seen = model.at_partials(cells.size)
        say = (model.fits[1] * model.purity) ** 2 * model.purity + np.float32(1e-20)
        say *= np.where(model.since_end < 0, 1, 1e-3).astype(np.float32)[:, None]
        error = model.at_partials(cells.hz) / model.partial_hz - 1
        trusted = (say * model.ratios[model.note])[:, :12]
        self._tuning = 1 + np.clip((trusted * error[:, :12]).sum(axis=1) / trusted.sum(axis=1), -0.01, 0.01)
        off_hz = np.abs(error + 1 - self._tuning[:, None]) * model.partial_hz
        places = model.by_note(np.einsum("rp,rpk->rk", say[:, :12], model.at_partials(cells.place)[:, :12]))
        self._places = places / model.by_note(say[:, :12].sum(axis=1))[:, None]
        self._loudest = np.maximum.reduce(model.fits)
        check_in()
        self._of_partials = self._partial_table(seen, off_hz)
        check_in()
        self._of_rows = self._row_table()
        self._of_notes = self._note_table()
        around = [_beside(self._level, step, 0) for step in (-3, -1, 1, 3)]
        around += [_beside(self._level, step, 1) for step in (-2, 2)]
        self._of_cells = np.stack([*around, _log(cells.floor)], axis=2)

    def _partial_table(self, seen: np.ndarray, off_hz: np.ndarray) -> np.ndarray:
        """First the seven levels, and then what is not a level."""
        model = self.model
        level, own = _log(seen), _log(seen * model.purity)
        loudness = model.fits[1].sum(axis=1, keepdims=True)
        weight = loudness * (model.since_end[:, None] < 0) + np.float32(1e-12)
        total = model.by_note(weight)

        def mean(values: np.ndarray) -> np.ndarray:
            return (model.by_note(values * weight) / total)[model.note]

        over_loudness = level - _log(loudness)
        unusual = over_loudness - mean(over_loudness)
        columns = [
            *map(_log, model.fits),
            level,
            *(_beside(own, step, 1) for step in (-1, 1, 2)),
            model.purity * 2,
            _beside(model.purity, -1, 1) + _beside(model.purity, 1, 1),
            mean(model.purity) * 2,
            np.clip(unusual, -3, 3),
            mean(np.abs(unusual)) * 2,
            np.log(mean(np.minimum(off_hz, 20)) + 0.3) / 2,
            np.maximum(_log(model.fits[2] / model.fits[2].max(axis=1, keepdims=True)), -6) / 2,
        ]
        return np.stack(columns, axis=2).reshape(-1, len(columns))

    def _row_table(self) -> np.ndarray:
        model, loudness = self.model, self.model.fits[1].sum(axis=1)
        columns = [
            np.tanh(model.since_start / 2),
            np.tanh(model.since_start / 8),
            np.log(np.maximum(model.since_start, 0) + 3) / 2,
            np.tanh(model.since_end / 2),
            np.tanh(model.since_end / 8),
            np.maximum(model.since_end, 0) / 20,
            np.log2(model.hz / 260) / 1.5,
            np.minimum(model.glide * 100, 2),
            np.maximum(_log(loudness / np.maximum.reduceat(loudness, model.first_rows)[model.note]), -6) / 2,
            (model.fits[1] * model.purity).sum(axis=1) / loudness * 2,
            np.log1p((model.ratios[model.note, 9] / 10 - 1) * 200) / 2,
        ]
        return np.stack(columns, axis=1)

    def _note_table(self) -> np.ndarray:
        """Each band's level just before and after each note's start and end. What was there before is not the note."""
        model, size = self.model, self.model.cells.size
        around_start, around_end = np.array([[-5, -4, -3], [3, 4, 6]]), np.array([[-7, -5, -3], [5, 7, 9]])
        moments = [*(model.starts[:, None] + around_start[:, None]), *(model.ends[:, None] + around_end[:, None])]
        return np.stack([_log(size.take(frames, axis=0, mode="clip").mean(axis=1)) for frames in moments], axis=2)

    def at(self, rows: np.ndarray, bands: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The clues to each row's note in a band, and its share by the model alone.

        `cell` numbers the cells from 0, and each must come with all of its notes.
        """
        model, cells = self.model, self.model.cells
        note, hz, place = model.note[rows], _CENTRES[bands], model.frame[rows] * BANDS + bands
        partial, partial_hz, away, lobe = self._on_partials(rows, bands)
        level = self._level.ravel()[place, None]
        of_partial = self._of_partials.take(rows * PARTIALS + partial, axis=0)
        powers = np.exp(2 * of_partial[:, :3]) * lobe[:, None] ** 2
        floor = cells.floor.ravel()[place] ** 2
        totals = np.stack([np.bincount(cell, power).astype(np.float32)[cell] + floor for power in powers.T], axis=1)
        shares = powers / totals
        off_hz = cells.hz.ravel()[place] - partial_hz
        apart = cells.place.reshape(-1, 3).take(place, axis=0) - self._places.take(note, axis=0)
        levels = [
            of_partial[:, :7],
            np.log(totals[:, 1:]) / 2,
            self._of_notes.reshape(-1, 4).take(note * BANDS + bands, axis=0),
            self._of_cells.reshape(-1, 7).take(place, axis=0),
        ]
        singles = [
            lobe * 2,
            np.log(np.abs(away) + 0.5),
            np.tanh(off_hz / 15),
            np.log(np.abs(off_hz) + 0.5) / 2,
            np.log(np.einsum("ij,ij->i", apart, apart) + 0.003) / 3,
            np.log(hz / model.hz[rows] + 0.1),
            (partial == 0).astype(np.float32),
            (partial % 2).astype(np.float32),
        ]
        parts = [
            np.clip(np.concatenate(levels, axis=1) - level, -5, 5) * 0.7,
            shares * 2,
            np.log(shares + 1e-4) / 3,
            of_partial[:, 7:],
            self._of_rows.take(rows, axis=0),
            np.stack(singles, axis=1),
        ]
        return np.concatenate(parts, axis=1, dtype=np.float32), shares.mean(axis=1)

    def claims(self, frame: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows and bands in which a note may have a share of a frame. In a song, half of all are spent tails."""
        model = self.model
        rows = np.flatnonzero(model.frame == frame)
        partial, _, _, lobe = self._on_partials(rows[:, None], np.arange(BANDS))
        power = np.square(self._loudest[rows[:, None], partial] * lobe)
        heard = power > _FAINT * (power.sum(axis=0) + model.cells.floor[frame] ** 2)
        sounding = (model.since_start[rows] < _ATTACK_FRAMES) | (model.since_end[rows] < _RELEASE_FRAMES)
        places, bands = np.nonzero(heard | sounding[:, None])
        return rows[places], bands

    def _on_partials(self, rows: np.ndarray, bands: np.ndarray) -> tuple[np.ndarray, ...]:
        """The nearest partial, its frequency, how many widths the band lies from it, and its height there."""
        model, hz = self.model, _CENTRES[bands]
        partial = self._nearest_partial(model.note[rows], hz / model.hz[rows])
        partial_hz = model.hz[rows] * self._tuning[rows] * model.ratios[model.note[rows], partial]
        away = (hz - partial_hz) / np.hypot(lobe_width(partial_hz, model.glide[rows]), _SMEAR[bands])
        return partial, partial_hz, away, np.exp(-0.5 * np.minimum(away**2, 50)) + _LEAK

    def _nearest_partial(self, note: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        ratios = self.model.ratios
        between = (ratios[:, 1:] + ratios[:, :-1]) / 2 + 1e4 * np.arange(len(ratios), dtype=float)[:, None]
        return np.searchsorted(between.ravel(), ratio + 1e4 * note) - note * (PARTIALS - 1)
