"""Train the networks that judge keys, on made-up pieces.

python training/judge.py FONT... CACHE_FOLDER resources/networks/judge.npz --recorded FOLDER
"""

from pathlib import Path

import numpy as np
from arguments import training_parser
from composer import SECONDS
from descent import Weights, descend, matrix
from pieces import make_piece
from players import RATE, SoundFont
from recordings import fonts_for
from scipy.special import expit

from scatter_app.atoms.sound import Sound
from scatter_app.notes.dictionary import load_dictionary
from scatter_app.notes.evidence import columns, frame_evidence
from scatter_app.notes.frames import find_tuning, read_frames
from scatter_app.notes.judge import SPACINGS, juror
from scatter_app.notes.spectrogram import HOP_SECONDS, Spectrogram

FRAMES = round(SECONDS / HOP_SECONDS)
CROP, BATCH, WIDTH = 80, 40, 64
JURORS = 6
LOOKALIKES = (12, 12, 12, -12, -12, 19, 19, 24, 28, -19, -24, 7, -5, 1, -1, 1, -1, 2, -2)


def examples(fonts: list[SoundFont], cache: Path):
    """For each piece: its evidence, its notes, its targets, and the frames and keys that the pursuit chose."""
    dictionary = load_dictionary()
    search, times = dictionary.search("faiss"), np.arange(FRAMES) * HOP_SECONDS
    cache.mkdir(parents=True, exist_ok=True)
    for seed, font in enumerate(fonts):
        if not (path := cache / f"judge-{seed}.npz").exists():
            piece = make_piece(seed, font)
            spectrogram = Spectrogram(Sound(piece.mix, RATE))
            tuning = float(np.clip(find_tuning(spectrogram), -0.2, 0.2))
            frames = read_frames(spectrogram, 0, FRAMES, dictionary, search, tuning)
            notes = np.array([(note.heard_from, note.end, note.midi) for note in piece.notes]).reshape(-1, 3)
            evidence = frame_evidence(spectrogram, frames).astype(np.float16)
            np.savez(path, evidence=evidence, notes=notes, chosen=np.argwhere(frames.shares > 0.05))
        with np.load(path) as stored:
            targets = np.zeros((128, FRAMES, 2), np.float16)
            for start, end, key in stored["notes"]:
                own = np.c_[1 - np.abs(times - start) / (2 * HOP_SECONDS), (times >= start) & (times < end)]
                targets[int(key)] = np.maximum(targets[int(key)], own)
            yield stored["evidence"], stored["notes"], targets, stored["chosen"]


def draw(pieces, random):
    """A stretch of one key: where a note starts, where one might be mistaken to, or anywhere."""
    evidence, notes, targets, chosen = pieces[random.integers(len(pieces))]
    frame, key, kind = random.integers(FRAMES), random.integers(21, 109), random.random()
    if kind < 0.72 and len(notes):
        if random.random() > len(notes) / 30 + 0.2:
            return draw(pieces, random)
        start, _, key = notes[random.integers(len(notes))]
        frame, key = int(start / HOP_SECONDS), int(key) + (kind > 0.5) * LOOKALIKES[random.integers(len(LOOKALIKES))]
    elif kind < 0.95 and len(chosen):
        frame, key = chosen[random.integers(len(chosen))]
    key, first = min(max(int(key), 21), 108), min(max(frame - random.integers(10, CROP - 15), 0), FRAMES - CROP)
    return evidence[first : first + CROP].take(columns(key), axis=1), targets[key, first : first + CROP]


def slopes_of(weights, kept, slope):
    inputs, seen, *actives, last = kept
    slopes = {"out": last.T @ slope, "out_bias": slope.sum(axis=0)}
    state = slope @ weights["out"].T * (last > 0)
    for layer, spacing in reversed(list(enumerate(SPACINGS))):
        active, rows = actives[layer], spacing * BATCH
        slopes[f"now{layer}"], slopes[f"bias{layer}"] = active.T @ state, state.sum(axis=0)
        slopes[f"before{layer}"] = active[:-rows].T @ state[rows:]
        slopes[f"after{layer}"] = active[rows:].T @ state[:-rows]
        back = state @ weights[f"now{layer}"].T
        back[:-rows] += state[rows:] @ weights[f"before{layer}"].T
        back[rows:] += state[:-rows] @ weights[f"after{layer}"].T
        state += back * (active > 0)
    back = state @ weights["narrow"].T * (seen > 0)
    return slopes | {"narrow": seen.T @ state, "in": inputs.T @ back, "in_bias": back.sum(axis=0)}


def untrained(pieces, random):
    mean = np.mean([draw(pieces, random)[0].astype(np.float32).mean(axis=0) for _ in range(500)], axis=0)
    weights = {"mean": mean, "in": matrix(random, len(mean), 2 * WIDTH, 2), "narrow": matrix(random, 2 * WIDTH, WIDTH)}
    weights |= {"in_bias": np.zeros(2 * WIDTH, np.float32), "out": matrix(random, WIDTH, 2, 0.3)}
    weights["out_bias"] = np.array([-4, -1], np.float32)
    for layer in range(len(SPACINGS)):
        weights |= {f"{tap}{layer}": matrix(random, WIDTH, WIDTH, 0.3) for tap in ("before", "now", "after")}
        weights[f"bias{layer}"] = np.zeros(WIDTH, np.float32)
    return weights


def train(pieces, steps: int, path: Path, seed: int) -> Weights:
    random = np.random.default_rng(seed)
    weights = untrained(pieces, random)
    worth = np.array([1, 0.15], np.float32) / BATCH

    def gradient():
        drawn = zip(*(draw(pieces, random) for _ in range(BATCH)), strict=True)
        evidence, targets = (np.stack(column, axis=1).astype(np.float32) for column in drawn)
        kept = []
        odds = juror(evidence, weights, kept)
        loss = ((np.logaddexp(0, odds) - targets * odds) * worth).sum()
        return loss, slopes_of(weights, kept, ((expit(odds) - targets) * worth).reshape(-1, 2))

    descend(weights, gradient, steps, 0.012, path)
    return weights


if __name__ == "__main__":
    given = training_parser(__doc__, pieces=3400, steps=12000, recorded=True).parse_args()
    pieces = list(examples(fonts_for(given.pieces, given.fonts, given.recorded), given.cache))
    jury = [train(pieces, given.steps, given.cache / "juror.npz", seed) for seed in range(JURORS)]
    np.savez(given.weights, **{name: np.array([each[name] for each in jury], np.float16) for name in jury[0]})
