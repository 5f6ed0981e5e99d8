"""Small folders of synthetic instruments, for the tests of the library."""

import numpy as np
import scipy.signal
import soundfile

KINDS = ("bass", "reed", "shaker")


def played(kind, take, rate=16000, seconds=1.0):
    """Four notes. Each take has other notes, and other noise."""
    random, times = np.random.default_rng(take), np.arange(round(seconds * rate / 4)) / rate
    notes = []
    for step in random.permutation(6)[:4]:
        if kind == "shaker":
            band = scipy.signal.butter(4, (4000, 7000), "bandpass", fs=rate, output="sos")
            notes.append(scipy.signal.sosfilt(band, random.normal(size=len(times))))
        else:
            hz, partials = (70, (1, 2, 3)) if kind == "bass" else (500, (1, 3, 5))
            notes.append(sum(np.sin(2 * np.pi * hz * 2 ** (step / 12) * n * times) / n for n in partials))
    return 0.2 * np.concatenate([note * np.hanning(len(note)) for note in notes])


def write_library(folder):
    """Two takes of each kind, at different rates."""
    folder.mkdir(parents=True, exist_ok=True)
    for kind in KINDS:
        for take, rate in ((1, 16000), (2, 44100)):
            soundfile.write(folder / f"{kind}{take}.wav", played(kind, take, rate), rate, "FLOAT")
    return folder
