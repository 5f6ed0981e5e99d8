"""Voices: the paper's experiments beside NMF, and real notes of two instruments.

python benchmarks/voices.py few|many|overlap|real|octaves
"""

import argparse
import warnings

import numpy as np
from notes import RATE, played, recordings
from sklearn.decomposition import NMF

import scatter_app
from scatter_app.atoms.keys import hz_of, name_of
from scatter_app.notes.voices.learning import grow, tidy

LINES, FRAMES, TRIALS = 2048, 100, 10
LINE_HZ = 22050 / LINES
ERROR = 0.002
METHODS = ("Scatter", "Without tidying", "NMF, multiplicative", "NMF, coordinate descent")
INSTRUMENTS = ("cello", "flute", "guitar", "piano3", "trumpet", "violin")
OVERLAPPING = (((200, 300, 400, 500, 600), 3), ((200, 300, 400, 500, 600, 800, 900, 1000, 1200, 1500), 5))


def harmonic_spectra(pitches):
    """Peaks as wide as a Hann window's, under one Gaussian envelope that is down to 1/e at line 400 (4.3 kHz)."""
    line, spacing = np.arange(LINES), np.array(pitches)[:, None] / LINE_HZ
    away = line - spacing * np.maximum(np.rint(line / spacing), 1)
    spectra = np.exp(-0.5 * (away / 0.85) ** 2 - (line / 400) ** 2)
    return np.where(spectra > 1e-6, spectra, 0) / np.linalg.norm(spectra, axis=1, keepdims=True)


def mixture(spectra, at_once, random):
    return np.array([random.permutation(len(spectra)) < at_once for _ in range(FRAMES)]) @ spectra


def recall_and_precision(true, learned):
    """A hit is a correlation above 0.9. A second learned spectrum for the same true one is a false alarm."""
    alike = true @ (learned / (np.linalg.norm(learned, axis=1, keepdims=True) + 1e-30)).T > 0.9
    hits = np.count_nonzero(alike.any(axis=1))
    return hits / len(true), min(hits, np.count_nonzero(alike.any(axis=0))) / max(len(learned), 1)


def trial(pitches, at_once, random):
    true = harmonic_spectra(pitches)
    target = mixture(true, at_once, random)
    grown = grow(target, LINE_HZ, ERROR)
    learned = [tidy(grown, ERROR).spectra, grown.spectra]
    lines = target.any(axis=0)  # The others are zero in any factorisation, and only take time.
    for solver, start in (("mu", "nndsvda"), ("cd", "nndsvd")):
        model = NMF(len(true), solver=solver, init=start, max_iter=500, random_state=0).fit(target[:, lines])
        learned.append(np.zeros_like(true))
        learned[-1][:, lines] = model.components_
    return [recall_and_precision(true, each) for each in learned]


def experiment(count, at_once, pitches=None):
    random = np.random.default_rng([count, at_once, pitches is None])
    scores = [trial(pitches or hz_of(random.uniform(48, 84, count)), at_once, random) for _ in range(TRIALS)]
    cells = (f"{recall:.2f} / {precision:.2f}" for recall, precision in np.mean(scores, axis=0))
    print(f"| {count} | {at_once} |", " | ".join(cells), "|", flush=True)


def real(pairs, octaves):
    """Two notes of equal power and 1.5 s each, of which the second starts 0.5 s after the first."""
    random, notes = np.random.default_rng(1), {name: recordings(name, 40, 88) for name in INSTRUMENTS}
    gains, apart = [], []
    while len(gains) < pairs:
        names = random.choice(INSTRUMENTS, 2, replace=False)
        keys = [int(random.choice(list(notes[name]))) for name in names]
        if keys[0] == keys[1] or (octaves and abs(keys[0] - keys[1]) != 12):
            continue
        sources = [
            played(notes[name][key], at, 1.5, 2.25) for name, key, at in zip(names, keys, (0.1, 0.6), strict=True)
        ]
        voices = scatter_app.separate(scatter_app.Sound(mix := sum(sources), RATE))
        heard = [voices[name_of(key)].samples[:, 0] if name_of(key) in voices else 0 for key in keys]
        errors = [
            [np.sum((each - true) ** 2) for each in (mix, voice)] for voice, true in zip(heard, sources, strict=True)
        ]
        gains.append([10 * np.log10(before / after) for before, after in errors])
        apart.append(abs(keys[0] - keys[1]))
        print(*names, *map(name_of, keys), np.round(gains[-1], 1), list(voices)[:-1], flush=True)
    gains, nested = np.array(gains), np.isin(apart, (12, 19, 24, 28, 31, 34, 36))
    for title, part in (
        ("all", gains),
        ("upper note is a harmonic of the lower", gains[nested]),
        ("others", gains[~nested]),
    ):
        if len(part):
            figures = f"mean {part.mean():.1f}, median {np.median(part):.1f}, least {part.min():.2f} dB"
            print(f"{title}: {figures}; {np.sum(part >= 8)} of {part.size} voices reach 8 dB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("few", "many", "overlap", "real", "octaves"))
    parser.add_argument("--at-once", type=int, nargs="+", default=range(1, 20), metavar="L", help="for many")
    options = parser.parse_args()
    if options.part in ("real", "octaves"):
        return real(40, False) if options.part == "real" else real(10, True)
    warnings.filterwarnings("ignore", module="sklearn")
    print("| K | L |", " | ".join(METHODS), "|")
    settings = {
        "few": [(5, at_once) for at_once in range(1, 5)],
        "many": [(20, at_once) for at_once in options.at_once],
        "overlap": [(len(pitches), at_once, pitches) for pitches, at_once in OVERLAPPING],
    }
    for setting in settings[options.part]:
        experiment(*setting)
    return None


if __name__ == "__main__":
    main()
