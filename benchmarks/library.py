"""The ranking score of Fujihara, Klapuri and Plumbley, on the excerpts that benchmarks/corpora/midi_corpus.py renders.

python benchmarks/library.py FOLDER scores|time|notes
python benchmarks/library.py FOLDER drums    (on the hits of two fonts from benchmarks/corpora/drum_corpus.py)
"""

import argparse
import json
import os
import shutil
import tempfile
import time
from itertools import permutations
from pathlib import Path

import numpy as np
import scipy.fft
import soxr
from common import SHARED, SOUNDS

from scatter_app.decoding.listing import sound_files
from scatter_app.decoding.sounds import read_sound
from scatter_app.decoding.streaming import stream_sound
from scatter_app.library import frames, learning
from scatter_app.library.coding import Coder
from scatter_app.library.index import open_index
from scatter_app.library.indexing import update_library
from scatter_app.library.ranking import rank

RANKS, DECAY = 10, 0.5 ** (1 / 3)
INSTRUMENTS = ("piano2", "flute", "violin", "trumpet", "cello", "guitar")


def unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def cosines(features: np.ndarray) -> np.ndarray:
    return unit(features) @ unit(features).T


def nearest(similarity: np.ndarray) -> np.ndarray:
    """For each song, the others in order."""
    return np.argsort(np.where(np.eye(len(similarity)), np.inf, -similarity), axis=1)[:, :-1]


def row_scores(truth: np.ndarray, similarity: np.ndarray) -> np.ndarray:
    """For each song as the query, averaged over ways to break the ties of the truth."""
    place, random, scores = np.zeros(truth.shape), np.random.default_rng(0), []
    np.put_along_axis(place, nearest(similarity), np.arange(len(truth) - 1), axis=1)
    weights = DECAY ** np.arange(RANKS)
    for _ in range(20):
        wanted = nearest(truth + 1e-9 * random.random(truth.shape))[:, :RANKS]
        scores.append(DECAY ** (2 * np.take_along_axis(place, wanted, axis=1)) @ weights / np.sum(weights**3))
    return np.mean(scores, axis=0)


def ranked(folder: Path, queries: list[Path], paths: list[Path]) -> dict[str, np.ndarray]:
    """(queries, paths): the product's own similarities, and the part of them that comes from the sparse codes."""
    library, whole, codes = update_library(folder), [], []
    with open_index(library.folder) as index:
        coder, descriptions = Coder(index.dictionary()[1]), dict(index.descriptions())
    for query in queries:
        powers = frames.powers_of(stream_sound(query))
        similarities = {match.path: match.similarity for match in rank(library, powers)}
        profile = coder.profile(frames.unit_spectra(powers))
        whole.append([similarities[path.resolve()] for path in paths])
        codes.append([descriptions[path.resolve()].profile @ profile for path in paths])
    return {"Sparse codes alone": np.array(codes), "Scatter": np.array(whole)}


def as_published(paths: list[Path]) -> np.ndarray:
    """Plain magnitudes every 100 ms, λ = 0.1, K = 500."""
    powers = (np.concatenate(list(frames.power_spectra(stream_sound(path))))[::4] for path in paths)
    songs = [unit(np.sqrt(power[power.any(axis=1)])).astype(np.float32) for power in powers]
    start = learning.merged([learning.small_dictionary(song, 0.1) for song in songs], 500)
    coder = Coder(learning.learn(np.concatenate(songs), start, 0.1, 80), 0.1)
    return np.array([coder.profile(song) for song in songs])


