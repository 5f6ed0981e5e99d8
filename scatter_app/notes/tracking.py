"""From keys in frames to runs of frames, one for each time that a key is played."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from scatter_app.notes.features import CENTRES
from scatter_app.notes.frames import Frames
from scatter_app.notes.spectrogram import HOP_SECONDS, OVERTONES, hz_of

_RANGE_DB = 45
"""Frames this far below the loudest hold no notes."""

# A share is a key's weight over the length of the frame's spectrum.
_PRESENT = 0.12
_STRUCK_SHARE, _UNSTRUCK_SHARE = 0.25, 0.45
"""What a note must hold for a while, if its partials rose at its start and if they did not."""
_LEAST_SUM = 1.6
_FEWEST_FRAMES = 4
_LONGEST_GAP, _LONGEST_LAPSE = 4, 40
"""In frames. A key that returns after a lapse, without being struck, is still the same note."""

_RISE_AT_ATTACK, _RISE, _RISE_WHILE_HELD = 1.3, 1.4, 2.5
"""How much a key's partials must grow in 80 ms to count as struck. Beating strings make a held note swell."""

_GHOST = 0.37
"""A run this weak beside another that shares its partials is only a mismatch of timbre."""
_STANDS_OUT = 2.0
_HOLLOW = 0.15


@dataclass
class Run:
    midi: int
    first: int
    stop: int
    struck: bool

    @property
    def span(self) -> slice:
        return slice(self.first, self.stop)


def find_runs(frames: Frames, onsets: np.ndarray, strictness: float) -> list[Run]:
    """In order of their starts. `strictness` scales the thresholds."""
    size = np.linalg.norm(frames.features, axis=1)
    # A frame in a gap or a dying tail is judged against the louder ones near it.
    size = np.maximum(size, 0.4 * maximum_filter1d(size, 25)) + 1e-20
    audible = frames.level > frames.level.max() - _RANGE_DB / strictness**0.5
    shares = frames.strengths * (audible / size)[:, None]
    attacked = np.zeros(len(size), bool)
    attacked[np.minimum(np.rint(onsets / HOP_SECONDS).astype(int), len(size) - 1)] = True
    attacked = maximum_filter1d(attacked, 3)
    runs = [
        run
        for midi, share in enumerate(shares.T)
        for run in _runs_of(frames, midi, share > _PRESENT * min(strictness, 1), attacked)
        if _convincing(run, share[run.span] / strictness)
    ]
    runs = [run for run, others in _with_company(runs) if not _hollow(run, others, frames)]
    runs = [run for run, others in _with_company(runs) if not _ghost(run, others, frames, strictness)]
    return sorted(runs, key=lambda run: (run.first, run.midi))


def _runs_of(frames: Frames, midi: int, present: np.ndarray, attacked: np.ndarray) -> list[Run]:
    if len(heard := np.flatnonzero(present)) < _FEWEST_FRAMES:
        return []
    strikes = _strikes(frames, midi, present, attacked)
    breaks = (np.diff(heard) > _LONGEST_GAP) | (np.diff(np.searchsorted(strikes, heard + 1, "right")) > 0)
    runs: list[Run] = []
    for part in np.split(heard, np.flatnonzero(breaks) + 1):
        first, stop, last = int(part[0]), int(part[-1]) + 1, runs[-1] if runs else None
        strike = int(strikes[strikes <= first + 1].max(initial=-1000))
        if last and strike <= last.first + 1 and first - last.stop < _LONGEST_LAPSE:
            last.stop = stop
        elif first - strike < 12 and not (last and strike <= last.first):
            runs.append(Run(midi, strike, max(stop, strike + 1), True))
            if last:
                last.stop = min(last.stop, strike)
        else:
            runs.append(Run(midi, first, stop, False))
    return runs


def _strikes(frames: Frames, midi: int, present: np.ndarray, attacked: np.ndarray) -> np.ndarray:
    """The frames in which the key's partials rise most steeply, whether or not the pursuit chose it there."""
    rows, weights = frames.spectra_of(midi, slice(None))
    evidence = frames.features @ (weights @ frames.dictionary.spectra[rows])
    padded = np.pad(evidence, 2) + 1e-3 * evidence.max()
    held = np.r_[np.zeros(4), uniform_filter1d(present.astype(float), 5)][: len(present)] > 0.5
    needed = np.where(attacked, _RISE_AT_ATTACK, np.where(held, _RISE_WHILE_HELD, _RISE))
    slope = (padded[3:-1] - padded[1:-3]) * (padded[4:] > needed * padded[:-4])
    return np.flatnonzero((slope > 0) & (slope == maximum_filter1d(slope, 9)))


def _convincing(run: Run, share: np.ndarray) -> bool:
    if np.count_nonzero(share > _PRESENT) < _FEWEST_FRAMES or share.sum() < _LEAST_SUM:
        return False
    best = uniform_filter1d(share[:15] if run.struck else share, min(8, len(share))).max()
    return bool(best > (_STRUCK_SHARE if run.struck else _UNSTRUCK_SHARE))


def _with_company(runs: list[Run]) -> list[tuple[Run, list[Run]]]:
    """Each run, with those that sound through most of it."""
    firsts, stops = np.array([run.first for run in runs]), np.array([run.stop for run in runs])
    company = []
    for run in runs:
        shared = np.minimum(stops, run.stop) - np.maximum(firsts, run.first)
        company.append((run, [runs[at] for at in np.flatnonzero(2 * shared > run.stop - run.first)]))
    return company


def _hollow(run: Run, others: list[Run], frames: Frames) -> bool:
    """The notes of a major chord are the overtones of a bass that nobody plays. It has no fundamental."""
    if run.midi <= 30 or not any(other.midi - run.midi in OVERTONES[:2] for other in others):
        return False
    partials = _heights(frames, run, hz_of(run.midi) * np.arange(1, 6))
    return bool(partials[0] < _HOLLOW * partials.max())


def _ghost(run: Run, others: list[Run], frames: Frames, strictness: float) -> bool:
    strengths = frames.strengths[run.span].sum(axis=0)
    for other in others:
        apart = run.midi - other.midi
        if abs(apart) in (1, *OVERTONES):
            least = _GHOST if run.struck or apart < 2 else 2.0
            if strengths[run.midi] < least * strictness * strengths[other.midi] and not _stands_out(run, other, frames):
                return True
    return False


def _stands_out(run: Run, lower: Run, frames: Frames) -> bool:
    """Whether a run's upper partials, which are the lower note's too, are far above that note's others."""
    shared = hz_of(run.midi) * np.arange(2, 6)
    if run.midi - lower.midi < OVERTONES[0] or len(shared := shared[shared < 0.9 * CENTRES[-1]]) < 3:
        return False
    on, below, above = (_heights(frames, run, shared + side * hz_of(lower.midi)).sum() for side in (0, -1, 1))
    return bool(on > _STANDS_OUT * max(below, above))


def _heights(frames: Frames, run: Run, hz: np.ndarray) -> np.ndarray:
    bands = np.clip(np.searchsorted(CENTRES, hz)[:, None] + [-1, 0], 0, len(CENTRES) - 1)
    return frames.features[run.span].mean(axis=0)[bands].max(axis=1)
