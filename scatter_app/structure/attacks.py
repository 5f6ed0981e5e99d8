"""Attacks as a musician sees them on a waveform: the very sample at which each starts, and how strong it is."""

import weakref
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.runtime.progress import checked_in
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.onsets import APART_SECONDS
from scatter_app.structure.rises import Rises, rises_of

_LEAST_RISE, _OVER_USUAL, _MOST_USUAL = 0.1, 3.5, 0.2
"""A soft attack rises by this many nepers more than this many times what is usual in the seconds around it. Other
attacks count toward that only up to the last."""
_EARLY_SECONDS = 0.003
"""A rise peaks this long before its attack, as that enters the window."""
_BEFORE_SECONDS, _AFTER_SECONDS = 0.012, 0.010
"""An attack starts within this much of where the analysis saw it."""
_MARGIN = 8
"""The fewest samples from which a level is judged."""
_QUIETEST = 1e-3
"""What lies further than this part of the power below the attack, such as a codec's pre-echo, counts as silence."""
_STRENGTH_SECONDS = 0.03
_FAINTEST = 0.002
"""Of the strongest attack."""


class Attacks(NamedTuple):
    times: np.ndarray
    """In seconds, in order."""
    strengths: np.ndarray
    """By how much the amplitude rises at each."""

    def take(self, which: np.ndarray) -> "Attacks":
        return Attacks(self.times[which], self.strengths[which])


_FOUND: weakref.WeakKeyDictionary[Carriers, tuple[Attacks, Rises]] = weakref.WeakKeyDictionary()


def attacks_of(analysis: Analysis) -> Attacks:
    """The first call takes about a hundredth of the sound's length."""
    return _found(analysis)[0]


def rises_in(analysis: Analysis) -> Rises:
    return _found(analysis)[1]


def _found(analysis: Analysis) -> tuple[Attacks, Rises]:
    if analysis.carriers not in _FOUND:
        rises = rises_of(analysis.sound)
        _FOUND[analysis.carriers] = find_attacks(analysis.sound, analysis.carriers.onsets, rises), rises
    return _FOUND[analysis.carriers]


def find_attacks(sound: Sound, onsets: np.ndarray, rises: Rises) -> Attacks:
    """`onsets` are the sharp ones that the analysis knows. Softer ones, and those under a mix, are added."""
    rise, apart = rises.by_register.mean(axis=0), round(APART_SECONDS / rises.hop)
    usual = uniform_filter1d(np.minimum(rise, _MOST_USUAL), 2 * round(1 / rises.hop) + 1)
    peaks = (rise == maximum_filter1d(rise, 2 * apart + 1)) & (rise > _LEAST_RISE + _OVER_USUAL * usual)
    softer = np.flatnonzero(peaks) * rises.hop + _EARLY_SECONDS
    known = np.searchsorted(onsets, softer - APART_SECONDS) < np.searchsorted(onsets, softer + APART_SECONDS)
    onsets = np.r_[onsets, softer[~known & (softer > APART_SECONDS / 2)]]
    onsets = onsets[onsets < sound.seconds - _BEFORE_SECONDS]
    frames = np.unique([_start_of(sound, onset) for onset in checked_in(onsets.tolist())]).astype(np.int64)
    strengths = np.array([_strength_at(sound, frame) for frame in frames.tolist()])
    return Attacks(frames / sound.sample_rate, strengths).take(strengths > _FAINTEST * strengths.max(initial=0))


def _start_of(sound: Sound, onset: float) -> int:
    """The frame that best parts a quiet stretch from a loud one, by Akaike's criterion on the samples' differences."""
    rate = sound.sample_rate
    first = round((onset - _BEFORE_SECONDS) * rate) - _MARGIN
    samples = excerpt(sound.samples, first - 1, round((onset + _AFTER_SECONDS) * rate) + _MARGIN + 1)
    power = np.square(np.diff(samples, axis=0), dtype=np.float64).sum(axis=1)
    sums = np.cumsum(power + _QUIETEST * power.mean() + 1e-30)
    quiet = np.arange(_MARGIN, len(sums) - _MARGIN)
    loud = len(sums) - quiet
    before, after = sums[quiet - 1] / quiet, (sums[-1] - sums[quiet - 1]) / loud
    cost = np.where(after > before, quiet * np.log(before) + loud * np.log(after), np.inf)
    return min(max(first + int(quiet[np.argmin(cost)]), 0), sound.frames - 1)


def _strength_at(sound: Sound, frame: int) -> float:
    length = max(round(_STRENGTH_SECONDS * sound.sample_rate), 1)
    power = np.square(excerpt(sound.samples, frame - length, frame + length), dtype=np.float64)
    before, after = power[:length].mean(), power[length:].mean()
    return float(np.sqrt(max(after - before, 0.01 * after)))
