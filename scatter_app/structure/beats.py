"""The tempo of a sound, and where its beats fall."""

from __future__ import annotations

import math
import weakref
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from scatter_app.structure.analysis import Analysis
from scatter_app.structure.attacks import Attacks, attacks_of, rises_in
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.rises import Rises

SLOWEST, FASTEST = 20.0, 400.0
BEATS_IN_A_BAR = 4
_CANDIDATES = np.geomspace(55, 220, 1400)
_USUAL_BPM, _USUAL_OCTAVES = 115.0, 1.0
"""Of tempos that fit alike, that nearest to this one is taken."""
_LONGEST_LAG_SECONDS = 6.0
_FEWEST_BEATS, _FEWEST_ATTACKS = 3.5, 4
_CANDIDATE_SLACK, _TAP_SLACK = 0.006, 0.04
"""The part by which the true tempo may differ."""
_LEAST_CLARITY, _CHANCE_CLARITY = 0.08, 0.55
"""How well the sound must repeat at the beat: by the first, and by the second over the root of its seconds."""
_LEAST_CONTRAST = 0.02
"""Rises must vary by this much, in nepers. Those of a steady tone repeat perfectly, but cannot be heard."""
_LOOP_SLACK = 0.02
"""A loop within this part of a whole number of beats is taken to have exactly those."""


@dataclass(frozen=True)
class Beat:
    """A steady pulse. `first` is the time at which a bar starts."""

    bpm: float
    first: float

    @property
    def seconds(self) -> float:
        return 60 / self.bpm

    @property
    def bar_one(self) -> float:
        """The first start of a bar in the sound. One that is played a little early still counts."""
        bar, early = BEATS_IN_A_BAR * self.seconds, self.seconds / 8
        return (self.first + early) % bar - early


_FOUND: weakref.WeakKeyDictionary[Carriers, Beat | None] = weakref.WeakKeyDictionary()


def beat_of(analysis: Analysis, *, loop: bool = False) -> Beat | None:
    """None if it has no steady beat. The first call takes as long as that of `attacks_of`."""
    if not beat_is_known(analysis):
        _FOUND[analysis.carriers] = find_beat(rises_in(analysis), attacks_of(analysis))
    beat = _FOUND[analysis.carriers]
    return _filling(beat, analysis.sound.seconds) if beat and loop else beat


def beat_is_known(analysis: Analysis) -> bool:
    return analysis.carriers in _FOUND


def _filling(beat: Beat, seconds: float) -> Beat:
    beats = round(seconds / beat.seconds)
    return Beat(60 * beats / seconds, beat.first) if abs(beats * beat.seconds / seconds - 1) < _LOOP_SLACK else beat


def find_beat(of_sound: Rises, attacks: Attacks) -> Beat | None:
    by_register, hop = of_sound
    if len(attacks.times) < _FEWEST_ATTACKS or (bpm := _tempo(by_register, hop)) is None:
        return None
    return _in_step(of_sound, attacks, bpm, _CANDIDATE_SLACK)


def beat_near(analysis: Analysis, bpm: float) -> Beat:
    """The sound's own beat near a tempo that was tapped. A sound without a beat is given that very tempo."""
    if beat_of(analysis) is None:
        return Beat(round(bpm, 1), first_beat(attacks_of(analysis), bpm))
    return _in_step(rises_in(analysis), attacks_of(analysis), bpm, _TAP_SLACK)


def _in_step(rises: Rises, attacks: Attacks, bpm: float, slack: float) -> Beat:
    bpm = round(_sharpened(rises.by_register.mean(axis=0), rises.hop, bpm, slack), 3)
    return _fitted(attacks, Beat(bpm, first_beat(attacks, bpm)))


