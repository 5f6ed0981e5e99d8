"""From a sound to its carriers."""

from dataclasses import replace

import numpy as np
import scipy.fft

from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.runtime.memory import release_freed
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.structure.bands import band_weights
from scatter_app.structure.carriers import Carriers, voice_glide
from scatter_app.structure.onsets import find_onsets
from scatter_app.structure.tracing import lines
from scatter_app.structure.tracing.character import MARGIN, character
from scatter_app.structure.tracing.harmonics import voice_of, with_harmonics
from scatter_app.structure.tracing.peaks import Peaks, find_peaks, ramp
from scatter_app.structure.tracing.periodicity import foreign_shares, frame_pitches
from scatter_app.structure.tracing.spectra import USUAL, Spectrograph

STRUCK_RISE = 50.0
"""A carrier starts afresh at an attack that multiplies its power by this."""
_SHARP_RISES = (0.3, 1.4)
"""The rises in level of a band, from one that needs no care in a stretch to one that is all attack."""
_SUDDEN_RISES = (3.0, 4.5)
_SWELLS, _DRUM_HZ = (0.3, 0.8), 200.0
"""A band that goes on rising by this much was blown or bowed, and has no strike to keep. A drum's bass swells too."""
_VOICE_ENTRY_FRAMES = 40
"""How far before a voice enters its harmonics may take over the lines that lead to them."""
_MASKING = ((0.3, 0.5, 0.7), (-6.5, -2.0, -0.7))
"""At these flatnesses, the level under the whole of an error that is hidden: a lone partial hides very little."""
_LOWEST_PITCH_HZ = 20.0
"""Rumble and offsets below this have no pitch to keep. Their carrier is at 0 Hz, so they are only drawn out."""
_SAMPLES_AT_ONCE = 2**19
_MANY_PEAKS = 10**6


