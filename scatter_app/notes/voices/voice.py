"""The voices of a sound: one for each pitch that is learned."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_closing, find_objects, label, maximum_filter1d

from scatter_app.atoms.sound import Sound
from scatter_app.notes.frames import find_tuning
from scatter_app.notes.names import name_of
from scatter_app.notes.partials import CLARITY_DB, Partials, trace_partials
from scatter_app.notes.spectrogram import (
    HOP_SECONDS,
    LINE_HZ,
    OVERTONES,
    Spectrogram,
    midi_of,
    peaks_only,
    pitched,
)
from scatter_app.notes.voices.factors import Factors, fit_gains
from scatter_app.notes.voices.learning import grow, tidy
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.transform_kit.parameters import Number

DETAIL = Number("detail", "Detail", "dB", 3, 30, 15, "Voices are added until what is left is this far down.", step=1)
_LINES = slice(0, 1500, 2)
"""Learning looks at the window's own lines, up to 8 kHz."""
_MOST_FRAMES = 800
_COMPRESSION = 0.7
"""Magnitudes are raised to this power, so that quiet voices and high partials have a say."""
_SHARE = 0.25
"""What a voice must hold of a frame for a tenth of a second. It lasts for as long as it holds half of that."""
_OVERTONE = 0.5
"""A stretch this weak beside the voices that it could be a harmonic of is taken for one."""


@dataclass(frozen=True, eq=False)
class Voice:
    midi: int
    stretches: tuple[Partials, ...]
    """One for each time that it sounds."""

    @property
    def name(self) -> str:
        return name_of(self.midi)


def find_voices(sound: Sound, detail: float = DETAIL.default, progress: Progress = no_progress) -> list[Voice]:
    """From low to high."""
    spectrogram, error = Spectrogram(sound), 10 ** (-detail / 10)
    spectra = spectrogram.scattered(_MOST_FRAMES)
    sample = _target(spectra, peaks_only(spectra))
    factors = tidy(grow(sample, 2 * LINE_HZ, error, part_of(progress, 0, 0.5)), error, part_of(progress, 0.5, 0.7))
    if not len(factors):
        return []
    targets = (_target(*block) for block in spectrogram.blocks(part_of(progress, 0.7, 0.8)))
    gains = np.concatenate([fit_gains(target, factors.spectra) for target in targets], axis=1)
    keys = np.rint(midi_of(factors.hz) - find_tuning(spectrogram)).astype(int)
    all_gains, spans = np.linalg.norm(gains, axis=0), []
    for key in np.unique(keys).tolist():
        gain, below = (gains[rows].sum(axis=0) for rows in (keys == key, np.isin(key - keys, OVERTONES)))
        spans += [
            (span, key) for span in _sounding(gain, all_gains) if gain[span].sum() > _OVERTONE * below[span].sum()
        ]
    stretches: defaultdict[int, list[Partials]] = defaultdict(list)
    for done, (span, key) in enumerate(sorted(spans)):  # In order of time, so that spectra are worked out once.
        progress(0.8 + 0.2 * done / len(spans))
        own = keys == key
        hz = float(np.average(factors.hz[own], weights=gains[own, span].sum(axis=1)))
        partials = trace_partials(spectrogram, hz, span.start * HOP_SECONDS, span.stop * HOP_SECONDS)
        if partials.clarity > CLARITY_DB:
            stretches[key].append(_with_learned_trust(partials, factors, gains, own))
    return [Voice(key, tuple(stretches[key])) for key in sorted(stretches)]


def _target(spectra: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return peaks[:, _LINES] ** _COMPRESSION * pitched(spectra, peaks)


def _sounding(gain: np.ndarray, all_gains: np.ndarray) -> list[slice]:
    """A frame in a gap or a dying tail is judged against the louder ones near it."""
    total = np.maximum(all_gains, 0.3 * maximum_filter1d(all_gains, 25)).clip(0.03 * all_gains.max() + 1e-30)
    on = binary_closing(np.pad(gain > _SHARE / 2 * total, 4), np.ones(5))[4:-4]
    spans = [span for (span,) in find_objects(label(on)[0])]
    return [span for span in spans if np.count_nonzero(gain[span] > _SHARE * total[span]) >= 5]


def _with_learned_trust(partials: Partials, factors: Factors, gains: np.ndarray, own: np.ndarray) -> Partials:
    """A voice is trusted with its share of the learned model, or of the gains where the model has nothing."""
    gains = gains.take(partials.first + np.arange(len(partials.hz)), axis=1, mode="clip")
    lines = np.rint(partials.frequency * partials.ratios / factors.line_hz).astype(int)
    heights = np.pad(factors.spectra, ((0, 0), (0, 1)))[:, np.minimum(lines, factors.spectra.shape[1])]
    mine, every = gains[own].T @ heights[own], gains.T @ heights
    unsure = 0.02 * every.max() + 1e-30
    presence = gains[own].sum(axis=0) / (gains.sum(axis=0) + 1e-30)
    return replace(partials, trust=(mine + unsure * presence[:, None]) / (every + unsure))