def _tempo(rises: np.ndarray, hop: float) -> float | None:
    """The tempo at whose beats, bars and parts of a beat the sound is most like itself."""
    frames = rises.shape[1]
    seconds = frames * hop
    candidates = _CANDIDATES[_FEWEST_BEATS * 60 / seconds <= _CANDIDATES]
    if not len(candidates) or rises.mean(axis=0).std() < _LEAST_CONTRAST:
        return None
    smooth = gaussian_filter1d(rises - rises.mean(axis=1, keepdims=True), 0.012 / hop)
    smooth /= np.sqrt(smooth.std(axis=1, keepdims=True)) + 1e-9
    size = scipy.fft.next_fast_len(2 * frames, real=True)
    likeness = scipy.fft.irfft((np.abs(scipy.fft.rfft(smooth, size)) ** 2).sum(axis=0), size)[:frames]
    likeness /= likeness[0] * np.linspace(1, 0, frames, endpoint=False)
    longest = min(_LONGEST_LAG_SECONDS, 0.7 * seconds)

    def at(*beats: float) -> np.ndarray:
        """The mean likeness after these numbers of beats, as far as the sound is long enough."""
        lags = np.array(beats)[:, None] * 60 / candidates
        heard = lags <= longest
        values = np.interp(lags / hop, np.arange(len(likeness)), likeness)
        return (values * heard).sum(axis=0) / np.maximum(heard.sum(axis=0), 1)

    pulse = at(*range(1, 17))
    bars = np.maximum(at(2, 4, 8, 16), 0.9 * at(3, 6, 12))
    parts = np.maximum(at(1 / 2, 3 / 2), at(1 / 3, 2 / 3))
    usual = np.exp(-0.5 * (np.log2(candidates / _USUAL_BPM) / _USUAL_OCTAVES) ** 2)
    best = np.argmax((pulse + bars + 0.5 * parts) * usual)
    clear = (pulse[best] + bars[best]) / 2 > max(_LEAST_CLARITY, _CHANCE_CLARITY / math.sqrt(seconds))
    return float(candidates[best]) if clear else None


def _sharpened(rises: np.ndarray, hop: float, bpm: float, slack: float) -> float:
    """The tempo near `bpm` that stays in step through the whole sound."""
    size = scipy.fft.next_fast_len(16 * len(rises), real=True)
    power = np.abs(scipy.fft.rfft(rises - rises.mean(), size)) ** 2
    near = bpm * np.arange(1 - slack, 1 + slack, 1e-5)
    lines = np.array([1, 2, 3, 4])[:, None] * near / 60 * size * hop
    return float(near[np.argmax(np.interp(lines, np.arange(len(power)), power).sum(axis=0))])


def first_beat(attacks: Attacks, bpm: float) -> float:
    """The beat, at this tempo, on which the sound starts. Beats are where the strong attacks fall."""
    if not len(attacks.times):
        return 0.0
    seconds, weights = 60 / bpm, np.sqrt(attacks.strengths) + 1e-12
    start = attacks.times[np.argmax(weights >= 0.3 * weights.max())]
    phases = start + (np.arange(96) / 96 - 1 / 8) * seconds
    away = ((attacks.times - phases[:, None]) / seconds + 0.5) % 1 - 0.5
    support = np.exp(-0.5 * (away / 0.06) ** 2) @ weights
    # Off-beats can be as strong as beats, but a sound seldom starts on one.
    first = phases[np.argmax(support * (1 + 0.5 * (np.abs(phases - start) < seconds / 8)))]
    _, errors, near = _beside_eighths(attacks, Beat(bpm, first))
    return float(first + (np.average(errors[near], weights=weights[near]) if near.any() else 0))


def _beside_eighths(attacks: Attacks, beat: Beat) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each attack the nearest half beat, its seconds from that, and whether it is meant to be on it."""
    beats = np.rint(2 * (attacks.times - beat.first) / beat.seconds) / 2
    errors = attacks.times - beat.first - beats * beat.seconds
    return beats, errors, np.abs(errors) < beat.seconds / 8


def _fitted(attacks: Attacks, beat: Beat) -> Beat:
    """The straight line through the attacks. A whole number of beats a minute is taken if it fits as well."""
    beats, _, near = _beside_eighths(attacks, beat)
    beats, times = beats[near], attacks.times[near]
    if len(np.unique(beats)) < 4:
        return beat
    seconds, first = np.polyfit(beats, times, 1)
    if abs(seconds / beat.seconds - 1) > 0.005:
        return beat
    doubt = max(np.std(times - first - beats * seconds), 5e-4) / np.std(beats) / math.sqrt(len(beats))
    whole = round(60 / seconds)
    bpm = float(whole if abs(60 / whole - seconds) < 2.5 * doubt else round(60 / seconds, 3))
    return Beat(bpm, float(np.mean(times - beats * 60 / bpm)))