def find_carriers(sound: Sound, progress: Progress = no_progress) -> Carriers:
    loudest = max(float(sound.samples.max(initial=0)), -float(sound.samples.min(initial=0)), 1e-30)
    spectrograph = Spectrograph(sound, 1 / loudest)
    hop = spectrograph.hop / sound.sample_rate
    peaks, periods, masking = _survey(sound, spectrograph, progress)
    pitch, voice_goes_on = voice_of(*periods)
    peaks, harmonic = with_harmonics(peaks, pitch, sound.sample_rate / 2)
    starts = peaks.starts
    parent, heir = lines.link(starts, peaks.frequency, peaks.level, peaks.window, harmonic, voice_goes_on, hop)

    onsets = find_onsets(sound, loudest)
    struck, (rises, rises_from_quiet, swells) = _attacks(sound, spectrograph, loudest, onsets, peaks)
    struck = struck[harmonic[struck] == 0]
    # A window sees an attack coming for half its length.
    lines.cut_before(struck, 1 + 2 ** peaks.window[struck].astype(np.int64) // 2, parent, heir, peaks.level, harmonic)
    sung = np.flatnonzero(harmonic)
    frame = np.searchsorted(starts, sung, side="right") - 1
    entries = sung[~voice_goes_on[frame] | (harmonic[parent[sung]] != harmonic[sung])]
    lines.cut_before(entries, np.full(len(entries), _VOICE_ENTRY_FRAMES), parent, heir, peaks.level, harmonic)
    line, chirp = lines.follow(peaks.frequency, parent, heir, hop)
    chirp[struck] = 0  # Atoms ahead of an attack ride on these too, and cancel only on a straight carrier.
    chirp[sung] = harmonic[sung] * voice_glide(pitch)[frame] / hop
    held = lines.held(peaks.frequency, peaks.window, parent, line, hop)
    rumble = (peaks.frequency < _LOWEST_PITCH_HZ) & ~held
    peaks.frequency[rumble] = chirp[rumble] = 0

    # A line keeps one anchor, and a voice's before an attack's.
    anchors = np.r_[entries, struck]
    anchors = anchors[np.unique(line[anchors], return_index=True)[1]]
    swelling = ramp(swells, _SWELLS) * (spectrograph.centres > _DRUM_HZ)
    carriers = Carriers(
        hop=hop,
        starts=starts,
        frequency=peaks.frequency,
        chirp=chirp,
        level=peaks.level,
        window=peaks.window,
        noise=peaks.noise * ~held,
        harmonic=harmonic[anchors],
        phase=np.zeros(len(parent)),
        parent=parent,
        line=line,
        anchors=anchors,
        pitch=pitch,
        onsets=onsets,
        sharpness=(ramp(rises, _SHARP_RISES) * (1 - swelling)).astype(np.float32),
        suddenness=ramp(rises_from_quiet, _SUDDEN_RISES).astype(np.float32),
        masking=(np.log(masking + 1e-20) + 2 * np.log(loudest)).astype(np.float32),
    )
    if len(parent) > _MANY_PEAKS:  # Memory is at its peak while the phase is worked out.
        del peaks, heir, harmonic, held, rumble
        release_freed()
    return replace(carriers, phase=carriers.integrate(np.ones(len(pitch))))


def _survey(sound: Sound, spectrograph: Spectrograph, progress: Progress) -> tuple[Peaks, np.ndarray, np.ndarray]:
    """The peaks, a row of each frame's pitch over one of its foreign share, and what each frame and band can mask."""
    frames = sound.frames // spectrograph.hop + 2
    at_once = max(_SAMPLES_AT_ONCE // (spectrograph.hop * sound.channels), 4 * MARGIN)
    parts, periods, maskings = [], [], []
    for first in range(0, frames, at_once):
        progress(first / frames)
        count = min(at_once, frames - first)
        inner = slice(MARGIN, MARGIN + count)
        spectra = spectrograph.spectra(first - MARGIN, count + 2 * MARGIN)
        window, flatness = (each[inner] for each in character(spectra, spectrograph.centres))
        parts.append(find_peaks(spectra, inner, window, flatness))
        pitch = frame_pitches(spectra[USUAL])
        periods.append(np.stack([pitch, foreign_shares(spectra[USUAL], pitch)])[:, inner])
        short = spectra[USUAL - 1]
        maskings.append(
            short.power[inner] @ short.weights / (3 * short.spacing) * np.exp(np.interp(flatness, *_MASKING))
        )
    columns = list(zip(*parts, strict=True))[::-1]
    del parts  # Each column's pieces are freed as it is joined.
    peaks = Peaks(*(np.concatenate(columns.pop()) for _ in Peaks._fields))
    return peaks, np.concatenate(periods, axis=1), np.concatenate(maskings)


def _attacks(
    sound: Sound, spectrograph: Spectrograph, loudest: float, onsets: np.ndarray, peaks: Peaks
) -> tuple[np.ndarray, np.ndarray]:
    """The peaks that attacks set off, and each band's rise over the last moment, the last 0.1 s and the next moment."""
    rate, hop, starts = sound.sample_rate, spectrograph.hop, peaks.starts
    size = hop << USUAL
    window = (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)
    weights = band_weights(np.arange(size // 2 + 1) * rate / size, spectrograph.centres)

    def power_at(centre: int) -> np.ndarray:
        samples = excerpt(sound.samples, centre - size // 2, centre + size // 2) / loudest
        return (np.abs(scipy.fft.rfft(samples.T * window)) ** 2).sum(axis=0) + 1e-12

    struck, rises = [np.zeros(0, np.int64)], np.zeros((3, len(onsets), weights.shape[1]))
    for number, onset in enumerate(np.rint(onsets * rate).astype(int).tolist()):
        after, before = power_at(onset + size // 8), power_at(onset - size // 2)
        frame = min(int(onset / hop + 1), len(starts) - 2)
        here = np.arange(starts[frame], starts[frame + 1])
        at = np.minimum(np.rint(peaks.frequency[here] * size / rate).astype(int), size // 2)
        struck.append(here[after[at] > STRUCK_RISE * before[at]])
        earlier = np.maximum(before, power_at(onset - 3 * size // 2))
        levels = np.log(np.stack([before, earlier, after, power_at(onset + size * 5 // 8)]) @ weights + 1e-12)
        rises[:, number] = levels[[2, 2, 3]] - levels[:3]
    return np.concatenate(struck), rises
