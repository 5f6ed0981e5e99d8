"""From the judge's verdicts on frames to runs of frames, one for each time that a key is played."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from scatter_app.atoms.keys import hz_of
from scatter_app.notes.spectrogram import HOP_SECONDS
from scatter_app.runtime.progress import check_in

_START_FRAMES = 5
"""The chance of a start is summed over this many frames. That of a sure one adds up to 2."""
_FAINTEST_START = 0.08
_SOUNDING = 0.27
_LONGEST_GAP, _FEWEST_FRAMES = 5, 3
_FEWEST_CYCLES = 8
"""Any thump resembles a low note that is shorter."""
_UNSTRUCK_FRAMES = 12
"""A key that is surely sounding for this long is a note, even if it crept in without a start."""
_CREPT_IN = 0.85
_SURE_IN_SILENCE, _SURE_WHILE_HELD = 0.5, 0.3
"""What a start needs. The second is lower because the partials of a held key are asked too, in `doubles`."""
_CONVINCING = ((0.5, 1, 2), (0.66, 0.82, 1.2))
"""What a run needs, by strictness: its chance of sounding in its surer half, and a part of its start's sureness."""


@dataclass(frozen=True)
class Run:
    midi: int
    start: float
    """In frames, like `stop`."""
    stop: int
    sureness: float


def find_runs(starts: np.ndarray, sounds: np.ndarray, strictness: float) -> list[Run]:
    """From the chances, (frames, 128), that each key starts and that it sounds. `strictness` scales the thresholds."""
    mass = uniform_filter1d(starts, _START_FRAMES, axis=0, mode="constant") * _START_FRAMES / 2
    smooth = uniform_filter1d(starts, 3, axis=0, mode="constant") + starts / 2
    peaks = (smooth == maximum_filter1d(smooth, 2 * _FEWEST_FRAMES + 1, axis=0)) & (mass > _FAINTEST_START)
    return [
        run
        for midi in np.flatnonzero(sounds.max(axis=0) > _SOUNDING / 2).tolist()
        for run in _runs_of(
            midi, np.flatnonzero(peaks[:, midi]), starts[:, midi], mass[:, midi], sounds[:, midi], strictness
        )
    ]


def _runs_of(
    midi: int, peaks: np.ndarray, starts: np.ndarray, mass: np.ndarray, sounds: np.ndarray, strictness: float
) -> list[Run]:
    check_in()
    least = _SOUNDING * min(strictness, 1)
    begun = _sure_starts(peaks, mass, sounds, strictness)
    runs, firsts = [], sorted(begun)
    fewest = max(_FEWEST_FRAMES, _FEWEST_CYCLES / hz_of(midi) / HOP_SECONDS)
    on, covered = sounds > least, np.zeros(len(sounds), bool)
    for first, limit in zip(firsts, [*firsts[1:], len(sounds)], strict=False):
        stop = _stop(on, first, limit)
        held = float(np.sort(sounds[first:stop])[(first - stop) // 2 :].mean())
        if stop - first >= fewest and held + 0.3 * min(begun[first], 1) > np.interp(strictness, *_CONVINCING):
            near = np.arange(max(first - 2, 0), min(first + 3, len(starts)))
            runs.append(Run(midi, float(np.average(near, weights=starts[near] ** 2 + 1e-12)), stop, begun[first]))
            covered[first:stop] = True
    edges = np.flatnonzero(np.diff(np.r_[False, on & ~covered, False])).reshape(-1, 2)
    for first, stop in edges.tolist():
        if np.count_nonzero(sounds[first:stop] > min(_CREPT_IN * strictness**0.5, 0.97)) >= _UNSTRUCK_FRAMES:
            runs = _with_unstruck(runs, Run(midi, first + float(np.argmax(sounds[first:stop] > 0.5)), stop, 0.0))
    return runs


def _sure_starts(peaks: np.ndarray, mass: np.ndarray, sounds: np.ndarray, strictness: float) -> dict[int, float]:
    """The sureness of each, by its frame. A start in a key that was silent is borne out by the key's sounding."""
    begun = {}
    for frame in peaks.tolist():
        after = float(sounds[frame + 1 : frame + 7].max(initial=0))
        before = float(sounds[max(frame - 8, 0) : max(frame - 3, 0)].min(initial=1)) * (frame > 3)
        sureness = float(mass[frame]) + 0.6 * (1 - before) * (after - 0.5)
        needed = _SURE_IN_SILENCE + before * (_SURE_WHILE_HELD - _SURE_IN_SILENCE)
        if sureness > strictness * needed and after > _SOUNDING * min(strictness, 1):
            begun[frame] = sureness
    return begun


def _stop(on: np.ndarray, first: int, limit: int) -> int:
    """The end of the sounding that begins at `first`, which may have short gaps."""
    heard = np.r_[first + 2, first + np.flatnonzero(on[first:limit])]
    gaps = np.flatnonzero(np.diff(heard) > _LONGEST_GAP)
    return min(int(heard[gaps[0] if len(gaps) else -1]) + 1, limit)


def _with_unstruck(runs: list[Run], late: Run) -> list[Run]:
    """A key that returns after a lapse, without a start, is still the same note."""
    for place, run in enumerate(runs):
        if 0 <= late.start - run.stop < 2 * _UNSTRUCK_FRAMES:
            return [*runs[:place], Run(run.midi, run.start, late.stop, run.sureness), *runs[place + 1 :]]
    return [*runs, late]
