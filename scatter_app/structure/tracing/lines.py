"""Peaks joined from frame to frame into lines, and the cuts that let a line start with a phase of its own."""

import numpy as np

from scatter_app.runtime.jit import inline, kernel

_NEIGHBOURS = 4
_FARTHEST = 12.0
"""The most that a link may cost and still continue a line."""
_HELD_LINES, _HELD_WINDOWS = 0.4, 4.0
"""A pitch is held while it stays within this many lines of the spectrum, if that is for this many windows."""


@kernel
def link(
    starts: np.ndarray,
    frequency: np.ndarray,
    level: np.ndarray,
    window: np.ndarray,
    harmonic: np.ndarray,
    voice_goes_on: np.ndarray,
    hop: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each peak's parent, the most like it in the frame before, and its heir, the child that continues it; or -1.

    In the frames where the `voice_goes_on`, each of its harmonics continues the one of the same number.
    """
    parent, heir = np.full(len(frequency), -1, np.int32), np.full(len(frequency), -1, np.int32)
    by_number = np.empty(256, np.int32)
    for frame in range(1, len(starts) - 1):
        first, end = starts[frame - 1], starts[frame]
        cheapest, near = np.full(end - first, _FARTHEST), first
        by_number[:] = -1
        for other in range(first, end if voice_goes_on[frame] else first):
            if harmonic[other]:
                by_number[harmonic[other]] = other
        for peak in range(end, starts[frame + 1]):
            while near + 1 < end and frequency[near + 1] <= frequency[peak]:
                near += 1
            parent[peak] = by_number[harmonic[peak]]
            least = np.inf if parent[peak] < 0 else -1.0
            for other in range(max(near + 1 - _NEIGHBOURS, first), min(near + 1 + _NEIGHBOURS, end)):
                leap = frequency[peak] - frequency[other]
                if _forebear(parent, heir, other) >= 0:
                    leap = min(abs(leap), abs(leap - frequency[other] + frequency[parent[other]]))
                width = (1 / hop + 0.02 * frequency[peak]) / (1 << min(window[peak], window[other]))
                cost = (leap / width) ** 2 + 0.25 * (level[peak] - level[other]) ** 2
                if cost < least:
                    least, parent[peak] = cost, other
            if least < cheapest[parent[peak] - first]:
                cheapest[parent[peak] - first], heir[parent[peak]] = least, peak
    return parent, heir


@inline
def _forebear(parent: np.ndarray, heir: np.ndarray, peak: int) -> int:
    """The peak before this one on its line, or -1."""
    return parent[peak] if parent[peak] >= 0 and heir[parent[peak]] == peak else -1


@kernel
def cut_before(
    peaks: np.ndarray, frames: np.ndarray, parent: np.ndarray, heir: np.ndarray, level: np.ndarray, harmonic: np.ndarray
) -> None:
    """Cut the line of each of the `peaks` where a seam is least heard: at its quietest in so many `frames` before.

    The harmonics of a voice are never cut.
    """
    for number in range(len(peaks)):
        peak = quietest = peaks[number]
        for _ in range(frames[number]):
            peak = _forebear(parent, heir, peak)
            if peak < 0 or harmonic[peak]:
                break
            quietest = peak if level[peak] < level[quietest] else quietest
        if peak >= 0 and _forebear(parent, heir, quietest) >= 0:
            heir[parent[quietest]] = -1


@kernel
def follow(frequency: np.ndarray, parent: np.ndarray, heir: np.ndarray, hop: float) -> tuple[np.ndarray, np.ndarray]:
    """The first peak of each peak's line, and the line's glide there in Hz per second."""
    line, chirp = np.empty(len(parent), np.int32), np.zeros(len(parent), np.float32)
    for peak in range(len(parent)):
        before = _forebear(parent, heir, peak)
        line[peak] = peak if before < 0 else line[before]
        if before >= 0 and heir[peak] >= 0:
            chirp[peak] = (frequency[heir[peak]] - frequency[before]) / (2 * hop)
    return line, chirp


@kernel
def held(frequency: np.ndarray, window: np.ndarray, parent: np.ndarray, line: np.ndarray, hop: float) -> np.ndarray:
    """Whether each peak's line holds its pitch there for longer than a chance peak of noise would."""
    first, windows = np.empty(len(line), np.int32), np.zeros(len(line), np.float32)
    for peak in range(len(line)):
        frames, first[peak] = 1 << window[peak], peak
        if line[peak] != peak and abs(frequency[peak] - frequency[first[parent[peak]]]) * frames * hop < _HELD_LINES:
            first[peak] = first[parent[peak]]
        windows[first[peak]] += 1 / frames
    is_held = np.empty(len(line), np.bool_)
    for peak in range(len(line)):
        is_held[peak] = windows[first[peak]] >= _HELD_WINDOWS
    return is_held
