"""Where a voice sounds, its harmonics take the place of the peaks, which its glides blur and its pulses mislead."""

import numpy as np
from scipy.ndimage import distance_transform_edt, uniform_filter1d

from scatter_app.runtime.jit import inline, kernel
from scatter_app.structure.carriers import VOICE_LEAP
from scatter_app.structure.tracing.peaks import Peaks
from scatter_app.structure.tracing.spectra import USUAL

HIGHEST_HZ = 7500.0
_FEWEST_FRAMES = 4
_SENTENCE_FRAMES = 300
"""A held vowel is a voice's too, if most that has a pitch in this many frames around it is."""
_EDGE_FRAMES = 3
"""A syllable is voiced for this much longer at each end than a window can tell."""
_HIGHEST_SPEECH_HZ = 330.0
_LIVELY = 0.002
"""The part by which the pitch of a voice changes in most frames."""
_SMOOTH = 0.65
"""The part of those changes that is left when three frames are averaged. Beats make a measured pitch flutter."""
_MOST_FOREIGN = 0.035
"""The part of the energy that may lie off the harmonics in most frames. More is an accompaniment, or the reverberation
of the last note, which the harmonics would drag out of tune."""
_UNSEEN = 3.0
"""How far the level of a harmonic that shows no peak is taken to lie under that of the nearest."""


def voice_of(pitch: np.ndarray, foreign: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `pitch` in the frames that are a voice's and 0 in others, and the frames that continue the one before.

    A voice's pitch is always on the move. A chord or a piano's string has a period too, but its partials are not
    exactly harmonic, and must keep their own frequencies.
    """
    goes_on = _goes_on(pitch)
    phrase = np.cumsum(~goes_on)
    frames = np.bincount(phrase)
    change = np.diff(np.log(np.maximum(pitch, 1)), prepend=0) * goes_on
    trend = np.abs(uniform_filter1d(change, 3))
    lively = np.bincount(phrase, trend > _LIVELY) > frames / 2
    smooth = np.bincount(phrase, trend) > _SMOOTH * np.bincount(phrase, np.abs(change))
    alone = np.bincount(phrase, foreign < _MOST_FOREIGN) > frames / 2
    long_enough = frames >= _FEWEST_FRAMES
    moving = (long_enough & lively & smooth & alone)[phrase]
    pitched_around, moving_around = (uniform_filter1d(1.0 * each, _SENTENCE_FRAMES) for each in (pitch > 0, moving))
    spoken = long_enough & (np.bincount(phrase, moving_around - pitched_around / 2) > 0)
    voice = pitch * (moving | spoken[phrase])
    if voice.any():
        distance, (nearest,) = distance_transform_edt(voice == 0, return_indices=True)
        edge = (distance <= _EDGE_FRAMES) & (voice[nearest] < _HIGHEST_SPEECH_HZ)
        voice[edge] = voice[nearest[edge]]
    return voice, _goes_on(voice)


def _goes_on(pitch: np.ndarray) -> np.ndarray:
    return np.r_[False, (pitch[1:] > 0) & (np.abs(np.diff(pitch)) < VOICE_LEAP * pitch[:-1])]


def with_harmonics(peaks: Peaks, pitch: np.ndarray, nyquist: float) -> tuple[Peaks, np.ndarray]:
    """The new peaks, and which harmonic each is, or 0. Steady peaks between harmonics are another sound's, and stay."""
    harmonics = np.where(pitch > 0, min(HIGHEST_HZ, nyquist) // np.maximum(pitch, 1), 0).astype(np.int64)
    counts, rows, harmonic = _interleave(peaks.starts, peaks.frequency, peaks.level, peaks.steady, pitch, harmonics)
    merged = Peaks(counts, *(column[rows] for column in peaks[1:]))
    own = np.flatnonzero(harmonic)
    fundamental = pitch[np.searchsorted(merged.starts, own, side="right") - 1]
    hz = harmonic[own] * fundamental
    merged.level[own] -= _UNSEEN * (np.abs(merged.frequency[own] - hz) > fundamental / 2)
    merged.frequency[own], merged.window[own], merged.noise[own] = hz, USUAL, 0
    return merged, harmonic


@inline
def _off_harmonic(hz: float, pitch: float) -> bool:
    return abs(hz - np.rint(hz / pitch) * pitch) > min(0.2 * pitch, 0.03 * hz)


@kernel
def _interleave(
    starts: np.ndarray,
    frequency: np.ndarray,
    level: np.ndarray,
    steady: np.ndarray,
    pitch: np.ndarray,
    harmonics: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How many peaks each frame now has, the old peak that each is made from, and its harmonic number."""
    most = len(frequency)
    for frame in range(len(pitch)):
        most += harmonics[frame]
    counts, rows, harmonic = np.zeros(len(pitch), np.int64), np.empty(most, np.int32), np.zeros(most, np.uint8)
    count = 0
    for frame in range(len(pitch)):
        peak, end, start = starts[frame], starts[frame + 1], count
        for number in range(harmonics[frame] + 1 if harmonics[frame] else 0):
            hz, stop = number * pitch[frame], peak
            while stop < end and frequency[stop] < hz + pitch[frame] / 2:
                stop += 1
            loudest = min(peak, end - 1)
            for other in range(peak, stop):
                loudest = other if level[other] > level[loudest] else loudest
            placed = number == 0
            for other in range(peak, stop + 1):
                if not placed and (other == stop or frequency[other] > hz):
                    rows[count], harmonic[count], placed = loudest, number, True
                    count += 1
                if other < stop and (number == 0 or (steady[other] and _off_harmonic(frequency[other], pitch[frame]))):
                    rows[count] = other
                    count += 1
            peak = stop
        for other in range(peak, end):
            rows[count] = other
            count += 1
        counts[frame] = count - start
    return counts, rows[:count], harmonic[:count]