def mfcc(path: Path) -> np.ndarray:
    """Of 13 coefficients in frames of 512 samples: the mean and deviation of their running means and deviations."""
    sound = read_sound(path)
    samples = soxr.resample(sound.samples.mean(axis=1), sound.sample_rate, 16000)
    samples = np.pad(samples, (0, max(512 - len(samples), 0)))
    power = np.abs(scipy.fft.rfft(samples[: len(samples) // 512 * 512].reshape(-1, 512) * np.hamming(512))) ** 2
    edges = np.geomspace(730, 8700, 42) - 700
    bank = np.array([np.interp(np.arange(257) * 16000 / 512, edges[n : n + 3], (0, 1, 0)) for n in range(40)])
    cepstra = scipy.fft.dct(np.log(power[power.any(axis=1)] @ bank.T + 1e-9), norm="ortho")[:, :13]
    windows = np.lib.stride_tricks.sliding_window_view(cepstra, min(40, len(cepstra)), axis=0)
    running = np.c_[windows.mean(axis=2), windows.std(axis=2)]
    return np.r_[running.mean(axis=0), running.std(axis=0)]


def baselines(paths: list[Path]) -> dict[str, np.ndarray]:
    cepstra = np.array([mfcc(path) for path in paths])
    standardised = (cepstra - cepstra.mean(axis=0)) / cepstra.std(axis=0)
    return {"MFCC": cosines(cepstra), "MFCC, standardised": cosines(standardised)}


def scores(folder: Path) -> None:
    paths = sorted(folder.glob("*.flac"))
    labels = np.array([np.isin(np.arange(129), json.loads(path.with_suffix(".json").read_text())) for path in paths])
    truth, random = cosines(labels.astype(float)), np.random.default_rng(0)
    rows = {"Random": np.mean([row_scores(truth, random.random(truth.shape)) for _ in range(50)], axis=0)}
    similarities = baselines(paths) | {"As published": cosines(as_published(paths))} | ranked(folder, paths, paths)
    rows |= {name: row_scores(truth, each) for name, each in similarities.items()}
    best = max(rows["MFCC"], rows["MFCC, standardised"], key=np.mean)
    print(f"{len(paths)} songs; score, and margin over the better MFCC with its standard error over queries")
    for name, row in rows.items():
        margin = row - best
        print(f"{name:20} {row.mean():.3f}  {margin.mean():+.3f} ± {margin.std(ddof=1) / np.sqrt(len(row)):.3f}")


def notes(folder: Path) -> None:
    """Single recorded notes, where the instrument is the label."""
    with tempfile.TemporaryDirectory() as copy:
        for name in INSTRUMENTS:
            shutil.copytree(SHARED / "audio" / "notes" / name, Path(copy, name))
        paths = list(sound_files(Path(copy), print))
        labels = np.array([path.parent.name for path in paths])
        print(f"{len(paths)} notes; the part of the five nearest that are of the same instrument")
        print(f"{'Random':20} {(np.sum(labels == labels[:, None]) / len(paths) - 1) / (len(paths) - 1):.2f}")
        for name, each in (baselines(paths) | ranked(Path(copy), paths, paths)).items():
            print(f"{name:20} {np.mean(labels[nearest(each)[:, :5]] == labels[:, None]):.2f}")


def drums(folder: Path) -> None:
    """Each hit of one font is looked for among those of the other."""
    fonts = {font: list(sound_files(font, print)) for font in sorted(folder.iterdir())}
    rows: dict[str, list[tuple[float, ...]]] = {}
    for (_, queries), (font, paths) in permutations(fonts.items()):
        others = {name: each[: len(queries), len(queries) :] for name, each in baselines(queries + paths).items()}
        same = np.array([[path.parent.name == query.parent.name for path in paths] for query in queries])
        chance = np.random.default_rng(0).random((50, *same.shape))
        for name, each in [*(("Random", order) for order in chance), *(others | ranked(font, queries, paths)).items()]:
            hits = np.take_along_axis(same, np.argsort(-each, axis=1), axis=1)
            precision = (hits * hits.cumsum(axis=1) / np.arange(1, len(paths) + 1)).sum(axis=1) / hits.sum(axis=1)
            rows.setdefault(name, []).extend(zip(hits[:, 0], precision, (each < 0.005).mean(axis=1), strict=True))
    print(f"{[len(paths) for paths in fonts.values()]} hits; nearest is of the kind, mean average precision, at 0 %")
    for name, row in rows.items():
        first, precision, nothing = np.array(row).T
        error = precision.std(ddof=1) / np.sqrt(len(row))
        print(f"{name:20} {first.mean():.2f}  {precision.mean():.2f} ± {error:.2f}  {nothing.mean():.2f}")


def timing(folder: Path) -> None:
    import scipy.cluster.hierarchy  # noqa: F401

    Coder(np.eye(2, dtype=np.float32))(np.eye(2, dtype=np.float32))
    for each in (folder, SOUNDS / "long"):
        times = [time.perf_counter()]
        library = update_library(each)
        times.append(time.perf_counter())
        update_library(each)
        times.append(time.perf_counter())
        matches = rank(library, frames.powers_of(stream_sound(next(sound_files(each, print)))))
        first, again, query = np.diff([*times, time.perf_counter()])
        seconds = sum(match.seconds for match in matches)
        print(
            f"{library.count} sounds, {seconds:.0f} s: indexed in {first:.1f} s, {first / library.count:.2f} s each, "
            f"{seconds / first:.0f} times faster than they play; unchanged {again:.3f} s; one query {query:.3f} s"
        )


def main() -> None:
    parts = {"scores": scores, "time": timing, "notes": notes, "drums": drums}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("part", choices=parts)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as os.environ["SCATTER_HOME"]:
        parts[options.part](options.folder)


if __name__ == "__main__":
    main()
