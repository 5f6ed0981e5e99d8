"""Three seconds of made-up sound of every kind, for the repairs to practise on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.fft
import soxr
from pieces import make_piece
from players import RATE, SoundFont, wander
from scipy import ndimage
from scipy.signal import fftconvolve, lfilter

from scatter_app.repairs.stft import Stft

FRAMES = 3 * RATE
_FORMANTS = ((500, 0.25), (1450, 0.22), (2500, 0.08), (3500, 0.04), (4500, 0.03))
"""The middle of each in Hz, and how far it swings."""


def curve(random: np.random.Generator, seconds: float, count: int = FRAMES) -> np.ndarray:
    """One value for each sample, of unit spread, that changes over about this long."""
    return np.interp(np.arange(count) / 147, np.arange(count // 147), wander(random, count // 147, seconds))


def coloured(signal: np.ndarray, random: np.random.Generator, slope: float, humps: float) -> np.ndarray:
    """Falling by `slope` dB an octave, with humps of about so many dB."""
    octaves = np.log2(scipy.fft.rfftfreq(len(signal), 1 / RATE) + 60)
    db = np.interp(octaves, np.arange(5, 16), random.normal(0, humps, 11)) - slope * octaves
    result = scipy.fft.irfft(scipy.fft.rfft(signal) * 10 ** (db / 20), len(signal))
    return result / (result.std() + 1e-20)


def in_a_room(dry: np.ndarray, random: np.random.Generator, most_db: float) -> np.ndarray:
    count = int(random.uniform(0.2, 2.2) * RATE)
    room = lfilter([1], [1, -random.uniform(0, 0.9)], random.standard_normal(count) * np.geomspace(1, 1e-3, count))
    wet = fftconvolve(dry, room / np.linalg.norm(room))[:FRAMES]
    return dry + wet * 10 ** ((most_db - random.uniform(0, 32)) / 20)


def medley(font: SoundFont, random: np.random.Generator) -> np.ndarray:
    """Any of the SoundFont's programs, on any keys, in a room that may be a large one."""
    dry = np.zeros(FRAMES + 4 * RATE)
    for _ in range(random.choice([1, 1, 2, 4])):
        drum = random.random() < 0.12
        program = 0 if drum else int(random.integers(random.choice([24, 80, 128])))
        middle, pace, time = random.integers(42, 90), random.uniform(0.12, 0.9), random.uniform(0, 0.6)
        while time < FRAMES / RATE:
            for key in middle + random.integers(-9, 10, random.choice([1, 1, 3])):
                note = font.note(program, int(key), int(random.integers(60, 120)), pace * random.uniform(0.5, 2), drum)
                dry[int(time * RATE) :][: len(note)] += note
            time += pace * random.choice([0.5, 1, 1, 2])
    unsteady = np.repeat(wander(random, FRAMES // 147, 0.05), 147) * 10 ** random.uniform(-4, -2.3)
    dry = ndimage.map_coordinates(dry, [np.cumsum(1 + unsteady)])
    return in_a_room(dry, random, 2)


def piece(font: SoundFont, random: np.random.Generator) -> np.ndarray:
    made = make_piece(int(random.integers(200_000, 900_000)), font, with_hiss=False)
    return soxr.resample(made.mix[:, 0], RATE, RATE * random.uniform(0.75, 1.25))[:FRAMES]


def drums(font: SoundFont, random: np.random.Generator) -> np.ndarray:
    """A kit or some hand drums, alone or in a band."""
    dry, pace, kit = np.zeros(FRAMES + 4 * RATE), random.uniform(0.1, 0.25), int(random.choice([0, 8, 16, 24, 25, 32]))
    for key in (36, 38, 42, random.integers(41, 70)) if random.random() < 0.6 else random.integers(41, 70, 2):
        note = soxr.resample(font.note(kit, int(key), 100, 0.5, True), RATE, RATE * random.uniform(0.8, 1.4))
        for time in np.arange(0.05, 3, pace):
            dry[int(time * RATE) :][: len(note)] += note * random.uniform(0.4, 1) * (random.random() < 0.3)
    band = medley(font, random) if random.random() < 0.5 else np.zeros(FRAMES)
    return in_a_room(dry[:FRAMES], random, -8) + band * dry.std() / (band.std() + 1e-9) * random.uniform(0.5, 2)


def speech(_: SoundFont, random: np.random.Generator) -> np.ndarray:
    """Pulses of the glottis and breath, through moving formants, between hisses and pauses. Some of it is sung."""
    slow = random.choice([1, 1, 4])
    hz = random.uniform(85, 260) * slow**0.4 * np.exp(0.15 / slow * curve(random, 0.07) + 0.008 * curve(random, 0.004))
    cycle, opened = np.cumsum(hz) / RATE % 1, random.uniform(0.4, 0.8)
    flow = np.where(cycle < opened, (cycle / opened) ** 2 * (1 - cycle / opened), 0)
    source = lfilter([1, -1], [1, -random.uniform(0, 0.85)], flow)
    source = source / source.std() + random.standard_normal(FRAMES) * (flow + 0.05) * 10 ** random.uniform(-0.8, 0.3)
    syllables = curve(random, 0.035 * slow)
    source *= np.clip(syllables + 0.6, 0, 1.5) * (1 + 0.05 * curve(random, 0.004))
    voiced, throat = np.zeros(FRAMES), random.uniform(0.95, 1.25)
    centres = [throat * each * np.exp(swing * curve(random, 0.04 * slow)) for each, swing in _FORMANTS]
    for centre, width in zip(centres, random.uniform(0.7, 1.6) * np.array([80, 110, 160, 250, 350]), strict=True):
        state, radius = np.zeros(2), np.exp(-np.pi * width / RATE)
        for first in range(0, FRAMES, 147):
            poles = np.array([1, -2 * radius * np.cos(2 * np.pi * centre[first] / RATE), radius**2])
            voiced[first : first + 147], state = lfilter([poles.sum()], poles, source[first : first + 147], zi=state)
        source = voiced + 0.03 * source
    hiss = coloured(random.standard_normal(FRAMES), random, -2, 6) * np.clip(-syllables - 0.7, 0, 0.5)
    return in_a_room(source / source.std() + hiss * random.uniform(0.1, 0.8), random, -12)


def weather(_: SoundFont, random: np.random.Generator) -> np.ndarray:
    """Noise that swells, with drops in it."""
    drops = random.standard_normal(FRAMES) ** 3 * (random.random(FRAMES) < 10 ** random.uniform(-3.5, -1.5))
    drops = coloured(fftconvolve(drops, random.standard_normal(200) * np.geomspace(1, 1e-3, 200), "same"), random, 2, 4)
    wash = coloured(random.standard_normal(FRAMES), random, random.uniform(1, 7), 4) * np.exp(0.3 * curve(random, 0.2))
    return wash + drops * random.choice([0, 0.5, 1.5])


def whistles(_: SoundFont, random: np.random.Generator) -> np.ndarray:
    hz = random.uniform(1200, 6500) * np.exp(0.15 * curve(random, 0.05) + 0.04 * curve(random, 0.005))
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    return in_a_room((np.sin(phase) + 0.02 * np.sin(2 * phase)) * np.maximum(curve(random, 0.03), 0), random, -4)


def bells(_: SoundFont, random: np.random.Generator) -> np.ndarray:
    """Struck metal, whose partials ring for long at any ratios."""
    dry, time, lowest = np.zeros(FRAMES), np.arange(FRAMES) / RATE, 300 * 2 ** random.uniform(0, 3)
    for start in random.integers(0, FRAMES * 0.8, random.choice([1, 3, 10])):
        for ratio in np.cumprod(random.uniform(1, 2.6, 4)):
            ring = np.sin(2 * np.pi * min(lowest * ratio, 19000) * time) * np.exp(
                -time * random.uniform(0.3, 2) * ratio
            )
            dry[start:] += ring[: FRAMES - start] * random.random() / ratio
    return in_a_room(dry, random, -4)


_KINDS = (medley, piece, speech, drums, medley, piece, weather, medley, piece, speech, drums, bells, piece, whistles)


def sound(seed: int, font: SoundFont) -> np.ndarray:
    """With the noise of a quiet room, and sometimes the empty top of an MP3."""
    random = np.random.default_rng(seed)
    samples = coloured(_KINDS[seed % len(_KINDS)](font, random), random, 0, 2)
    room = coloured(random.standard_normal(FRAMES), random, random.uniform(1, 5), 3)
    samples += room * samples.std() * 10 ** (random.uniform(-75, -35) / 20)
    stft = Stft(1024)
    kept = stft.hz(RATE) < random.choice([RATE, RATE, 16000, 11000])
    return stft.inverse(stft.forward(samples[None]) * kept, FRAMES)[0]


def sounds(font_paths: list[str], cache: Path, count: int) -> Iterator[np.ndarray]:
    font = SoundFont(font_paths)
    cache.mkdir(parents=True, exist_ok=True)
    for seed in range(count):
        if not (path := cache / f"sound-{seed}.npy").exists():
            np.save(path, sound(seed, font))
        if (samples := np.load(path)).std() > 1e-5:
            yield samples
