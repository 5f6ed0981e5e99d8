"""Whole songs in stereo with the defaults, against the time that they take to play.

Each part runs in a process of its own, so that its peak memory is its own. Give parts by name to run only those.
"""

import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import SOUNDS, best_of

from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.document.opening import warm_up
from scatter_app.files.export import export_audio
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import no_progress
from scatter_app.structure.analysis import Analysis, analyze


def read(name: str) -> Sound:
    return read_sound(SOUNDS / "long" / f"{name}.ogg")


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def song(name: str) -> None:
    sound, began = read(name), time.perf_counter()
    book = pursue(sound, Settings())
    pursuit = time.perf_counter() - began
    analysis = Analysis.build(sound, book, Settings())
    whole, memory = time.perf_counter() - began, peak_megabytes()
    print(f"{name}: {sound.seconds:.0f} s, {len(book)} atoms")
    print(f"  analysis: {sound.seconds / whole:.1f} times real time, {memory:.0f} MB at the peak")
    print(f"  clustering: {best_of(lambda: analysis.clustered(0.1), 1) / pursuit:.2f} of the pursuit's time")
    chain = Chain((Step.parse("pitch:semitones=3"), Step.parse("stretch:factor=1.3")))
    with tempfile.TemporaryDirectory() as folder:
        score, path = Score(analysis, chain), Path(folder, "song.scatter")
        export = best_of(lambda: export_audio(score, Path(folder, "song.wav")), 1)
        print(f"  export, +3 semitones and 1.3 times as long: {score.seconds / export:.1f} times real time")
        save, load = (
            best_of(lambda: save_project(Project(analysis, chain), path), 1),
            best_of(lambda: load_project(path), 1),
        )
        print(f"  save: {sound.seconds / save:.0f} times real time; open: {sound.seconds / load:.0f} times")


def threads() -> None:
    for name in ("folk_song", "sugar_plum_fairy"):
        one, two = (best_of(partial(pursue, read(name), Settings(threads=count)), 2) for count in (1, 2))
        print(f"{name}: two threads are {one / two:.2f} times as fast as one")


def length() -> None:
    """The song once, and ten times over."""
    song, figures = read("sugar_plum_fairy"), []
    for repeats in (1, 10):
        sound, began = Sound(np.tile(song.samples, (repeats, 1)), song.sample_rate), time.perf_counter()
        atoms = len(analyze(sound, Settings()).book)
        figures.append((time.perf_counter() - began, peak_megabytes(), sound.samples.nbytes / 2**20, atoms))
    (short, *_), (long, *_) = figures
    print(f"ten times as long: {long / short:.1f} times the time")
    for _, peak, samples, atoms in figures:
        print(f"  {peak:.0f} MB at the peak, for {samples:.0f} MB of samples and {atoms} atoms")


PARTS = {
    "folk_song": lambda: song("folk_song"),
    "sugar_plum_fairy": lambda: song("sugar_plum_fairy"),
    "threads": threads,
    "length": length,
}

if __name__ == "__main__":
    if len(names := sys.argv[1:] or PARTS) == 1:
        warm_up(no_progress)
        PARTS[names[0]]()
    else:
        for name in names:
            subprocess.run([sys.executable, __file__, name], check=True)
