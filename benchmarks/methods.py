"""Every method on real recordings: atoms, time, dictionaries, and how well the books edit.

Give the names of the parts to run: counts, others, dictionaries, editing. With none, all are run.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from common import EIGHT, SOUNDS, best_of, eight_clips, shared_tool
from warp import opening, ours

import scatter_app as scatter
from scatter_app.files.dictionaries import load_dictionary
from scatter_app.pursuit.run import measured_srr, pursue, warm_up
from scatter_app.pursuit.settings import QUALITIES, Settings

LIBLTFAT_ATOMS = 54277
PLAIN = Settings(window="blackman", weighting="none")


def against_mp(runs: dict[str, Settings]) -> None:
    clips = list(eight_clips().values())
    warm_up()
    unit = best_of(lambda: [pursue(clip, PLAIN) for clip in clips])
    print(f"MP takes {unit:.2f} s for {sum(clip.seconds for clip in clips):.1f} s of sound")
    for name, settings in runs.items():
        warm_up(settings)
        began = time.perf_counter()
        books = [pursue(clip, settings) for clip in clips]
        seconds, counts = time.perf_counter() - began, [len(book) for book in books]
        print(
            f"{name:8}{counts} = {sum(counts)} atoms, {sum(counts) / LIBLTFAT_ATOMS:.3f} of libltfat's, "
            f"{seconds / unit:.1f} times MP's time, lowest ratio {min(map(measured_srr, clips, books)):.2f} dB",
            flush=True,
        )


def counts() -> None:
    runs = {method: replace(PLAIN, method=method) for method in ("mp", "omp", "oomp")}
    against_mp(runs | {"Best": replace(QUALITIES["Best"], srr=30, weighting="none")})


def others() -> None:
    against_mp({"spmp": Settings("spmp", weighting="none"), "bpdn": replace(PLAIN, method="bpdn")})


def dictionaries() -> None:
    presets = ("general", "percussive", "tonal", "voice", "mdct")
    print(f"{'OMP, 30 dB':16}" + "".join(f"{name:>12}" for name in presets))
    for name in ("hand_drum.flac", "drum_loop.mp3", "vibraphone.flac", "guitar.flac", "speech_female.flac"):
        sound = opening(SOUNDS / name)
        books = [pursue(sound, Settings("omp", weighting="none", dictionary=load_dictionary(each))) for each in presets]
        print(f"{name.split('.')[0]:16}" + "".join(f"{len(book):12}" for book in books), flush=True)


def editing() -> None:
    score, changes = shared_tool("warp_score").warp_score, ({"stretch": 1.5}, {"semitones": 5})
    runs = {
        "Good": {},
        "Best": {"method": "omp", "refine": True, "srr": QUALITIES["Best"].srr},
        "percussive": {"dictionary": "percussive"},
        "voice": {"dictionary": "voice"},
        "SPMP": {"method": "spmp", "weighting": "none"},
    }
    for name, settings in runs.items():
        rows = []
        for clip in EIGHT:
            sound = opening(SOUNDS / f"{clip}.flac")
            sound = scatter.Sound(sound.samples[: 2 * sound.sample_rate], sound.sample_rate)
            book = scatter.decompose(sound, **settings)
            rows.append([score(sound.samples[:, 0], ours(book, **change), **change) for change in changes])
        print(
            f"{name:12}stretch 1.5, +5 semitones: {np.mean(rows, axis=0).round(1)} {np.round(rows, 1).tolist()}",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (counts, others, dictionaries, editing)}
    for part in sys.argv[1:] or parts:
        parts[part]()
